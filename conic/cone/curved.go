package cone

import "math"

// curved is the power cone or the exponential cone. Both lie under a concave,
// homogeneous height p(u, v), and their barriers are
//
//	−log(p − w) − log(p + w) − log u − log v    (power, p = u^α·v^(1−α))
//	−log(p − w) − log u − log v                 (exponential, p = v·log(u/v))
type curved interface {
	degree() float64
	// load fills in the barrier's terms at s and reports whether s is interior.
	load(at *local, s vec3) bool
	inside(s vec3) bool
	insideDual(z vec3) bool
	// conjugate returns the x with −g(x) = z and exp(−F(x)), or 0 unless z is interior.
	conjugate(z vec3) (x vec3, volume float64)
	// unit returns the point that equals −g of itself, roughly.
	unit() vec3
}

// local holds the terms of a curved cone's barrier at one point. The height's
// Hessian is −bend·ddᵀ with d = (1/u, −1/v, 0).
type local struct {
	s            vec3
	invU, invV   float64
	pu, pv       float64 // The height's gradient.
	bend         float64
	bendU, bendV float64 // The gradient of log(bend).
	above, below float64 // 1/(p − w) and 1/(p + w); the exponential cone has no lower face.
}

// volume returns exp(−F).
func (l *local) volume() float64 {
	if l.below == 0 {
		return l.s.u * l.s.v / l.above
	}
	return l.s.u * l.s.v / (l.above * l.below)
}

// shadow returns −g.
func (l *local) shadow() vec3 {
	faces := l.above + l.below
	return vec3{faces*l.pu + l.invU, faces*l.pv + l.invV, l.below - l.above}
}

// root returns the root of the Hessian. Eliminating w first leaves a sum of
// positive terms in (u, v), so nothing cancels however near the boundary is.
func (l *local) root() root3 {
	a2, b2 := l.above*l.above, l.below*l.below
	ww := math.Sqrt(a2 + b2)
	tilt := (b2 - a2) / ww
	// What is left, in units of u and v, is I + slope·qqᵀ + twist·(1, −1)(1, −1)ᵀ.
	slope, twist := 4*a2/(a2+b2)*b2, l.bend*(l.above+l.below)
	qu, qv := l.pu*l.s.u, l.pv*l.s.v
	det := 1 + slope*(qu*qu+qv*qv) + 2*twist + slope*twist*(qu+qv)*(qu+qv)
	vv := math.Sqrt(1 + slope*qv*qv + twist)
	return root3{
		uu: math.Sqrt(det) / vv * l.invU,
		vu: (slope*qu*qv - twist) / vv * l.invU, vv: vv * l.invV,
		wu: tilt * l.pu, wv: tilt * l.pv, ww: ww,
	}
}

// third returns −½F‴[x, y].
func (l *local) third(x, y vec3) vec3 {
	xu, xv, yu, yv := x.u*l.invU, x.v*l.invV, y.u*l.invU, y.v*l.invV
	dx, dy := xu-xv, yu-yv
	px, py := l.pu*x.u+l.pv*x.v, l.pu*y.u+l.pv*y.v
	ax, ay := l.above*(px-x.w), l.above*(py-y.w)
	bx, by := l.below*(px+x.w), l.below*(py+y.w)
	half := l.bend / 2
	upper := l.above * (ax*ay + half*l.above*dx*dy)
	lower := l.below * (bx*by + half*l.below*dx*dy)
	twist := half * (l.above*(ax*dy+ay*dx) + l.below*(bx*dy+by*dx))
	// The height's own third derivative is the gradient of −bend·(d·x)(d·y).
	own := half * (l.above + l.below)
	return vec3{
		(upper+lower)*l.pu + (twist+xu*yu+own*(xu*dy+yu*dx))*l.invU - own*dx*dy*l.bendU,
		(upper+lower)*l.pv + (-twist+xv*yv-own*(xv*dy+yv*dx))*l.invV - own*dx*dy*l.bendV,
		lower - upper,
	}
}

// power is the cone u^α·v^β ≥ |w|, with β = 1 − α and Nesterov's barrier of degree 4.
type power struct {
	alpha, beta float64
	dualFactor  float64 // 1/(α^α·β^β).
	farOffset   float64 // What the conjugate's equation adds to ρ as ρ grows.
}

func newPower(alpha float64) *power {
	beta := 1 - alpha
	return &power{
		alpha: alpha, beta: beta,
		dualFactor: math.Pow(alpha, -alpha) * math.Pow(beta, -beta),
		farOffset:  alpha*math.Log1p(0.5/alpha) + beta*math.Log1p(0.5/beta),
	}
}

func (*power) degree() float64 { return 4 }

func (c *power) unit() vec3 { return vec3{math.Sqrt(1 + 2*c.alpha), math.Sqrt(1 + 2*c.beta), 0} }

func (c *power) height(u, v float64) float64 { return v * math.Exp(c.alpha*math.Log(u/v)) }

// exceeds reports whether the height is above w. The weighted harmonic mean is
// below the height and settles most cases without a logarithm.
func (c *power) exceeds(u, v, w float64) bool {
	return u > 0 && v > 0 && (u*v > 1.000001*w*(c.alpha*v+c.beta*u) || c.height(u, v) > w)
}

func (c *power) inside(s vec3) bool     { return c.exceeds(s.u, s.v, math.Abs(s.w)) }
func (c *power) insideDual(z vec3) bool { return c.exceeds(z.u, z.v, math.Abs(z.w)/c.dualFactor) }

func (c *power) load(at *local, s vec3) bool {
	if !(s.u > 0 && s.v > 0) {
		return false
	}
	p, invU, invV := c.height(s.u, s.v), 1/s.u, 1/s.v
	*at = local{
		s: s, invU: invU, invV: invV, pu: c.alpha * p * invU, pv: c.beta * p * invV,
		bend: c.alpha * c.beta * p, bendU: c.alpha * invU, bendV: c.beta * invV,
		above: 1 / (p - s.w), below: 1 / (p + s.w),
	}
	return p > math.Abs(s.w)
}

// conjugate reduces −g(x) = z to one equation in ρ = log(p/|w|) at x:
//
//	ρ + α·log(1 + e/α) + β·log(1 + e/β) = depth,   e = (1 − exp(−2ρ))/2,
//
// where depth is the same logarithm for z in the dual cone. The left side is
// concave with a slope between 1 and 3, which gives a close start.
func (c *power) conjugate(z vec3) (x vec3, volume float64) {
	if !(z.u > 0 && z.v > 0) {
		return x, 0
	}
	dualHeight := c.dualFactor * c.height(z.u, z.v)
	depth := min(math.Log(dualHeight/math.Abs(z.w)), 300)
	if !(depth > 0) {
		return x, 0
	}
	rho := max(depth/3, depth-c.farOffset)
	for range 30 {
		e := -math.Expm1(-2*rho) / 2
		miss := rho + c.alpha*math.Log1p(e/c.alpha) + c.beta*math.Log1p(e/c.beta) - depth
		a, b, de := 1/(c.alpha+e), 1/(c.beta+e), 1-2*e
		first := de * (c.alpha*a + c.beta*b)
		second := -2*first - de*de*(c.alpha*a*a+c.beta*b*b)
		step := miss / (1 + first - miss*second/(2+2*first)) // Halley's step.
		if rho -= step; math.Abs(step) < 1e-5*min(rho, 1) {
			break
		}
	}
	t := -2 / math.Expm1(-2*rho)
	x = vec3{u: (1 + c.alpha*t) / z.u, v: (1 + c.beta*t) / z.v}
	// The equation gives p at x without another power.
	p := t * math.Exp(depth-rho) / dualHeight
	x.w = -z.w * p * p / t
	return x, 2 * p * p / t * x.u * x.v
}

// exponential is the cone v·log(u/v) ≥ w, with the usual barrier of degree 3.
type exponential struct{}

func (exponential) degree() float64 { return 3 }

func (exponential) unit() vec3 { return vec3{1.290927709856958, 0.805102001584795, -0.827838399065679} }

func (exponential) inside(s vec3) bool { return s.u > 0 && s.v > 0 && s.v*math.Log(s.u/s.v) > s.w }

func (exponential) insideDual(z vec3) bool { return z.u > 0 && z.w < 0 && exponentialDepth(z) > 0 }

func exponentialDepth(z vec3) float64 { return 1 - z.v/z.w + math.Log(-z.u/z.w) }

func (exponential) load(at *local, s vec3) bool {
	if !(s.u > 0 && s.v > 0) {
		return false
	}
	log, invU, invV := math.Log(s.u/s.v), 1/s.u, 1/s.v
	room := s.v*log - s.w
	*at = local{s: s, invU: invU, invV: invV, pu: s.v * invU, pv: log - 1, bend: s.v, bendV: invV, above: 1 / room}
	return room > 0
}

// conjugate reduces −g(x) = z to r + log(1 + r) = depth, where r is (p − w)/v at x.
func (exponential) conjugate(z vec3) (x vec3, volume float64) {
	depth := exponentialDepth(z)
	if !(z.u > 0 && z.w < 0 && depth > 0) {
		return x, 0
	}
	r := depth / 2
	for range 30 {
		miss, a := r+math.Log1p(r)-depth, 1/(1+r)
		step := miss / (1 + a + miss*a*a/(2+2*a)) // Halley's step.
		if r -= step; math.Abs(step) < 1e-5*r {
			break
		}
	}
	x = vec3{u: (1 + 1/r) / z.u, v: -1 / (z.w * r)}
	x.w = x.v*math.Log(x.u/x.v) + 1/z.w
	return x, -x.u * x.v / z.w
}
