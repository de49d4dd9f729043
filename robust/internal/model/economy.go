package model

import (
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
)

// Most of a factorisation's time goes into the product of the dose rows. The method
// refines every direction against the exact rows, so the product may be approximate,
// in ways that change the cost of an iteration and not the optimum. One is a [basis]
// that ties beamlets together, and these are the others.
const (
	// A voxel far from its limits has next to no weight on the differences between
	// its scenarios. Weights below this many times the mean complementary product are left out.
	negligibleWeight = 30

	// The matrix is formed and factored in float32, at twice the speed, down to this relative gap.
	singleGap = 1e-2

	// singleError is by how much of its diagonal rounding to float32 can make the product indefinite.
	singleError = 2e-6
)

// precision is how much of a factorisation is in float32.
type precision int

const (
	allSingle precision = iota
	singleProduct
	allDouble
)

// economy is how far the Newton matrix may be approximated.
type economy struct {
	gap, objective float64 // The gap is 0 for an exact matrix.
	refinements    int     // Since the last factorisation.
	precision      precision
	setbacks       int // How often too much was left out.
}

// Economise lets the next factorisations approximate, as far as suits an iterate
// with the given duality gap.
func (s *System) Economise(it *conic.Iterate, gap float64) {
	s.economy.gap, s.economy.objective = gap, it.Objective
	if n := s.source.beamlets; it.Iteration > 0 || s.closing.z == nil { // A resumed iterate is no step.
		s.closing = s.closing.next(conic.Point{Y: it.Y[:n], S: it.S[:n], Z: it.Z[:n]}, gap/math.Abs(it.Objective))
	}
}

// review gives up the likeliest cause if the last factors needed much refinement.
func (e *economy) review() {
	switch {
	case e.gap <= singleGap*max(e.objective, 0):
		e.precision = allDouble
		fallthrough
	case e.precision == allDouble:
		if e.refinements > 2 {
			e.setbacks++
		}
	case e.refinements > 1+int(e.precision):
		e.precision++
	}
	e.refinements = 0
}

// negligible returns the weight on a dose that can be left out of a model with so many rows.
func (e *economy) negligible(rows int) float64 {
	if e.setbacks > 3 {
		return 0
	}
	return negligibleWeight * e.gap / float64(rows) * math.Pow(0.1, float64(e.setbacks))
}
