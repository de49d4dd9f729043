package delivery_test

import (
	"testing"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/planner/delivery"
)

// ramp is a dose that changes along X, on a grid that reaches to ±halfMM.
func ramp(halfMM, at0, perMM float64) *dose.Image {
	im := dose.NewImage(must(dose.GridOver(dose.Box{}.Grow(halfMM), [3]float64{2, 2, 2})))
	for i := range im.Values {
		im.Values[i] = float32(at0 + perMM*im.Centre(i)[0])
	}
	return im
}

// On a ramp of slope g, an offset d has the gamma index d / √(tolerance² + (g·distance)²).
func TestGammaOnRamps(t *testing.T) {
	for _, c := range []struct{ perMM, offset, want float64 }{
		{0, 2.9, 100}, {0, 3.1, 0}, {0, -3.1, 0}, // The limit is 3.
		{1, 4.1, 100}, {1, 4.3, 0}, // The limit is 4.24.
		{10, 29.5, 100}, {10, -14.7, 100}, {10, 30.5, 0}, // The limit is 30.15.
	} {
		at0 := 100 - 3*c.perMM // The highest voxel of the reference, at 3 mm, has 100 Gy.
		got := must(delivery.Gamma(t.Context(), ramp(4, at0, c.perMM), ramp(10, at0+c.offset, c.perMM), delivery.Criteria{DosePercent: 3, DistanceMM: 3}))
		if got.PassPercent != c.want || got.Voxels != 64 {
			t.Errorf("%+v: %g%% of %d voxels pass", c, got.PassPercent, got.Voxels)
		}
	}
}

func TestGammaThresholdAndCoverage(t *testing.T) {
	criteria := delivery.Criteria{DosePercent: 1, DistanceMM: 0.5, ThresholdPercent: 50}
	// Half of the reference is above the threshold, and the other grid holds an eighth of that.
	got := must(delivery.Gamma(t.Context(), ramp(8, 50, 7), ramp(4, 50, 7), criteria))
	if got.Voxels != 256 || got.PassPercent != 12.5 {
		t.Errorf("%g%% of %d voxels pass", got.PassPercent, got.Voxels)
	}
	if _, err := delivery.Gamma(t.Context(), ramp(4, 0, 0), ramp(4, 1, 0), criteria); err == nil {
		t.Error("an empty reference was accepted")
	}
}
