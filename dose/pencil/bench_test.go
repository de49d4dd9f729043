package pencil_test

import (
	"math"
	"testing"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
)

// thorax has the size of a clinical case: 740,000 voxels of 3 mm, 7 beams and 7 scenarios.
func thorax() pencil.Setup {
	box := dose.Box{Min: [3]float64{-180, -120, -165}, Max: [3]float64{180, 120, 165}}
	density := imageOf(box, 3, func(p [3]float64) float32 {
		if math.Hypot(p[0]/175, p[1]/110) > 1 {
			return 0
		}
		return 0.8
	})
	g, centre := density.Grid, [3]float64{-60, 10, 20}
	s := pencil.Setup{Scene: pencil.Scene{Machine: pencil.Generic(), Position: dose.HFS, Density: density, Grid: g}, BeamletMM: 5}
	s.Voxels = voxelsWhere(g, func(i int, _ [3]float64) bool { return density.Values[i] > 0 })
	s.Targets = voxelsWhere(g, func(_ int, p [3]float64) bool {
		return math.Hypot(math.Hypot(p[0]-centre[0], p[1]-centre[1]), p[2]-centre[2]) < 51
	})
	for i := range 7 {
		s.Beams = append(s.Beams, dose.Beam{GantryDeg: 360 * float64(i) / 7, IsocentreMM: centre})
		scenario := dose.Scenario{Probability: 1.0 / 7}
		if i > 0 {
			scenario.ShiftMM[i%3] = float64(i%2*8 - 4)
		}
		s.Scenarios = append(s.Scenarios, scenario)
	}
	return s
}

func BenchmarkThorax(b *testing.B) {
	s := thorax()
	e := engineFor(b, s)
	x, gy := pattern(e.Beamlets()), make([]float64, s.Grid.Len())
	weights, row := make([]float64, len(s.Voxels)), new(dose.Row)
	for _, c := range []struct {
		name string
		run  func() error
	}{
		{"layout", func() error { _, err := pencil.NewLayout(s); return err }},
		{"trace", func() error { _, err := pencil.New(b.Context(), e.Layout, nil); return err }},
		{"dose", func() error { return e.Dose(b.Context(), gy, 1, x) }},
		{"adjoint", func() error { return e.Adjoint(b.Context(), make([]float64, len(x)), 1, s.Voxels, weights) }},
		{"target rows", func() error {
			for _, voxel := range s.Targets {
				e.Row(row, 1, int(voxel))
			}
			return nil
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				if err := c.run(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
