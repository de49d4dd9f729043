package planted

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic/cone"
)

// Cones has a batch of every kind, and of every way in which a kind is handled.
var Cones = []cone.Batch{
	cone.Zero(2), cone.Free(2), cone.Orthant(5),
	cone.SecondOrder(4, 2), cone.SecondOrder(14, 1), cone.Rotated(5, 2), cone.Semidefinite(3, 2), cone.Semidefinite(6, 1),
	cone.Exponential(3), cone.DualExponential(2), cone.Power(0.3, 3), cone.DualPower(0.8, 2),
	cone.GeneralPower([]float64{1, 2, 3}, 5, 1), dual(cone.GeneralPower([]float64{2, 1}, 4, 2)),
	cone.PNorm(1, 4, 1), cone.PNorm(2, 3, 1), cone.PNorm(3.5, 5, 2), cone.PNorm(math.Inf(1), 4, 1),
	cone.Custom(MaxNorm(4), 2),
}

func dual(b cone.Batch) cone.Batch {
	b, _ = b.Dual()
	return b
}

// Normal returns n normally distributed numbers.
func Normal(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// Boundary returns a point on the boundary of one of a batch's cones, and its
// inward normal, from closed forms. The only custom cone that it knows is MaxNorm.
func Boundary(random *rand.Rand, b cone.Batch) (s, z []float64) {
	s, z = Normal(random, b.Dim), make([]float64, b.Dim)
	switch b.Kind {
	case cone.KindFree:
	case cone.KindZero, cone.KindDualExponential, cone.KindDualPower, cone.KindDualGeneralPower:
		z, s = Boundary(random, dual(b))
	case cone.KindOrthant:
		s[0], z[0] = max(0, s[0]), max(0, -s[0])
	case cone.KindSecondOrder:
		onNorm(s, z, 2)
	case cone.KindPNorm:
		onNorm(s, z, b.P)
	case cone.KindCustom:
		onNorm(s, z, math.Inf(1))
	case cone.KindRotated:
		s[0] = 0.5 + random.Float64()
		s[1] = floats.Dot(s[2:], s[2:]) / (2 * s[0])
		floats.ScaleTo(z, -1, s)
		z[0], z[1] = s[1], s[0]
	case cone.KindExponential:
		v, r := 0.5+random.Float64(), 3*random.Float64()-2
		s, z = []float64{v * math.Exp(r), v, v * r}, []float64{1, (r - 1) * math.Exp(r), -math.Exp(r)}
	case cone.KindPower:
		onMean(s, z, []float64{b.Alpha, 1 - b.Alpha})
	case cone.KindGeneralPower:
		onMean(s, z, b.Weights)
	case cone.KindSemidefinite:
		onSemidefinite(random, s, z, b.Order())
	}
	return s, z
}

func onNorm(s, z []float64, p float64) {
	s[0], z[0] = floats.Norm(s[1:], p), 1
	for i := 1; i < len(s); i++ {
		z[i] = -math.Copysign(math.Pow(math.Abs(s[i])/s[0], p-1), s[i])
	}
}

func onMean(s, z, weights []float64) {
	mean, tail := 1.0, s[len(weights):]
	for i, w := range weights {
		s[i] = 0.2 + math.Abs(s[i])
		mean *= math.Pow(s[i], w)
	}
	for i, w := range weights {
		z[i] = w * mean / s[i]
	}
	floats.Scale(mean/floats.Norm(tail, 2), tail)
	floats.ScaleTo(z[len(weights):], -1/mean, tail)
}

// onSemidefinite shares the columns of an orthogonal matrix between s and z.
func onSemidefinite(random *rand.Rand, s, z []float64, order int) {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(order, order, Normal(random, order*order)))
	qr.QTo(&q)
	clear(s)
	for k := range order {
		to, value := [][]float64{s, z}[k%2], 0.5+random.Float64()
		for i := range order {
			for j := range i + 1 {
				index, factor := cone.Packed(i, j)
				to[index] += factor * value * q.At(i, k) * q.At(j, k)
			}
		}
	}
}

// MaxNorm is the barrier of the cone t ≥ ‖x‖∞, of the dimension that it equals:
// −Σ log(t² − xᵢ²) + (n − 1)·log t for n entries of x.
type MaxNorm int

// Degree returns n + 1.
func (c MaxNorm) Degree() float64 { return float64(c) }

// Interior returns the cone's axis.
func (c MaxNorm) Interior() []float64 { return slices.Concat([]float64{1}, make([]float64, c-1)) }

// Evaluate returns the barrier and fills in its derivatives.
func (c MaxNorm) Evaluate(s, gradient, hessian []float64) float64 {
	t, dim := s[0], int(c)
	if !(t > floats.Norm(s[1:], math.Inf(1))) {
		return math.Inf(1)
	}
	clear(hessian)
	extra := float64(dim - 2)
	value := extra * math.Log(t)
	gradient[0], hessian[0] = extra/t, -extra/(t*t)
	for i := 1; i < dim; i++ {
		above, below := 1/(t-s[i]), 1/(t+s[i])
		value += math.Log(above * below)
		gradient[0], gradient[i] = gradient[0]-above-below, above-below
		same, across := above*above+below*below, below*below-above*above
		hessian[0], hessian[i*dim+i], hessian[i], hessian[i*dim] = hessian[0]+same, same, across, across
	}
	return value
}
