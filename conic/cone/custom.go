package cone

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/internal/symmetric"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// custom is a batch of cones known only by their barrier. The conjugate comes
// from Newton's method and the third derivative from differences of gradients.
type custom struct {
	Barrier
	dim     int
	roots   []symmetric.Matrix // The upper triangular root of each cone's W.
	shadows [][]float64        // Where each cone's search for a conjugate starts.
}

func newCustom(b Batch) *custom {
	c := &custom{Barrier: b.Barrier, dim: b.Dim, roots: make([]symmetric.Matrix, b.Count), shadows: make([][]float64, b.Count)}
	for k := range c.shadows {
		c.shadows[k] = b.Barrier.Interior()
	}
	return c
}

// expansion is a barrier's value, gradient and Hessian at one point.
type expansion struct {
	value    float64
	gradient []float64
	hessian  symmetric.Matrix
}

func (c *custom) expand(s []float64) (e expansion, interior bool) {
	e.gradient, e.hessian = make([]float64, c.dim), symmetric.New(c.dim)
	e.value = c.Evaluate(s, e.gradient, e.hessian.Data)
	return e, e.value < infinity
}

func (c *custom) inside(s []float64) bool {
	_, interior := c.expand(s)
	return interior
}

// upperRoot returns U with UᵀU = A + shift×I. If A is singular to working
// precision, it raises the diagonal by as little as it can.
func upperRoot(a symmetric.Matrix, shift float64) symmetric.Matrix {
	u := symmetric.New(a.Rows)
	for raise := 1e-16; raise < 1; raise *= 4 {
		for i := range a.Rows {
			copy(u.Row(i)[i:], a.Row(i)[i:])
			u.Row(i)[i] = a.Row(i)[i]*(1+raise) + shift
		}
		if symmetric.Cholesky(u) {
			break
		}
	}
	return u
}

func product(t blas.Transpose, a symmetric.Matrix, x []float64) []float64 {
	y := make([]float64, len(x))
	kernel.Gemv(t, 1, a, x, 0, y)
	return y
}

func quotient(t blas.Transpose, u symmetric.Matrix, x []float64) []float64 {
	y := slices.Clone(x)
	kernel.Trsv(t, u, y)
	return y
}

func plus(x []float64, t float64, y []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, t, y)
}

func (c *custom) at(v []float64, k int) []float64 { return v[k*c.dim : (k+1)*c.dim] }

func (c *custom) degree() float64 { return c.Degree() }

// minimise takes damped Newton steps on F(x) + linear·x + ½·weight·‖x‖² until the
// decrement is below the goal, or as small as rounding lets it be. It gives up
// when x shows that there is no minimum.
func (c *custom) minimise(x, linear []float64, weight, goal float64) (_ []float64, ok bool) {
	last := infinity
	for range 300 {
		e, interior := c.expand(x)
		if !interior || weight == 0 && !(dot(linear, x) > 0) {
			break
		}
		u := upperRoot(e.hessian, weight)
		slope := quotient(blas.Trans, u, plus(plus(e.gradient, 1, linear), weight, x))
		decrement := floats.Norm(slope, 2)
		if decrement < goal || decrement < 0.1 && decrement > last/2 {
			return x, true
		}
		x, last = plus(x, -1/(1+decrement), quotient(blas.NoTrans, u, slope)), decrement
	}
	return x, false
}

// conjugate returns the x with −g(x) = z. It exists if z is inside the dual
// cone, which a decrement below 1 already proves.
func (c *custom) conjugate(z, start []float64, goal float64) (x []float64, ok bool) {
	along := dot(z, start)
	if !(along > 0) {
		return nil, false
	}
	return c.minimise(floats.ScaleTo(make([]float64, c.dim), c.Degree()/along, start), z, 0, goal)
}

func (c *custom) centre(lo, hi int, s, z []float64, mu, ratio float64) {
	size := math.Sqrt(mu * ratio)
	for k := lo; k < hi; k++ {
		s, z := c.at(s, k), c.at(z, k)
		target := plus(s, -ratio, z)
		floats.Scale(1/size, target)
		x := c.Interior()
		// This follows the minimisers of t·F(x) + ½‖x − target‖² as t falls to 1.
		for t := max(1, dot(target, target)); ; t = max(1, t/4) {
			next, ok := c.minimise(x, floats.ScaleTo(s, -1/t, target), 1/t, 1e-6)
			if ok {
				x = next
			}
			if !ok || t == 1 {
				break
			}
		}
		e, _ := c.expand(x)
		floats.ScaleTo(s, size, x)
		floats.ScaleTo(z, -mu/size, e.gradient)
		c.shadows[k] = x
	}
}

func (c *custom) barrier(lo, hi int, s []float64) (sum float64) {
	for k := lo; k < hi; k++ {
		e, interior := c.expand(c.at(s, k))
		if sum += e.value; !interior {
			return infinity
		}
	}
	return sum
}

func (c *custom) gradient(lo, hi int, dst, s []float64) {
	for k := lo; k < hi; k++ {
		e, _ := c.expand(c.at(s, k))
		copy(c.at(dst, k), e.gradient)
	}
}

func (c *custom) proximity(lo, hi int, s, z []float64) (barriers, worst float64) {
	for k := lo; k < hi; k++ {
		e, interior := c.expand(c.at(s, k))
		if !interior {
			return infinity, infinity
		}
		x, ok := c.conjugate(c.at(z, k), c.at(s, k), 1e-9)
		if !ok {
			return infinity, infinity
		}
		dual, _ := c.expand(x)
		barriers += e.value - dual.value - c.Degree()
		worst = max(worst, -dot(x, e.gradient)/c.Degree())
	}
	return barriers, worst
}

func (c *custom) maxStep(lo, hi int, v, dv []float64, limit float64, dual bool) float64 {
	for k := lo; k < hi; k++ {
		inside := func(step float64) bool {
			point := plus(c.at(v, k), step, c.at(dv, k))
			if !dual {
				return c.inside(point)
			}
			_, ok := c.conjugate(point, c.shadows[k], 0.9)
			return ok
		}
		if !inside(limit) {
			limit = lastInside(limit, inside)
		}
	}
	return limit
}

// scale makes the update of [twoSecants], in any dimension.
func (c *custom) scale(lo, hi int, s, z []float64) bool {
	for k := lo; k < hi; k++ {
		e, interior := c.expand(c.at(s, k))
		shadow, ok := c.conjugate(c.at(z, k), c.at(s, k), 1e-9)
		if !interior || !ok {
			return false
		}
		u := upperRoot(e.hessian, 0)
		s, z := product(blas.NoTrans, u, c.at(s, k)), quotient(blas.Trans, u, c.at(z, k))
		mu := dot(s, z) / c.Degree()
		m := symmetric.New(c.dim)
		add := func(t float64, x []float64) {
			for i, v := range x {
				kernel.Axpy(t*v, x, m.Row(i))
			}
		}
		add(-mu/dot(s, s), s)
		add(1/dot(s, z), z)
		ds, dz := plus(s, -mu, product(blas.NoTrans, u, shadow)), plus(z, -mu, quotient(blas.Trans, u, plus(make([]float64, c.dim), -1, e.gradient)))
		ds, dz = plus(ds, -dot(ds, z)/dot(s, z), s), plus(dz, -dot(dz, s)/dot(s, z), z)
		if curvature := dot(ds, dz); curvature > 1e-6*mu {
			across := plus(ds, -dot(ds, s)/dot(s, s), s)
			add(-mu/dot(across, across), across)
			add(1/curvature, dz)
		}
		c.roots[k], c.shadows[k] = symmetric.New(c.dim), shadow
		kernel.Gemm(blas.NoTrans, blas.NoTrans, 1, upperRoot(m, mu), u, 0, c.roots[k])
	}
	return true
}

func (c *custom) scaleHessian(lo, hi int, s []float64, mu float64) bool {
	for k := lo; k < hi; k++ {
		e, interior := c.expand(c.at(s, k))
		if !interior {
			return false
		}
		c.roots[k], c.shadows[k] = upperRoot(e.hessian, 0), slices.Clone(c.at(s, k))
		floats.Scale(math.Sqrt(mu), c.roots[k].Data)
	}
	return true
}

func (c *custom) mul(lo, hi int, dst, v []float64) {
	for k := lo; k < hi; k++ {
		copy(c.at(dst, k), product(blas.Trans, c.roots[k], product(blas.NoTrans, c.roots[k], c.at(v, k))))
	}
}

func (c *custom) mulInverse(lo, hi int, dst, v []float64) {
	for k := lo; k < hi; k++ {
		copy(c.at(dst, k), c.at(v, k))
		kernel.CholeskySolve(c.roots[k], c.at(dst, k))
	}
}

func (c *custom) root(dst []float64, k int) { copy(dst, c.roots[k].Data) }

func (c *custom) inverseRoot(dst []float64, k int) {
	inverse := kernel.View(c.dim, c.dim, dst[:c.dim*c.dim])
	clear(inverse.Data)
	for i := range c.dim {
		inverse.Row(i)[i] = 1
	}
	kernel.Trsm(blas.Left, blas.Upper, blas.NoTrans, blas.NonUnit, c.roots[k], inverse)
}

func (c *custom) secondOrderTerm(lo, hi int, dst, s, ds, dz []float64) {
	// The stride is in the Hessian's norm, so the four points stay inside the cone.
	const stride = 0.01
	for k := lo; k < hi; k++ {
		dst, s, a := c.at(dst, k), c.at(s, k), c.at(ds, k)
		e, _ := c.expand(s)
		u := upperRoot(e.hessian, 0)
		b := quotient(blas.Trans, u, c.at(dz, k))
		sizeA, sizeB := floats.Norm(product(blas.NoTrans, u, a), 2), floats.Norm(b, 2)
		if clear(dst); sizeA == 0 || sizeB == 0 {
			continue
		}
		kernel.Trsv(blas.NoTrans, u, b)
		for _, signs := range [][2]float64{{1, 1}, {-1, -1}, {1, -1}, {-1, 1}} {
			e, _ := c.expand(plus(plus(s, signs[0]*stride/sizeA, a), signs[1]*stride/sizeB, b))
			floats.AddScaled(dst, -signs[0]*signs[1]*sizeA*sizeB/(8*stride*stride), e.gradient)
		}
	}
}

func (c *custom) recentre(lo, hi int, dst, s, trialS, trialZ []float64, mu float64) {
	c.gradient(lo, hi, dst, s)
	for k := lo; k < hi; k++ {
		floats.Scale(-towardsBand(dot(c.at(trialS, k), c.at(trialZ, k))/c.Degree(), mu), c.at(dst, k))
	}
}
