package simplex

import (
	"math"

	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

const (
	negligiblePivot = 1e-9 // The ratio tests take smaller entries for zeros.
	doubtfulPivot   = 1e-6 // A smaller one is taken only for want of others.
	stallLength     = 30   // The pivots without progress that call for a perturbation.
)

// distrusts reports whether a pivot, known from both its row and its column,
// must not be taken. It then renews the factors, if they may be to blame, or sets
// aside the variable that was priced.
func (s *solver) distrusts(priced, leavingRow, entering int) bool {
	pivot := math.Abs(s.column[leavingRow])
	disagreement := math.Abs(s.column[leavingRow]-s.row[entering]) / pivot
	sound := disagreement < 1e-7 && pivot > doubtfulPivot
	switch {
	case sound && (s.caution == 0 || pivot >= s.caution*vec.MaxAbs(s.column)):
		return false
	case !sound && s.factors.Updates() > 0:
		s.refresh()
	case s.desperate && disagreement < 0.5:
		return false
	default:
		s.setAside = append(s.setAside, priced)
	}
	return true
}

// reconsiders reports whether pricing, which found nothing, should be tried
// again: with new factors, or with the variables that were set aside.
func (s *solver) reconsiders() bool {
	switch {
	case s.factors.Updates() > 0:
		s.refresh()
	case len(s.setAside) > 0 && !s.desperate:
		s.setAside, s.desperate = s.setAside[:0], true
	default:
		return false
	}
	return true
}

// stalls notes whether a pivot made progress, and reports whether it is time to
// perturb. Rounding can also lead back to a vertex by steps that seem to make
// progress. Brent's method finds such a cycle, and larger pivots leave it.
func (s *solver) stalls(progress bool) bool {
	if s.stalled++; progress {
		s.stalled = 0
	}
	if s.basisKey == s.markedKey && progress {
		s.beware()
	}
	if s.pivots >= s.nextMark {
		s.markedKey, s.nextMark = s.basisKey, s.pivots+10+s.pivots/4
	}
	return s.stalled%stallLength == stallLength-1
}

// beware asks for larger pivots from now on.
func (s *solver) beware() { s.caution = min(max(10*s.caution, 1e-6), 0.1) }

// key is a variable's part of the key of a basis.
func key(j int) uint64 {
	k := uint64(j+1) * 0x9e3779b97f4a7c15
	return (k ^ k>>29) * 0xbf58476d1ce4e5b9
}

// nudge returns a small, random, positive change for a cost or a bound.
func (s *solver) nudge(value float64) float64 {
	return s.perturbation * (1 + s.random.Float64()) * (1 + math.Abs(value))
}
