package model

import (
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic"
)

// These say when a beamlet counts as closing. A wrong guess costs a shorter step,
// after which the beamlet no longer counts.
const (
	// Its intensity, of which 1 is typical, is below faintest, and below
	// faintPerRootGap times the root of the relative gap.
	faintest, faintPerRootGap = 0.03, 0.3
	// The last step left this share of its multiplier, and more of that than of its intensity.
	steadyMultiplier = 0.4
)

// closing watches the iterates for beamlets that are on their way to 0.
type closing struct {
	beamlets          []int
	intensities, s, z []float64 // At the last iterate.
	gap               float64   // Relative.
	barredAbove       []float64 // For each beamlet, the gap above which it does not count.
}

// next returns what follows from another iterate, of which p is the beamlets' part.
func (c closing) next(p conic.Point, relativeGap float64) closing {
	next := closing{intensities: slices.Clone(p.Y), s: slices.Clone(p.S), z: slices.Clone(p.Z), gap: relativeGap}
	if next.barredAbove = slices.Clone(c.barredAbove); next.barredAbove == nil {
		next.barredAbove = slices.Repeat([]float64{math.Inf(1)}, len(p.Y))
	}
	faint := min(faintest, faintPerRootGap*math.Sqrt(relativeGap))
	for j := range c.z {
		if s := p.S[j]; relativeGap < c.barredAbove[j] && s < faint && p.Y[j] > s/2 && p.Z[j]/c.z[j] > max(s/c.s[j], steadyMultiplier) {
			next.beamlets = append(next.beamlets, j)
		}
	}
	return next
}

// bar keeps a beamlet from counting until the gap is much smaller.
func (c *closing) bar(beamlet int) { c.barredAbove[beamlet] = c.gap / 30 }
