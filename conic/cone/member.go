package cone

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/internal/symmetric"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// Outside returns the first cone of a valid batch that does not hold its part of
// v, or −1. Each entry may be off by about margin × (1 + the part's largest).
func (b Batch) Outside(v []float64, margin float64) int {
	return b.firstNot(v, margin, b.holds)
}

// OutsideDual is Outside for the dual cones.
func (b Batch) OutsideDual(v []float64, margin float64) int {
	if dual, ok := b.Dual(); ok {
		return dual.Outside(v, margin)
	}
	c := &custom{Barrier: b.Barrier, dim: b.Dim}
	inner, _ := c.expand(c.Interior())
	return b.firstNot(v, margin, func(v []float64, slack float64) bool {
		_, ok := c.conjugate(plus(v, -slack/vec.MaxAbs(inner.gradient), inner.gradient), c.Interior(), 0.9)
		return ok
	})
}

func (b Batch) firstNot(v []float64, margin float64, holds func(v []float64, slack float64) bool) int {
	for k := range b.Count {
		part := v[k*b.Dim : (k+1)*b.Dim]
		if size := vec.MaxAbs(part); !(size < infinity) || !holds(part, margin*(1+size)) {
			return k
		}
	}
	return -1
}

// holds reports whether one cone holds v, once that is moved inwards by the slack.
func (b Batch) holds(v []float64, slack float64) bool {
	switch b.Kind {
	case KindZero:
		return math.Abs(v[0]) <= slack
	case KindOrthant, KindSecondOrder:
		return v[0]+slack >= floats.Norm(v[1:], 2)
	case KindPNorm:
		return v[0]+slack >= vec.Norm(v[1:], b.P)
	case KindRotated:
		return math.Sqrt(2*(v[0]+slack))*math.Sqrt(v[1]+slack) >= floats.Norm(v[2:], 2)
	case KindSemidefinite:
		a := symmetric.New(b.Order())
		symmetric.Unpack(a, v)
		for i := range a.Rows {
			a.Row(i)[i] += slack
		}
		return symmetric.Cholesky(a)
	case KindExponential:
		return exponential{}.inside(vec3{v[0] + slack, v[1] + slack, v[2] - slack})
	case KindDualExponential:
		return exponential{}.insideDual(vec3{v[0] + slack, v[1] + slack, v[2] - slack})
	case KindPower, KindDualPower:
		return underMean(v, []float64{b.Alpha, 1 - b.Alpha}, slack, b.Kind == KindDualPower)
	case KindGeneralPower, KindDualGeneralPower:
		return underMean(v, b.Weights, slack, b.Kind == KindDualGeneralPower)
	case KindCustom:
		inner := b.Barrier.Interior()
		return (&custom{Barrier: b.Barrier, dim: b.Dim}).inside(plus(v, slack/vec.MaxAbs(inner), inner))
	}
	return true
}

// underMean reports whether v is in a general power cone or its dual.
func underMean(v, weights []float64, slack float64, dual bool) bool {
	return vec.GeometricMean(v, weights, slack, dual) >= floats.Norm(v[len(weights):], 2)
}
