package model

// Most of a factorisation's time goes into the product of the dose rows. The method
// refines every direction against the exact rows, so the product may be approximate,
// in two ways that change the cost of an iteration and not the optimum.
const (
	// A voxel far from its limits has next to no weight on the differences between
	// its scenarios. Weights below this many times the mean complementary product are left out.
	negligibleWeight = 100

	// The matrix is formed and factored in float32, at twice the speed, down to this relative gap.
	singleGap = 3e-5
)

// economy is how far the Newton matrix may be approximated.
type economy struct {
	gap, objective float64 // The gap is 0 for an exact matrix.
	refinements    int     // Since the last factorisation.
	setbacks       int     // How often the approximation proved too coarse.
}

// Economise lets the next factorisations approximate, as far as suits an iterate
// with the given duality gap and objective.
func (s *System) Economise(gap, objective float64) {
	s.economy.gap, s.economy.objective = gap, objective
}

// review tightens the approximation if the last one took much refinement.
func (e *economy) review() {
	if e.refinements > 2 {
		e.setbacks++
	}
	e.refinements = 0
}

func (e *economy) single() bool {
	return e.setbacks < 2 && e.gap > singleGap*max(e.objective, 0)
}

// negligible returns the weight on a dose that can be left out of a model with so many rows.
func (e *economy) negligible(rows int) float64 {
	return negligibleWeight * e.gap / float64(rows) / float64(uint64(1)<<min(2*e.setbacks, 60))
}
