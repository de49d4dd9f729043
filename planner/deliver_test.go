package planner_test

import (
	"encoding/json"
	"flag"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/imrt-planner/imrt-planner/dose/phantom"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

var deliverAll = flag.Bool("deliver-all", false, "deliver the plan of every built-in phantom, which takes a minute or two")

// A horseshoe around a cord needs strongly modulated beams.
const horseshoePhantom = `
voxel: 2.5
shapes:
  - {name: Body, type: EXTERNAL, density: 1, parts: [cylinder: {centre: [0, 0, 0], size: [160, 130, 70]}]}
  - {name: Cord, parts: [cylinder: {centre: [0, 12, 0], size: [14, 14, 50]}]}
  - name: PTV
    parts: [cylinder: {centre: [0, 0, 0], size: [64, 50, 30]}]
    minus: [cylinder: {centre: [0, 16, 0], size: [30, 40, 30]}]
prescription:
  fractions: 30
  targets: {PTV: 60}
  beams: {count: 5, beamlet: 7}
  grid: 4
  uncertainty: {shift: 0}
  goals:
    - {structure: PTV, goal: ColdMean(10%) >= 58 Gy, weight: 10}
    - {structure: PTV, goal: HotMean(10%) <= 63 Gy, weight: 5}
    - {structure: Cord, goal: Dmean <= 15 Gy, hard: true}
    - {structure: Cord, goal: V10Gy <= 90%, weight: 0}
`

const cubePhantom = `
voxel: 5
shapes:
  - {name: Body, type: EXTERNAL, density: 1, parts: [box: {centre: [0, 0, 0], size: [100, 100, 60]}]}
  - {name: Cube, parts: [box: {centre: [0, 0, 0], size: [20, 20, 20]}]}
prescription: {beams: {count: 3}, grid: 5, uncertainty: {shift: 0}, goals: [{structure: Cube, goal: Dmin >= 60}, {structure: Cube, goal: Dmax <= 66}]}
`

func planPhantom(t *testing.T, text []byte) (*planner.Case, *planner.Plan) {
	t.Helper()
	p, err := phantom.Parse("phantom.yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	c := &planner.Case{Name: p.Name, Anatomy: p.Case()}
	if c.Prescription, err = prescription.Parse("phantom.yaml", p.Prescription); err != nil {
		t.Fatal(err)
	}
	plan, err := planner.New(c).Plan(t.Context(), nil, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return c, plan
}

// deliveredAs returns a copy of a plan, delivered in the given way.
func deliveredAs(t *testing.T, plan planner.Plan, technique prescription.Technique, levels int) *planner.Plan {
	t.Helper()
	plan.Prescription = plan.Prescription.Clone()
	plan.Prescription.Delivery = prescription.Delivery{Technique: technique, Levels: levels}
	if err := plan.Deliver(t.Context(), planner.Options{}); err != nil {
		t.Fatal(err)
	}
	return &plan
}

// checkDelivery measures for itself how far the delivered dose is from the nominal one.
func checkDelivery(t *testing.T, plan *planner.Plan) {
	t.Helper()
	d := plan.Delivery
	var percent, gy float64
	for _, r := range plan.Setup.Regions {
		before, after := r.Mask.Histogram(plan.NominalGy), r.Mask.Histogram(d.DoseGy)
		if plan.Prescription.Targets[r.Name] > 0 {
			percent = max(percent, 100*math.Abs(after.DoseAtPercent(95)/before.DoseAtPercent(95)-1))
		} else {
			gy = max(gy, math.Abs(after.Mean()-before.Mean()))
		}
	}
	t.Logf("%s, %s with %d levels: %.0f MU, %d segments; D95%% %+.2f%%, mean %+.2f Gy; re-optimised: %t",
		plan.Case, d.Technique, d.Levels, d.MU, d.Segments, d.TargetChangePercent, d.OrganChangeGy, d.Weights != nil)
	if percent >= 1 || gy >= 1 || math.Abs(percent-math.Abs(d.TargetChangePercent))+math.Abs(gy-math.Abs(d.OrganChangeGy)) > 1e-9 {
		t.Errorf("D95%% moves by %g%% and a mean by %g Gy; the plan says %g and %g", percent, gy, d.TargetChangePercent, d.OrganChangeGy)
	}
}

// checkModel compares each goal's value as the optimiser saw it with that on the full grid.
func checkModel(t *testing.T, plan *planner.Plan) {
	t.Helper()
	prescribedGy, worst := slices.Max(slices.Collect(maps.Values(plan.Prescription.Targets))), 0.0
	for _, g := range plan.Goals {
		if g.Unit == string(prescription.Gy) {
			worst = max(worst, 100*math.Abs(g.SeenGy-g.Value)/prescribedGy)
		}
	}
	if t.Logf("%s: the model is within %.3f%% of the prescription", plan.Case, worst); worst > 1 {
		t.Errorf("%s: the goals are %+v", plan.Case, plan.Goals)
	}
}

func TestThePhantomsAreDeliveredClosely(t *testing.T) {
	names := []string{"water"}
	if *deliverAll {
		names = phantom.Names()
	}
	for _, name := range names {
		_, plan := planPhantom(t, phantom.Source(name))
		checkModel(t, plan)
		for _, technique := range []prescription.Technique{prescription.StepAndShoot, prescription.SlidingWindow} {
			checkDelivery(t, deliveredAs(t, *plan, technique, plan.Prescription.Delivery.Levels))
		}
	}
}

func TestDeliver(t *testing.T) {
	c, plan := planPhantom(t, []byte(horseshoePhantom))
	fine, coarse := deliveredAs(t, *plan, prescription.StepAndShoot, 40), deliveredAs(t, *plan, prescription.StepAndShoot, 3)
	warns := func(p *planner.Plan, text string) bool {
		return slices.ContainsFunc(p.Warnings, func(w string) bool { return strings.Contains(w, text) })
	}

	t.Run("values beside the optimised ones", func(t *testing.T) {
		checkModel(t, fine)
		checkDelivery(t, fine)
		cord := fine.Setup.Region("Cord").Mask.Histogram(fine.Delivery.DoseGy)
		if *fine.Goals[2].Delivered != cord.Mean() || *fine.Goals[3].Delivered != cord.VolumeAtPercent(10) || fine.Delivery.Weights != nil {
			t.Errorf("got %g Gy and %g%%, and the weights %v", *fine.Goals[2].Delivered, *fine.Goals[3].Delivered, fine.Delivery.Weights)
		}
		if missed := cord.Mean() > 15.01; missed != warns(fine, "misses the hard goal Cord Dmean") {
			t.Errorf("the cord gets %g Gy, and the warnings are %q", cord.Mean(), fine.Warnings)
		}
		for _, curve := range coarse.Histograms.Curves {
			if n := len(curve.Delivered); n != len(curve.Nominal) || n != len(curve.High) || math.Abs(curve.Delivered[0]-100) > 1e-6 || curve.Delivered[n-1] != 0 {
				t.Errorf("%s: the delivered curve has %d points, and the nominal one %d", curve.Structure, n, len(curve.Nominal))
			}
		}
		if plan.Delivery != nil || plan.Goals[0].Delivered != nil || plan.Histograms.Curves[0].Delivered != nil {
			t.Error("delivering a copy changed the plan")
		}
	})
	t.Run("few levels are re-optimised", func(t *testing.T) {
		if checkDelivery(t, coarse); coarse.Delivery.Weights == nil || warns(coarse, "differs from the optimised") {
			t.Errorf("got no weights, or the warnings %q", coarse.Warnings)
		}
	})
	t.Run("what cannot be mended is told", func(t *testing.T) {
		if p := deliveredAs(t, *plan, prescription.SlidingWindow, 1); !warns(p, "differs from the optimised") {
			t.Errorf("%+v gives the warnings %q", p.Delivery.TargetChangePercent, p.Warnings)
		}
	})
	t.Run("a coarse grid is told", func(t *testing.T) {
		// The cube's faces lie between the voxel centres, where the dose falls steeply.
		_, cube := planPhantom(t, []byte(cubePhantom))
		if cube = deliveredAs(t, *cube, prescription.StepAndShoot, 40); !warns(cube, "5 mm grid is coarse for Cube") {
			t.Errorf("got the warnings %q", cube.Warnings)
		}
	})
	t.Run("no fluence", func(t *testing.T) {
		idle := *plan
		idle.Intensities = make([]float64, len(plan.Intensities))
		if d := deliveredAs(t, idle, prescription.StepAndShoot, 40).Delivery; d.MU != 0 || len(d.Beams) != 5 || slices.Max(d.DoseGy) != 0 {
			t.Errorf("got %g MU in %d beams", d.MU, len(d.Beams))
		}
	})
	t.Run("a stored plan gives the same delivery", func(t *testing.T) {
		restorer := planner.New(c)
		for _, want := range []*planner.Plan{fine, coarse} {
			var got planner.Plan
			data, err := json.Marshal(want)
			if err != nil || json.Unmarshal(data, &got) != nil {
				t.Fatal(err)
			}
			if err := restorer.Restore(t.Context(), &got, planner.Options{}); err != nil {
				t.Fatal(err)
			}
			if again, _ := json.Marshal(&got); string(again) != string(data) {
				t.Error(cmp.Diff(string(data), string(again)))
			}
			if !slices.Equal(want.Delivery.DoseGy, got.Delivery.DoseGy) || !cmp.Equal(want.Delivery.Fields, got.Delivery.Fields) {
				t.Error("the fields or their dose differ")
			}
		}
	})
}
