package pencil_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func imageOf(box dose.Box, stepMM float64, density func(p [3]float64) float32) *dose.Image {
	im := dose.NewImage(must(dose.GridOver(box, [3]float64{stepMM, stepMM, stepMM})))
	for i := range im.Values {
		im.Values[i] = density(im.Centre(i))
	}
	return im
}

func voxelsWhere(g dose.Grid, keep func(i int, p [3]float64) bool) (voxels []int32) {
	for i := range g.Len() {
		if keep(i, g.Centre(i)) {
			voxels = append(voxels, int32(i))
		}
	}
	return voxels
}

// tank is a block whose surface is at y = 0, with the given density at each depth.
func tank(density func(depthMM float64) float32) *dose.Image {
	box := dose.Box{Min: [3]float64{-120, 0, -10}, Max: [3]float64{120, 320, 10}}
	return imageOf(box, 2, func(p [3]float64) float32 { return density(p[1]) })
}

var water = tank(func(float64) float32 { return 1 })

// scan returns the dose of 1 MU in an open square field at n points, 1 mm apart
// along an axis, in a tank.
func scan(t *testing.T, m *pencil.Machine, density *dose.Image, fieldMM, ssdMM float64, from [3]float64, axis, n int) []float64 {
	t.Helper()
	g := dose.Grid{Origin: from, Step: [3]float64{1, 1, 1}, N: [3]int{1, 1, 1}}
	g.N[axis] = n
	s := pencil.Scene{Machine: m, Position: dose.HFS, Density: density, Grid: g}
	s.Voxels = voxelsWhere(g, func(int, [3]float64) bool { return true })
	f := pencil.Fluence{Beam: dose.Beam{IsocentreMM: [3]float64{0, m.SourceAxisMM - ssdMM, 0}}}
	const cells = 40
	for i := range cells + 1 {
		f.EdgesU = append(f.EdgesU, fieldMM*(float64(i)/cells-0.5))
	}
	f.EdgesV = f.EdgesU
	for range cells * cells {
		f.MU = append(f.MU, 1)
	}
	return must(pencil.Calculate(t.Context(), s, []pencil.Fluence{f}, nil))
}

// torso is a lopsided body with a lung, a bone and a round target, under three beams.
func torso() pencil.Setup {
	box := dose.Box{Min: [3]float64{-100, -80, -60}, Max: [3]float64{100, 80, 60}}
	density := imageOf(box, 4, func(p [3]float64) float32 {
		switch {
		case math.Hypot(p[0]/100, p[1]/78) > 1:
			return 0
		case math.Hypot(p[0]-45, p[1]+20) < 25:
			return 0.25
		case math.Hypot(p[0]+30, p[1]-40) < 15 && p[2] > -10:
			return 1.6
		}
		return 1
	})
	g, centre := density.Grid, [3]float64{-8, 4, 4}
	return pencil.Setup{
		Scene: pencil.Scene{
			Machine: pencil.Generic(), Position: dose.HFS, Density: density, Grid: g,
			Voxels: voxelsWhere(g, func(i int, _ [3]float64) bool { return density.Values[i] > 0 }),
		},
		Beams: []dose.Beam{
			{GantryDeg: 0, IsocentreMM: centre},
			{GantryDeg: 110, CollimatorDeg: 30, IsocentreMM: centre},
			{GantryDeg: 235, CouchDeg: 340, IsocentreMM: centre},
		},
		BeamletMM: 5,
		Scenarios: []dose.Scenario{{Probability: 0.5}, {ShiftMM: [3]float64{3, -2, 4}, Probability: 0.5}},
		Targets: voxelsWhere(g, func(_ int, p [3]float64) bool {
			return math.Hypot(math.Hypot(p[0]-centre[0], p[1]-centre[1]), p[2]-centre[2]) < 28
		}),
	}
}

func engineFor(t testing.TB, s pencil.Setup) *pencil.Engine {
	t.Helper()
	return must(pencil.New(t.Context(), must(pencil.NewLayout(s)), nil))
}

// pattern gives each beamlet an intensity that depends on its place alone: waves
// from 0.1 to 1.9 with some noise on top.
func pattern(beamlets []dose.Beamlet) []float64 {
	x := make([]float64, len(beamlets))
	for i, b := range beamlets {
		noise := rand.New(rand.NewPCG(math.Float64bits(b.U), math.Float64bits(b.V))).Float64()
		x[i] = 0.8 + 0.7*math.Sin(b.U/9+b.V/17+float64(b.Beam)) + 0.4*noise
	}
	return x
}

func doseOf(t testing.TB, in dose.Influence, scenario int, intensities []float64) []float64 {
	t.Helper()
	voxels, _ := in.Dims()
	gy := make([]float64, voxels)
	if err := in.Dose(t.Context(), gy, scenario, intensities); err != nil {
		t.Fatal(err)
	}
	return gy
}
