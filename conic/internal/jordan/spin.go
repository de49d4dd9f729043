package jordan

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// spin is a second-order cone. Its product is x∘y = (x·y, x₀y₁ + y₀x₁)/√2, and x
// has the eigenvalues (x₀ ± ‖x₁‖)/√2, whose squares add up to x·x. R is √β times a
// hyperbolic rotation, and comes from the Newton system's scaling.
type spin struct {
	scaling        cone.Scaling
	index          int
	symmetrisation Symmetrisation

	root      float64
	w         []float64
	s, lambda []float64
	tail      float64       // ‖λ₁‖.
	work      *[3][]float64 // Shared by the batch.
}

func newSpins(w cone.Scaling, symmetrisation Symmetrisation) []algebra {
	var work [3][]float64
	vec.Make(w.Dim, &work[0], &work[1], &work[2])
	spins := make([]algebra, w.Count)
	for k := range spins {
		spins[k] = &spin{scaling: w, index: k, symmetrisation: symmetrisation, lambda: make([]float64, w.Dim), work: &work}
	}
	return spins
}

func dot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// determinant returns the product of x's eigenvalues.
func determinant(x []float64) float64 { return (x[0]*x[0] - dot(x[1:], x[1:])) / 2 }

// multiply sets dst = x∘y. It may be either of them.
func multiply(dst, x, y []float64) {
	head, x0, y0 := dot(x, y)/math.Sqrt2, x[0]/math.Sqrt2, y[0]/math.Sqrt2
	vec.Combine(dst[1:], x0, y[1:], y0, x[1:])
	dst[0] = head
}

// divide replaces y by the solution of x∘dst = y.
func divide(y, x []float64) {
	y[0] = (x[0]*y[0] - dot(x[1:], y[1:])) / (math.Sqrt2 * determinant(x))
	vec.Combine(y[1:], math.Sqrt2/x[0], y[1:], -y[0]/x[0], x[1:])
}

// transform sets dst = Rv if the sign is 1, and R⁻¹v if it is −1. It may be v.
func (c *spin) transform(dst, v []float64, sign float64) {
	factor := c.root
	if sign < 0 {
		factor = 1 / factor
	}
	head := c.w[0]*v[0] + sign*dot(c.w[1:], v[1:])
	vec.Combine(dst[1:], factor, v[1:], factor*sign*(v[0]+head)/(1+c.w[0]), c.w[1:])
	dst[0] = factor * head
}

func (c *spin) adopt(values, s, _ []float64) bool {
	var beta float64
	beta, c.w = c.scaling.Lorentz(c.index)
	c.root, c.s = math.Sqrt(beta), append(c.s[:0], s...)
	c.scalePrimal(c.lambda, s)
	c.tail = math.Sqrt(dot(c.lambda[1:], c.lambda[1:]))
	values[0], values[1] = (c.lambda[0]+c.tail)/math.Sqrt2, (c.lambda[0]-c.tail)/math.Sqrt2
	return values[1] > 0
}

func (c *spin) scalePrimal(dst, ds []float64) { c.transform(dst, ds, 1) }
func (c *spin) scaleDual(dst, dz []float64)   { c.transform(dst, dz, -1) }
func (c *spin) unscaleDual(dst, v []float64)  { c.transform(dst, v, 1) }
func (c *spin) factored() bool                { return c.symmetrisation == NT }

func (c *spin) compose(dst, values []float64) {
	if clear(dst); c.tail > 0 {
		floats.ScaleTo(dst, (values[0]-values[1])/(math.Sqrt2*c.tail), c.lambda)
	}
	dst[0] = (values[0] + values[1]) / math.Sqrt2
}

func (*spin) products(dst, s, z []float64) bool {
	mean, size := dot(s, z)/2, determinant(s)
	both := size * determinant(z)
	dst[0] = mean + math.Sqrt(max(0, mean*mean-both))
	dst[1] = both / dst[0]
	return s[0] > 0 && size > 0
}

func (c *spin) cross(dst, ds, dz []float64) {
	u, v, w := c.work[0], c.work[1], c.work[2]
	switch c.symmetrisation {
	case NT:
		multiply(dst, ds, dz)
		divide(dst, c.lambda)
	case HKM: // The triple product of dz, ds and u = λ⁻¹.
		floats.ScaleTo(u, -1/determinant(c.lambda), c.lambda)
		u[0] = -u[0]
		clear(dst)
		add := func(sign float64, a, b, c []float64) {
			multiply(v, a, b)
			multiply(w, v, c)
			floats.AddScaled(dst, sign, w)
		}
		add(1, dz, ds, u)
		add(1, u, ds, dz)
		add(-1, dz, u, ds)
	case AHO:
		c.transform(u, ds, -1)
		c.transform(v, dz, 1)
		multiply(w, u, v)
		divide(w, c.s)
		c.scaleDual(dst, w)
	}
}
