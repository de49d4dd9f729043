package cone

import "math"

// vec3 is a point (u, v, w) of a three-dimensional cone. It is a struct so that
// it travels in registers.
type vec3 struct{ u, v, w float64 }

func load3(x []float64, k int) vec3 { x = x[3*k : 3*k+3]; return vec3{x[0], x[1], x[2]} }

func (a vec3) store(x []float64, k int)    { x = x[3*k : 3*k+3]; x[0], x[1], x[2] = a.u, a.v, a.w }
func (a vec3) dot(b vec3) float64          { return a.u*b.u + a.v*b.v + a.w*b.w }
func (a vec3) times(t float64) vec3        { return vec3{t * a.u, t * a.v, t * a.w} }
func (a vec3) plus(t float64, b vec3) vec3 { return vec3{a.u + t*b.u, a.v + t*b.v, a.w + t*b.w} }
func (a vec3) norm() float64               { return math.Sqrt(a.dot(a)) }

func (a vec3) cross(b vec3) vec3 {
	return vec3{a.v*b.w - a.w*b.v, a.w*b.u - a.u*b.w, a.u*b.v - a.v*b.u}
}

var axes3 = [3]vec3{{u: 1}, {v: 1}, {w: 1}}

// root3 is a lower triangular matrix R that stands for RᵀR. Near the boundary a
// Hessian is singular to working precision, but its root is not.
type root3 struct{ uu, vu, vv, wu, wv, ww float64 }

func (r *root3) mul(x vec3) vec3 {
	return vec3{r.uu * x.u, r.vu*x.u + r.vv*x.v, r.wu*x.u + r.wv*x.v + r.ww*x.w}
}

func (r *root3) mulT(x vec3) vec3 {
	return vec3{r.uu*x.u + r.vu*x.v + r.wu*x.w, r.vv*x.v + r.wv*x.w, r.ww * x.w}
}

func (r *root3) solve(x vec3) vec3 {
	u := x.u / r.uu
	v := (x.v - r.vu*u) / r.vv
	return vec3{u, v, (x.w - r.wu*u - r.wv*v) / r.ww}
}

func (r *root3) solveT(x vec3) vec3 {
	w := x.w / r.ww
	v := (x.v - r.wv*w) / r.vv
	return vec3{(x.u - r.vu*v - r.wu*w) / r.uu, v, w}
}

// times returns the product of r and q.
func (r *root3) times(q *root3) root3 {
	first, second := r.mul(vec3{q.uu, q.vu, q.wu}), r.mul(vec3{0, q.vv, q.wv})
	return root3{first.u, first.v, second.v, first.w, second.w, r.ww * q.ww}
}

func (r *root3) scaled(t float64) root3 {
	return root3{t * r.uu, t * r.vu, t * r.vv, t * r.wu, t * r.wv, t * r.ww}
}

// sym3 is the lower triangle of a symmetric matrix.
type sym3 root3

func identity3(t float64) sym3 { return sym3{uu: t, vv: t, ww: t} }

// add adds t·xxᵀ.
func (m *sym3) add(t float64, x vec3) {
	y := x.times(t)
	*m = sym3{m.uu + y.u*x.u, m.vu + y.v*x.u, m.vv + y.v*x.v, m.wu + y.w*x.u, m.wv + y.w*x.v, m.ww + y.w*x.w}
}

// root returns the root of m, and whether m is positive definite.
func (m *sym3) root() (r root3, ok bool) {
	r.ww = math.Sqrt(m.ww)
	r.wu, r.wv = m.wu/r.ww, m.wv/r.ww
	r.vv = math.Sqrt(m.vv - r.wv*r.wv)
	r.vu = (m.vu - r.wu*r.wv) / r.vv
	r.uu = math.Sqrt(m.uu - r.wu*r.wu - r.vu*r.vu)
	return r, r.uu > 0 && r.uu < infinity
}
