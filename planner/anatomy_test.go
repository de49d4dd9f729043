package planner

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/dose"
)

func TestAGoalBindsOnASphereBetweenVoxelCentres(t *testing.T) {
	// The grid has 5 mm, and is centred on the slab with an even number of voxels along each axis.
	p := New(slab(t, 4, "  - {name: Seed, parts: [{ellipsoid: {centre: [-20, 0, 0], size: [2, 2, 2]}}]}\n"))
	free := mustPlan(t, p, prescribe(t, nominalOnly, coverCTV, capCTV, "Seed, goal: Dmax <= 100 Gy"), Optimal)
	seed := free.Setup.Region("Seed").Mask
	if len(seed.Voxels) != 8 || math.Abs(seed.VolumeCC()-4*math.Pi/3/1000) > 1e-9 || free.Goals[2].Value < 20 {
		t.Fatalf("the sphere has %g cc in %d voxels, and gets %g Gy", seed.VolumeCC(), len(seed.Voxels), free.Goals[2].Value)
	}
	for _, metric := range []string{"Dmax", "Dmean"} {
		bound := mustPlan(t, p, prescribe(t, nominalOnly, coverCTV, capCTV, "Seed, goal: "+metric+" <= 15 Gy, hard: true"), Optimal)
		if g := bound.Goals[2]; !g.Met || g.Value < 14.5 {
			t.Errorf("the goal does not bind: %+v", g)
		}
	}
}

func TestADensityInTheStructureSetIsNotDroppedInSilence(t *testing.T) {
	c := slab(t, 4, "")
	c.Anatomy.Overrides = []dose.Override{{Structure: c.Anatomy.Structure("Organ"), Density: 1.5}}
	for settings, want := range map[string]bool{"": true, "densities: {Organ: 1.5}\n": false} {
		plan := mustPlan(t, New(c), prescribe(t, nominalOnly+settings, coverCTV), Optimal)
		if slices.ContainsFunc(plan.Warnings, func(w string) bool { return strings.Contains(w, "the density 1.5") }) != want {
			t.Errorf("with %q the warnings are %q", settings, plan.Warnings)
		}
	}
}
