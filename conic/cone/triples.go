package cone

import "math"

// triples is a batch of power or exponential cones.
type triples struct {
	shape curved
	roots []root3 // The root of each cone's W.
	at    []local // The barrier at the s of the last scaling.
}

func newTriples(shape curved, count int) *triples {
	return &triples{shape: shape, roots: make([]root3, count), at: make([]local, count)}
}

func (c *triples) degree() float64 { return c.shape.degree() }

func (c *triples) centre(lo, hi int, s, z []float64, mu, ratio float64) {
	var at local
	size := math.Sqrt(mu * ratio)
	for k := lo; k < hi; k++ {
		c.smooth(&at, load3(s, k).plus(-ratio, load3(z, k)).times(1/size))
		at.s.times(size).store(s, k)
		at.shadow().times(mu/size).store(z, k)
	}
}

// smooth loads the x with x + g(x) = target, the minimiser of F(x) + ½‖x − target‖².
// It follows the minimisers of t·F(x) + ½‖x − target‖² as t falls to 1.
func (c *triples) smooth(at *local, target vec3) {
	t := max(1, target.dot(target))
	c.shape.load(at, c.shape.unit().times(math.Sqrt(t)))
	var next local
	for range 200 {
		// With H = RᵀR, the Newton matrix is Rᵀ(I + R⁻ᵀR⁻¹/t)R.
		r, m := at.root(), identity3(1)
		for _, axis := range axes3 {
			m.add(1/t, r.solveT(axis))
		}
		inner, ok := m.root()
		descent := inner.solveT(r.solveT(at.shadow().plus(1/t, target.plus(-1, at.s))))
		decrement := descent.norm()
		if !ok || !c.shape.load(&next, at.s.plus(1/(1+decrement), r.solve(inner.solve(descent)))) {
			return
		}
		*at = next
		if t == 1 && decrement < 1e-4 || at.above*at.s.norm() > 1e11 || at.below*at.s.norm() > 1e11 {
			return
		}
		if decrement < 1 {
			t = max(1, t/4)
		}
	}
}

func (c *triples) barrier(lo, hi int, s []float64) float64 {
	var at local
	logs := newLogSum()
	for k := lo; k < hi; k++ {
		if !c.shape.load(&at, load3(s, k)) {
			return infinity
		}
		logs.add(at.volume())
	}
	return -logs.value()
}

func (c *triples) gradient(lo, hi int, dst, s []float64) {
	for k := lo; k < hi; k++ {
		c.loaded(k, load3(s, k)).shadow().times(-1).store(dst, k)
	}
}

// loaded returns the barrier's terms in cone k, which are kept from call to call.
func (c *triples) loaded(k int, s vec3) *local {
	if c.at[k].s != s {
		c.shape.load(&c.at[k], s)
	}
	return &c.at[k]
}

func (c *triples) proximity(lo, hi int, s, z []float64) (barriers, worst float64) {
	var at local
	logs, nu := newLogSum(), c.degree()
	for k := lo; k < hi; k++ {
		x, volume := c.shape.conjugate(load3(z, k))
		if volume == 0 || !c.shape.load(&at, load3(s, k)) {
			return infinity, infinity
		}
		logs.add(volume / at.volume())
		worst = max(worst, x.dot(at.shadow())/nu)
	}
	return logs.value() - nu*float64(hi-lo), worst
}

func (c *triples) maxStep(lo, hi int, v, dv []float64, limit float64, dual bool) float64 {
	inside := c.shape.inside
	if dual {
		inside = c.shape.insideDual
	}
	for k := lo; k < hi; k++ {
		if v, dv := load3(v, k), load3(dv, k); !inside(v.plus(limit, dv)) {
			limit = lastInside(limit, func(step float64) bool { return inside(v.plus(step, dv)) })
		}
	}
	return limit
}

func (c *triples) scale(lo, hi int, s, z []float64) bool {
	var trial local
	for k := lo; k < hi; k++ {
		at, z := &c.at[k], load3(z, k)
		shadow, volume := c.shape.conjugate(z)
		if volume == 0 || !c.shape.load(at, load3(s, k)) {
			return false
		}
		root, ok := c.scalingPoint(&trial, at.s, z, shadow)
		if !ok {
			if root, ok = twoSecants(at, z, shadow); !ok {
				return false
			}
		}
		c.roots[k] = root
	}
	return true
}

// scalingSteps limits the search for a scaling point.
const scalingSteps = 4

// scalingPoint looks for Nesterov's w, with H(w)s = z, by Newton's method on
// z·w − g(w)·s. It returns the root of H(w), corrected to map s to z exactly.
// That function is not convex everywhere, so the search may fail.
func (c *triples) scalingPoint(at *local, s, z, shadow vec3) (root root3, ok bool) {
	size := math.Sqrt(s.dot(z) / c.degree())
	w := s.times(0.5/size).plus(0.5*size, shadow)
	for range scalingSteps {
		if !c.shape.load(at, w) {
			break
		}
		// In the coordinates of r, H(w) is the identity.
		r := at.root()
		localS, localZ := r.mul(s), r.solveT(z)
		miss := localS.plus(-1, localZ)
		if miss.norm() <= 1e-3*localZ.norm() {
			return oneSecant(&r, 1, localS, localZ)
		}
		var columns [3]vec3
		for i, axis := range axes3 {
			columns[i] = r.solveT(at.third(s, r.solve(axis))).times(2)
		}
		hessian := sym3{columns[0].u, columns[0].v, columns[1].v, columns[0].w, columns[1].w, columns[2].w}
		inner, convex := hessian.root()
		if !convex {
			break
		}
		step := inner.solve(inner.solveT(miss))
		w = w.plus(1/max(1, 2*step.norm()), r.solve(step))
	}
	return root, false
}

// oneSecant returns the root of the BFGS update of μRᵀR that maps s to z, both
// given in the coordinates of R.
func oneSecant(r *root3, mu float64, s, z vec3) (root3, bool) {
	m := identity3(mu)
	m.add(-mu/s.dot(s), s)
	m.add(1/s.dot(z), z)
	inner, ok := m.root()
	return inner.times(r), ok
}

// twoSecants returns the root of the update of μH(s) that maps s to z and the
// shadow −g*(z) to −g(s), after Dahl and Andersen. On the central path the two
// conditions are one.
func twoSecants(at *local, z, shadow vec3) (root3, bool) {
	r := at.root()
	s, z, shadow := r.mul(at.s), r.solveT(z), r.mul(shadow)
	mu := s.dot(z) / s.dot(s)
	// In these coordinates −g(s) is s. Rounding must not leave a part of ds along z.
	ds, dz := s.plus(-mu, shadow), z.plus(-mu, s)
	ds = ds.plus(-ds.dot(z)/s.dot(z), s)
	if curvature, normal := ds.dot(dz), s.cross(ds); curvature > 1e-7*mu && curvature > 1e-4*ds.norm()*dz.norm() {
		var m sym3
		m.add(1/s.dot(z), z)
		m.add(1/curvature, dz)
		m.add(mu/normal.dot(normal), normal)
		if inner, ok := m.root(); ok {
			return inner.times(&r), true
		}
	}
	return oneSecant(&r, mu, s, z)
}

func (c *triples) scaleHessian(lo, hi int, s []float64, mu float64) bool {
	for k := lo; k < hi; k++ {
		if !c.shape.load(&c.at[k], load3(s, k)) {
			return false
		}
		root := c.at[k].root()
		c.roots[k] = root.scaled(math.Sqrt(mu))
	}
	return true
}

func (c *triples) mul(lo, hi int, dst, v []float64) {
	for k := lo; k < hi; k++ {
		r := &c.roots[k]
		r.mulT(r.mul(load3(v, k))).store(dst, k)
	}
}

func (c *triples) mulInverse(lo, hi int, dst, v []float64) {
	for k := lo; k < hi; k++ {
		r := &c.roots[k]
		r.solve(r.solveT(load3(v, k))).store(dst, k)
	}
}

func (c *triples) root(dst []float64, k int) {
	for i, axis := range axes3 {
		c.roots[k].mulT(axis).store(dst, i)
	}
}

func (c *triples) inverseRoot(dst []float64, k int) {
	for i, axis := range axes3 {
		c.roots[k].solveT(axis).store(dst, i)
	}
}

func (c *triples) secondOrderTerm(lo, hi int, dst, s, ds, dz []float64) {
	for k := lo; k < hi; k++ {
		at := c.loaded(k, load3(s, k))
		r := at.root()
		at.third(load3(ds, k), r.solve(r.solveT(load3(dz, k)))).store(dst, k)
	}
}

func (c *triples) recentre(lo, hi int, dst, s, trialS, trialZ []float64, mu float64) {
	for k := lo; k < hi; k++ {
		at := c.loaded(k, load3(s, k))
		product := load3(trialS, k).dot(load3(trialZ, k)) / c.degree()
		at.shadow().times(towardsBand(product, mu)).store(dst, k)
	}
}
