package cone

import (
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// block is the mathematics of one batch. Each method works on the cones from lo
// up to hi, takes vectors of the whole batch, and may run beside calls on other
// cones. The comments on [Product] say what they do.
type block interface {
	degree() float64 // Of one cone.
	centre(lo, hi int, s, z []float64, mu, ratio float64)
	barrier(lo, hi int, s []float64) float64
	gradient(lo, hi int, dst, s []float64)
	proximity(lo, hi int, s, z []float64) (barriers, worst float64)
	maxStep(lo, hi int, v, dv []float64, limit float64, dual bool) float64

	scale(lo, hi int, s, z []float64) bool
	scaleHessian(lo, hi int, s []float64, mu float64) bool
	mul(lo, hi int, dst, v []float64)
	mulInverse(lo, hi int, dst, v []float64)
	secondOrderTerm(lo, hi int, dst, s, ds, dz []float64)
	recentre(lo, hi int, dst, s, trialS, trialZ []float64, mu float64)
}

// Product is a product of native cones, with the scaling that a method last
// gave it. F is the sum of the cones' barriers, g its gradient, H its Hessian,
// F* its conjugate and ν its degree. The work is spread over the processors,
// and the results do not depend on their number. A Product serves one method at
// a time.
type Product struct {
	scalings []Scaling
	tasks    []task
	results  [][2]float64
	degree   float64
	rows     int
}

// task is a run of cones that one goroutine handles.
type task struct {
	*Scaling
	lo, hi int
}

func (t task) of(v []float64) []float64 { return v[t.Offset : t.Offset+t.Len()] }

// NewProduct returns the product of valid, native batches.
func NewProduct(batches []Batch) *Product {
	p := &Product{scalings: make([]Scaling, len(batches))}
	for i, b := range batches {
		w := &p.scalings[i]
		*w = Scaling{Batch: b, Offset: p.rows, block: newBlock(b)}
		p.rows += b.Len()
		p.degree += float64(b.Count) * w.block.degree()
		for lo := 0; lo < b.Count; lo += w.chunkSize() {
			p.tasks = append(p.tasks, task{w, lo, min(b.Count, lo+w.chunkSize())})
		}
	}
	p.results = make([][2]float64, len(p.tasks))
	return p
}

func newBlock(b Batch) block {
	switch b.Kind {
	case KindZero:
		return zero{}
	case KindOrthant:
		return &orthant{w: make([]float64, b.Count)}
	case KindSecondOrder:
		return newSecondOrder(b.Dim, b.Count)
	case KindPower:
		return newTriples(newPower(b.Alpha), b.Count)
	case KindExponential:
		return newTriples(exponential{}, b.Count)
	case KindSemidefinite:
		return newSemidefinite(b.Order(), b.Count)
	case KindCustom:
		return newCustom(b)
	}
	panic(fmt.Sprintf("cone: %v cones are not native", b.Kind))
}

// chunkSize returns how many cones make enough work for a goroutine.
func (w Scaling) chunkSize() int {
	switch w.Kind {
	case KindPower, KindExponential:
		return 512
	case KindCustom:
		return 32
	case KindSemidefinite:
		return max(1, 1024/w.Dim)
	}
	return max(1, 8192/w.Dim)
}

func (w Scaling) chunks(body func(lo, hi int)) {
	if w.Count <= w.chunkSize() {
		body(0, w.Count)
		return
	}
	parallel.Chunks(w.Count, w.chunkSize(), func(_, lo, hi int) { body(lo, hi) })
}

// serialRows is the size below which starting goroutines costs more than it saves.
const serialRows = 2000

// gather runs every task and returns what each gave.
func (p *Product) gather(body func(t task) (float64, float64)) [][2]float64 {
	run := func(_, i int) { p.results[i][0], p.results[i][1] = body(p.tasks[i]) }
	if p.rows < serialRows {
		for i := range p.tasks {
			run(0, i)
		}
	} else {
		parallel.For(len(p.tasks), run)
	}
	return p.results
}

// total returns the sum of the tasks' first results and the largest second one.
func (p *Product) total(body func(t task) (float64, float64)) (sum, largest float64) {
	largest = math.Inf(-1)
	for _, r := range p.gather(body) {
		sum, largest = sum+r[0], max(largest, r[1])
	}
	return sum, largest
}

func (p *Product) each(body func(t task)) {
	p.gather(func(t task) (float64, float64) { body(t); return 0, 0 })
}

func (p *Product) all(body func(t task) bool) bool {
	failures, _ := p.total(func(t task) (float64, float64) {
		if body(t) {
			return 0, 0
		}
		return 1, 0
	})
	return failures == 0
}

// Degree returns ν. A ray counts 1, a second-order cone 2, an exponential cone
// 3, a power cone 4 and a semidefinite cone its order.
func (p *Product) Degree() float64 { return p.degree }

// Scalings returns a view of W for each batch.
func (p *Product) Scalings() []Scaling { return p.scalings }

// Centre moves any s and z to the pair on the central path, z = −μg(s), that
// has the same s − ratio×z. The ratio says how much of s one unit of z is worth.
// From zeros, with μ and ratio 1, it gives the cones' unit point. In a zero
// batch it clears s and keeps z.
func (p *Product) Centre(s, z []float64, mu, ratio float64) {
	p.each(func(t task) { t.block.centre(t.lo, t.hi, t.of(s), t.of(z), mu, ratio) })
}

// Admit replaces s and z with another pair, in each cone where that is interior.
func (p *Product) Admit(s, z, otherS, otherZ []float64) {
	p.each(func(t task) {
		for k := t.lo; k < t.hi; k++ {
			if _, worst := t.block.proximity(k, k+1, t.of(otherS), t.of(otherZ)); worst < infinity {
				lo := t.Offset + k*t.Dim
				copy(s[lo:lo+t.Dim], otherS[lo:])
				copy(z[lo:lo+t.Dim], otherZ[lo:])
			}
		}
	})
}

// Barrier returns F(s), which is +Inf unless s is interior.
func (p *Product) Barrier(s []float64) float64 {
	sum, _ := p.total(func(t task) (float64, float64) { return t.block.barrier(t.lo, t.hi, t.of(s)), 0 })
	return sum
}

// Gradient sets dst = g(s) for an interior s.
func (p *Product) Gradient(dst, s []float64) {
	p.each(func(t task) { t.block.gradient(t.lo, t.hi, t.of(dst), t.of(s)) })
}

// Proximity measures how far a pair is from the point of the central path at μ.
// The first measure is F(s) + F*(z) + ν log μ + ν, which is Nesterov's Ω if μ is
// s·z/ν. The second is the largest μ·g(s)·g*(z)/ν of any one cone. On the path
// they are 0 and 1, and outside the cones both are +Inf.
func (p *Product) Proximity(s, z []float64, mu float64) (omega, worst float64) {
	omega, worst = p.total(func(t task) (float64, float64) { return t.block.proximity(t.lo, t.hi, t.of(s), t.of(z)) })
	if omega += p.degree * (math.Log(mu) + 1); !(omega < math.Inf(1)) {
		return math.Inf(1), math.Inf(1)
	}
	return omega, mu * max(worst, 0)
}

// MaxStep returns the longest step, up to a finite limit, from an interior s
// along ds that stays in the cones. It is exact for orthants and second-order
// cones, and within about a thousandth for the others.
func (p *Product) MaxStep(s, ds []float64, limit float64) float64 {
	return p.maxStep(s, ds, limit, false)
}

// MaxDualStep is MaxStep for the dual cones.
func (p *Product) MaxDualStep(z, dz []float64, limit float64) float64 {
	return p.maxStep(z, dz, limit, true)
}

func (p *Product) maxStep(v, dv []float64, limit float64, dual bool) float64 {
	_, negated := p.total(func(t task) (float64, float64) {
		return 0, -t.block.maxStep(t.lo, t.hi, t.of(v), t.of(dv), limit, dual)
	})
	return min(limit, -negated)
}

// Scale chooses W so that Ws = z, and reports whether the pair is interior.
// Where it can, W is H(w) at Nesterov's scaling point w.
func (p *Product) Scale(s, z []float64) bool {
	return p.all(func(t task) bool { return t.block.scale(t.lo, t.hi, t.of(s), t.of(z)) })
}

// ScaleHessian sets W = μH(s), and reports whether s is interior.
func (p *Product) ScaleHessian(s []float64, mu float64) bool {
	return p.all(func(t task) bool { return t.block.scaleHessian(t.lo, t.hi, t.of(s), mu) })
}

// Mul sets dst = Wv, and 0 in zero batches. The two may be the same slice.
func (p *Product) Mul(dst, v []float64) {
	p.each(func(t task) { t.block.mul(t.lo, t.hi, t.of(dst), t.of(v)) })
}

// SecondOrderTerm sets dst to η, what a step (ds, dz) from s adds to the
// linearised centring condition: Mehrotra's term in orthants and second-order
// cones, and −½F‴(s)[ds, H(s)⁻¹dz] in the others. Scale must have been called at s.
func (p *Product) SecondOrderTerm(dst, s, ds, dz []float64) {
	p.each(func(t task) { t.block.secondOrderTerm(t.lo, t.hi, t.of(dst), t.of(s), t.of(ds), t.of(dz)) })
}

// Recentre sets dst to Gondzio's correction: the change in dz + W·ds that brings
// the outlying products of a trial pair back towards μ. The trial pair may lie
// outside the cones. Scale must have been called at s.
func (p *Product) Recentre(dst, s, trialS, trialZ []float64, mu float64) {
	p.each(func(t task) { t.block.recentre(t.lo, t.hi, t.of(dst), t.of(s), t.of(trialS), t.of(trialZ), mu) })
}
