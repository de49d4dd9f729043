package simplex

import (
	"cmp"
	"math"
	"slices"
)

// breakpoint is a place along a step where a variable, or its reduced cost, meets a bound.
type breakpoint struct {
	variable, row   int
	step, stretched float64 // To the bound, and to the tolerance beyond it.
	pivot           float64 // Its size.
	toll            float64 // What passing takes from the rate of progress. Most cannot be passed.
	bound           state
}

func (s *solver) addBreakpoint(b breakpoint, distance, tolerance float64) {
	b.step, b.stretched = max(distance, 0)/b.pivot, max(distance+tolerance, 0)/b.pivot
	s.breakpoints = append(s.breakpoints, b)
}

// ratioTest serves both methods. It passes breakpoints for as long as the rate
// of progress stays positive, and returns them with the one that ends the step,
// if any does. Those that the tolerance cannot tell apart form a group, of which
// the largest pivot is taken, as Harris proposed.
func (s *solver) ratioTest(rate float64) (passed []breakpoint, end *breakpoint) {
	reach := infinity
	for k := range s.breakpoints {
		if b := &s.breakpoints[k]; b.toll >= rate && b.stretched < reach {
			reach = b.stretched
		}
	}
	points := slices.DeleteFunc(s.breakpoints, func(b breakpoint) bool { return !(b.step <= reach) })
	slices.SortFunc(points, func(a, b breakpoint) int { return cmp.Compare(a.step, b.step) })
	largest := 0.0
	for first := 0; first < len(points); {
		last, within := first, infinity
		for ; last < len(points) && points[last].step <= within; last++ {
			within, rate = min(within, points[last].stretched), rate-points[last].toll
		}
		// A shorter step is better than a much smaller pivot.
		if best := s.bestPivot(points[first:last]); best.pivot >= 0.1*min(largest, 0.1) {
			passed, end, largest = points[:first], best, max(largest, best.pivot)
		}
		if rate <= 0 {
			return passed, end
		}
		first = last
	}
	return points, nil
}

// bestPivot takes the largest of a group. Bland's rule takes the lowest index among those that are not much smaller.
func (s *solver) bestPivot(group []breakpoint) *breakpoint {
	best := &group[0]
	for k := range group {
		if group[k].pivot > best.pivot {
			best = &group[k]
		}
	}
	if s.pricing == Bland {
		least := math.Min(0.1*best.pivot, 1)
		for k, b := range group {
			if b.pivot >= least && b.variable < best.variable {
				best = &group[k]
			}
		}
	}
	return best
}
