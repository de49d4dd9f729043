package delivery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// Criteria are the tolerances of a gamma comparison. Percentages are of the
// reference's highest dose.
type Criteria struct {
	DosePercent      float64 `json:"dose_percent"`
	DistanceMM       float64 `json:"distance_mm"`
	ThresholdPercent float64 `json:"threshold_percent"` // Voxels of the reference below it are left out.
}

// Agreement is the outcome of a gamma comparison.
type Agreement struct {
	Criteria
	Voxels      int     `json:"voxels"` // How many were compared.
	PassPercent float64 `json:"pass_percent"`
}

// searchSteps is the number of steps in which the search covers the distance.
const searchSteps = 5

// Gamma compares two doses by the global gamma index, in three dimensions. A
// voxel of the reference passes if some point of the other dose has
//
//	(difference in dose / its tolerance)² + (distance / its tolerance)² ≤ 1.
//
// The other dose is interpolated linearly. A voxel that its grid does not reach fails.
func Gamma(ctx context.Context, reference, other *dose.Image, c Criteria) (Agreement, error) {
	if !(c.DosePercent > 0 && c.DistanceMM > 0 && c.ThresholdPercent >= 0 && c.ThresholdPercent <= 100) {
		return Agreement{}, fmt.Errorf("%g%% and %g mm above %g%% are no gamma criteria", c.DosePercent, c.DistanceMM, c.ThresholdPercent)
	}
	peak := float64(slices.Max(reference.Values))
	if !(peak > 0) {
		return Agreement{}, errors.New("the reference dose is zero everywhere")
	}
	s := search{other: other, toleranceGy: peak * c.DosePercent / 100, probes: probes(c.DistanceMM)}
	var compared, passed atomic.Int64
	err := parallel.Try(ctx, reference.N[1]*reference.N[2], func(_, row int) error {
		var n, good int64
		for voxel := row * reference.N[0]; voxel < (row+1)*reference.N[0]; voxel++ {
			if gy := float64(reference.Values[voxel]); gy >= peak*c.ThresholdPercent/100 {
				if n++; s.passes(reference.Centre(voxel), gy) {
					good++
				}
			}
		}
		compared.Add(n)
		passed.Add(good)
		return nil
	})
	if err != nil {
		return Agreement{}, err
	}
	return Agreement{Criteria: c, Voxels: int(compared.Load()), PassPercent: 100 * float64(passed.Load()) / float64(compared.Load())}, nil
}

// probe is a place to look, and the share of the dose tolerance that is left there.
type probe struct {
	offsetMM [3]float64
	room     float64
}

// probes fills the sphere of the distance tolerance, nearest first.
func probes(distanceMM float64) (list []probe) {
	for k := -searchSteps; k <= searchSteps; k++ {
		for j := -searchSteps; j <= searchSteps; j++ {
			for i := -searchSteps; i <= searchSteps; i++ {
				if left := 1 - float64(i*i+j*j+k*k)/(searchSteps*searchSteps); left >= 0 {
					step := distanceMM / searchSteps
					list = append(list, probe{[3]float64{float64(i) * step, float64(j) * step, float64(k) * step}, math.Sqrt(left)})
				}
			}
		}
	}
	slices.SortStableFunc(list, func(a, b probe) int { return cmp.Compare(b.room, a.room) })
	return list
}

type search struct {
	other       *dose.Image
	toleranceGy float64
	probes      []probe
}

func (s *search) passes(p [3]float64, gy float64) bool {
	var above, below bool
	for _, probe := range s.probes {
		q := [3]float64{p[0] + probe.offsetMM[0], p[1] + probe.offsetMM[1], p[2] + probe.offsetMM[2]}
		difference := s.other.At(q, math.NaN()) - gy
		above, below = above || difference > 0, below || difference < 0
		// Between a higher dose and a lower one lies an equal one, however steep the slope.
		if math.Abs(difference) <= probe.room*s.toleranceGy || above && below {
			return true
		}
	}
	return false
}
