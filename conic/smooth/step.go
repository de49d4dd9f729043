package smooth

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// point is an iterate, or a change to one. The slices but x have an entry for
// each function. The objective's multiplier is 1, and only inequalities have slacks.
type point struct {
	x, values, s, z []float64
	tau, kappa      float64 // Of the embedding. An iterate is kept divided by its τ.
}

func (o *oracle) newPoint() point {
	p := point{x: make([]float64, o.n)}
	vec.Make(len(o.functions), &p.values, &p.s, &p.z)
	return p
}

func (d *point) add(factor float64, e point) {
	floats.AddScaled(d.x, factor, e.x)
	floats.AddScaled(d.s, factor, e.s)
	floats.AddScaled(d.z, factor, e.z)
}

func (d *point) scale(factor float64) {
	d.add(factor-1, *d)
	d.tau, d.kappa = factor*d.tau, factor*d.kappa
}

func (p *point) gap() float64 { return floats.Dot(p.s, p.z) + p.kappa }

// begin shifts the constraints that the start does not clearly satisfy. It sets
// the multipliers for a μ as large as the violations and as what the objective
// may gain, and returns that μ.
func (r *run) begin() float64 {
	sizes := slices.Repeat([]float64{1 + vec.MaxAbs(r.x)}, r.n)
	_, mu := r.slope(0, sizes)
	mu = cmp.Or(mu, 1)
	for i := 1; i <= r.m; i++ {
		_, reach := r.slope(i, sizes)
		if reach > 0 {
			r.extent = max(r.extent, math.Abs(r.values[i])/reach)
		}
		if value := r.values[i]; value >= -1e-4*reach {
			r.shifts[i], mu = cmp.Or(2*max(value, 0)+reach, 1), max(mu, value)
		}
		r.s[i] = r.shifts[i] - r.values[i]
	}
	for i := 1; i <= r.m; i++ {
		r.z[i] = mu / r.s[i]
	}
	r.tilt = r.lagrangianGradient(r.z)
	return mu
}

// lift returns the factor by which a method without τ must raise μ, so that it
// is not small beside the gap that the shifts and the tilt still hide. Far below
// that, the path is curved and the steps are short.
func (r *run) lift(mu float64) float64 {
	return max(1, (r.violations()+r.tiltedGap())/float64(r.m+1)/(2*mu))
}

func (r *run) violations() float64 { return floats.Dot(r.z[1:], r.values[1:]) }

func (r *run) tiltedGap() float64 { return floats.Dot(r.tilt, r.start) - floats.Dot(r.tilt, r.x) }

// deviation returns what the Lagrangian's gradient has beyond a share of the tilt.
func (r *run) deviation(share float64) []float64 {
	gradient := r.lagrangianGradient(r.z)
	return floats.AddScaledTo(gradient, gradient, -share, r.tilt)
}

func (r *run) factorise(mu float64) error {
	r.iterations++
	return r.factor(r.ctx, &r.point, mu)
}

// lagrangianGradient returns the sum of the gradients, weighted by z.
func (r *run) lagrangianGradient(z []float64) []float64 {
	sum := make([]float64, r.n)
	r.gradients.AddMulVec(sum, 1, z)
	return sum
}

func (r *run) objectiveGradient() []float64 {
	return r.lagrangianGradient(slices.Concat([]float64{1}, r.none[1:]))
}

// direction solves for the change that takes the given amounts from the
// Lagrangian's gradient and from each fᵢ + sᵢ, and adds the given ones to each sᵢzᵢ.
func (r *run) direction(gradient, residuals, products []float64) point {
	b := slices.Concat(gradient, residuals[1:])
	for i := 1; i <= r.m; i++ {
		b[r.n+i-1] += products[i] / r.z[i]
	}
	floats.Scale(-1, b)
	r.solve(b)
	d := point{x: b[:r.n:r.n], z: slices.Concat([]float64{0}, b[r.n:]), s: make([]float64, len(r.s))}
	for i := 1; i <= r.m; i++ {
		d.s[i] = (products[i] - r.s[i]*d.z[i]) / r.z[i]
	}
	return d
}

// steps backs off from the longest step, at first gently. Where the functions are
// all but flat, Newton's direction is too long by very many orders.
func steps(longest float64) iter.Seq[float64] {
	return func(yield func(float64) bool) {
		for _, share := range []float64{1, 0.99, 0.96, 0.9, 0.8} {
			if !yield(share * longest) {
				return
			}
		}
		for step := 0.7 * longest; step > 1e-200 && yield(step); {
			if step *= 0.7; step < 1e-4 {
				step /= 2
			}
		}
	}
}

// try makes a trial point, which keeps a share of the shifts. It reports whether
// it lies in every domain and its slacks are positive.
func (r *run) try(dx []float64, step, share float64) bool {
	t := &r.trial
	if r.evaluate(t.values, floats.AddScaledTo(t.x, r.x, step, dx)) >= 0 {
		return false
	}
	for i, value := range r.values[:r.m+1] {
		slope, terms := r.slope(i, dx)
		_, size := r.slope(i, r.x)
		size += math.Abs(value) + math.Abs(t.values[i]) + step*terms
		bend := t.values[i] - value - step*slope
		if bend < -1e-6*(1+size) {
			r.nonConvex = fmt.Errorf("%s lies below a tangent: it is not convex, or its gradient is wrong", name(i))
		}
		r.bends[i] = max(0, bend-1e-14*size) // Less what rounding explains.
	}
	floats.ScaleTo(r.trialShifts, share, r.shifts)
	for i := 1; i <= r.m; i++ {
		if t.s[i] = r.trialShifts[i] - t.values[i]; !(t.s[i] > 0) {
			return false
		}
	}
	return true
}

// checkTangents looks to both sides of the start, where a wrong gradient shows on one.
func (r *run) checkTangents() error {
	random, dx := rand.New(rand.NewPCG(1, 1)), make([]float64, r.n)
	for j, x := range r.x {
		dx[j] = 1e-3 * (1 + math.Abs(x)) * random.NormFloat64()
	}
	r.try(dx, 1, 1)
	r.try(floats.ScaleTo(dx, -1, dx), 1, 1)
	return r.nonConvex
}

// decrement returns the square of a direction's length in the norm of the Newton system.
func (r *run) decrement(d point) float64 {
	sum := r.bend(d.x)
	for i := 1; i <= r.m; i++ {
		sum += r.z[i] * d.s[i] * d.s[i] / r.s[i]
	}
	return sum
}

// descend damps a step towards the minimum of the barrier function, by Armijo's rule.
func (r *run) descend(d point, mu float64) float64 {
	decrement := r.decrement(d)
	for step := range steps(1) {
		if !r.try(d.x, step, 1) {
			continue
		}
		// The rise above the tangent does not drown in the objective's rounding.
		rise := r.bends[0]
		for i := 1; i <= r.m; i++ {
			rise += mu * (step*d.s[i]/r.s[i] - math.Log(r.trial.s[i]/r.s[i]))
		}
		if rise <= step*(0.6*decrement+1e-2*mu) {
			return step
		}
	}
	return 0
}

// move makes the trial point the iterate, if a step led there.
func (r *run) move(step float64) error {
	if r.nonConvex != nil || step == 0 {
		return cmp.Or(r.nonConvex, errStalled)
	}
	r.previous = append(r.previous[:0], r.x...)
	r.point, r.trial, r.shifts, r.trialShifts = r.trial, r.point, r.trialShifts, r.shifts
	r.z[0] = 1
	return r.differentiate(r.x)
}
