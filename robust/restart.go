package robust

import "slices"

// isSeamless reports whether revisions only change working sets, so that the method
// can go on from its iterate. The sooner a voxel then joins, the less it upsets. That
// takes many rounds, so it stops while half of them are left.
func (r *run) isSeamless() bool {
	return r.refines && !r.sampled && !r.whole && r.round < maxRounds/2 && !slices.ContainsFunc(r.terms, (*term).isPoint)
}

// pace is when a round examines the dose.
type pace struct {
	firstGy   float64 // At this gap, in Gy at the largest weight,
	firstFall float64 // once the gap has fallen by this factor since the round began,
	fall      float64 // and then whenever it has fallen by this one.
}

func (r *run) pace() pace {
	switch {
	case r.isSeamless():
		return pace{r.unitGy, 2, 1.5}
	case r.sampled: // The dose of a whole grid is dearer than that of given matrices.
		return pace{0.01 * r.unitGy, 5, 10}
	}
	return pace{0.2 * r.unitGy, 5, 3}
}

// retrace goes back to the last iterate that can bear the voxels which are about
// to join, and reports whether the next round can take that up as it is.
func (r *run) retrace(findings []finding) bool {
	const bearable = 2 // The cost of their shortfall, as a multiple of the gap.
	if !r.isSeamless() {
		return false
	}
	gap := 0.0
	for _, f := range findings {
		if !f.awake && f.shortfallGy() > 0 {
			return false
		}
		gap += r.cost(f.need) * max(0, f.strayGy()) / r.unitGy / bearable
	}
	if gap < r.startGap {
		return true
	}
	start, found := r.trail.upTo(gap).last()
	if !found || start.drift > 0 {
		return false
	}
	r.solution, r.startGap = start.solution, start.gap
	return true
}

// distance estimates how far the solution is from the optimum of a model that is revised.
func (r *run) distance(findings []finding) float64 {
	gap := 0.0
	for _, f := range findings {
		gap += min(r.cost(f.need), 1) * max(0, r.errorGy(f)) / r.unitGy
	}
	if !r.sampled {
		gap *= 8 // Too small a gap costs more iterations than too large a one, the more so with many cones.
	}
	return max(r.startGap, gap, 1e-3*r.score.total(), 1e-7)
}
