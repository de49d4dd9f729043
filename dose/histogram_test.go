package dose_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/dose"
)

func histogramOf(gy, cc []float64) *dose.Histogram {
	voxels := make([]int32, len(gy))
	for i := range voxels {
		voxels[i] = int32(i)
	}
	return dose.NewMask(voxels, cc, nil).Histogram(gy)
}

func TestFourteenVoxelsInANarrowRange(t *testing.T) {
	gy := floats.Span(make([]float64, 14), 76, 76.3)
	h := histogramOf(gy, slices.Repeat([]float64{0.027}, 14))
	previous := h.Max()
	for percent := 0.0; percent <= 100; percent += 0.25 {
		d := h.DoseAtPercent(percent)
		if d > previous || d < h.Min() {
			t.Fatalf("D%g%% is %g Gy, after %g", percent, d, previous)
		}
		previous = d
	}
	for percent, want := range map[float64]float64{0: gy[13], 50: gy[7], 51: gy[6], 95: gy[0], 100: gy[0]} {
		near(t, fmt.Sprintf("D%g%%", percent), h.DoseAtPercent(percent), want, 0)
	}
}

func TestOrganHalfOutsideTheGrid(t *testing.T) {
	g := cubes(10, 4)
	gy := sampled(g, func(vector) float64 { return 50 })
	organ := block(-5, -5, 10, 5, 5, 30)
	for _, h := range []*dose.Histogram{organ.Mask(g).Histogram(gy.Float64s()), organ.Histogram(gy)} {
		near(t, "the volume", h.VolumeCC(), 2, 1e-9)
		near(t, "the volume outside", h.OutsideCC(), 1, 1e-9)
		near(t, "the mean", h.Mean(), 25, 1e-6)
		near(t, "V40Gy", h.VolumeAtPercent(40), 50, 1e-6)
		near(t, "D60%", h.DoseAtPercent(60), 0, 0)
		near(t, "the maximum", h.Max(), 50, 0)
	}
	away := block(50, 50, 50, 60, 60, 60).Histogram(gy)
	if away.VolumeCC() != away.OutsideCC() || away.VolumeCC() == 0 || away.Mean() != 0 {
		t.Errorf("%g of %g cc are outside, with a mean of %g", away.OutsideCC(), away.VolumeCC(), away.Mean())
	}
}

func TestGEUDOfTwoHalves(t *testing.T) {
	h := histogramOf([]float64{20, 60, 60}, []float64{3, 1, 2})
	for _, a := range []float64{1, 8, -10, 40, 0.5} {
		near(t, fmt.Sprint("gEUD at ", a), h.GEUD(a), math.Pow((math.Pow(20, a)+math.Pow(60, a))/2, 1/a), 1e-10)
	}
	// Here the powers themselves are beyond floating point.
	for a, want := range map[float64]float64{
		1000: 60 * math.Pow(0.5, 1e-3), -1000: 20 * math.Pow(2, 1e-3), math.Inf(1): 60, math.Inf(-1): 20, 0: math.Sqrt(1200), 1e-12: math.Sqrt(1200),
	} {
		near(t, fmt.Sprint("gEUD at ", a), h.GEUD(a), want, 1e-9)
	}
	cold := histogramOf([]float64{0, 60}, []float64{1, 1})
	near(t, "gEUD at -10 with a cold voxel", cold.GEUD(-10), 0, 0)
	near(t, "gEUD at 2 with a cold voxel", cold.GEUD(2), 60/math.Sqrt2, 1e-10)
	near(t, "the excess", h.Excess(30), 15, 1e-12)
	near(t, "the RMS over", h.OverRMS(30), 30/math.Sqrt2, 1e-12)
	near(t, "the RMS under", h.UnderRMS(30), 10/math.Sqrt2, 1e-12)
}

func TestMetricsAgreeWithSorting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		doses := rapid.OneOf(rapid.Float64Range(0, 80), rapid.SampledFrom([]float64{0, 60, 60 + 1e-9}))
		gy := rapid.SliceOfN(doses, 1, 40).Draw(t, "gy")
		cc, order := make([]float64, len(gy)), make([]int, len(gy))
		for i := range cc {
			cc[i], order[i] = drawLength(t, 1, 3), i
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(gy[b], gy[a]) })
		h, percent := histogramOf(gy, cc), drawLength(t, 1, 99)

		wanted, hot, edge := percent/100*floats.Sum(cc), 0.0, 0.0
		for left, n := wanted, 0; left > 1e-9; n++ {
			edge = gy[order[n]]
			hot, left = hot+min(left, cc[order[n]])*edge, left-cc[order[n]]
		}
		near(t, "Dx", h.DoseAtPercent(percent), edge, 1e-12)
		near(t, "the hot mean", h.HotMean(percent), hot/wanted, 1e-6)
		near(t, "the cold mean", h.ColdMean(100-percent), (floats.Dot(gy, cc)-hot)/(floats.Sum(cc)-wanted), 1e-6)
		if h.VolumeAtCC(edge) < wanted-1e-8 {
			t.Errorf("only %g of %g cc get Dx", h.VolumeAtCC(edge), wanted)
		}
		if means := []float64{h.Min(), h.GEUD(-5), h.GEUD(0), h.Mean(), h.GEUD(8), h.Max()}; !slices.IsSortedFunc(means, func(a, b float64) int { return cmp.Compare(a+1e-9, b) }) {
			t.Errorf("the means %v do not rise", means)
		}
		for i, got := range h.Cumulative(7, 13) {
			near(t, "the cumulative volume", got, h.VolumeAtCC(7*float64(i)-7e-9), 1e-9)
		}
	})
}

// In a linear gradient, the share of a ball that is above a level is that of a cap.
func TestBallInAGradientOnACoarseGrid(t *testing.T) {
	const radius = 12
	for axis := range 3 {
		gy := sampled(cubes(10, 5), func(p vector) float64 { return 30 + p[axis] })
		h := ball(vector{1, 1, 1}, radius).Histogram(gy)
		for _, height := range []float64{2, 7, 12, 20} {
			percent := 100 * height * height * (3*radius - height) / (4 * radius * radius * radius)
			near(t, fmt.Sprintf("D%.1f%% along axis %d", percent, axis), h.DoseAtPercent(percent), 31+radius-height, 0.05)
		}
		near(t, "the mean", h.Mean(), 31, 0.01)
		near(t, "the maximum", h.Max(), 43, 0.2)
	}
}
