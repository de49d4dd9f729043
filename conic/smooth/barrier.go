package smooth

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
)

// Barrier is the primal barrier method. It minimises f₀ − μ Σ log(−fᵢ) by
// Newton's method, for falling μ, and goes from one minimum towards the next along
// the path's tangent. It needs several times as many iterations as the others.
//
// A constraint that the start does not satisfy is shifted so that it does. The
// shifts, and the residuals of the equations, fall with μ until a whole step
// removes them; from then on every iterate is strictly feasible. A linear term,
// which falls with μ too, makes the start the first minimum, and gives the
// barrier function a minimum where the set of optima is unbounded.
func Barrier(ctx context.Context, p *Problem, settings conic.Settings) (*conic.Result, error) {
	return solve(ctx, p, settings, func(r *run) error { return (&barrier{r, r.begin()}).follow() })
}

// deepestCut is the least share of μ that a step leaves.
const deepestCut = 0.05

type barrier struct {
	*run
	mu float64
}

func (b *barrier) follow() error {
	for step := 0.0; ; {
		if err := b.factorise(b.mu); err != nil {
			return err
		}
		newton := b.direction(b.deviation(1), b.none, b.none)
		estimates := b.multipliers(newton)
		if !b.observe(estimates, step) {
			return nil
		}
		copy(b.trial.z, estimates)
		if step = 0; b.centred(newton) {
			step = b.advance(newton)
		}
		if step == 0 {
			step = b.descend(newton, b.mu)
		}
		for i := 1; i <= b.m; i++ {
			b.trial.z[i] = b.mu / b.trial.s[i]
		}
		if err := b.move(step); err != nil {
			return err
		}
	}
}

// multipliers returns those that the Newton step implies, which are much better than μ/s.
func (b *barrier) multipliers(newton point) []float64 {
	z := floats.AddTo(make([]float64, len(b.z)), b.z, newton.z)
	for i := 1; i <= b.m; i++ {
		z[i] = max(z[i], 0)
	}
	return z
}

func (b *barrier) centred(newton point) bool {
	radius := 0.25
	if b.nearProof() {
		radius = proofRadius
	}
	return b.decrement(newton) <= radius*b.mu
}

// advance adds the tangent to the Newton step, and goes as far as every slack keeps half of what that promises.
func (b *barrier) advance(newton point) float64 {
	residuals := floats.AddTo(make([]float64, len(b.s)), b.values, b.s)
	d := b.direction(floats.ScaleTo(make([]float64, b.n), 1-deepestCut, b.tilt), residuals, slices.Repeat([]float64{(deepestCut - 1) * b.mu}, len(b.s)))
	d.add(1, newton)
	bend := b.bend(d.x)
	for step := range steps(1) {
		cut := 1 - step*(1-deepestCut)
		fits := b.try(d.x, step, 1-step) && b.bends[0] <= step*(step*bend+b.mu)
		for i := 1; i <= b.m && fits; i++ {
			fits = b.trial.s[i] >= max(0.5*(b.s[i]+step*d.s[i]), 0.2*cut*b.s[i])
		}
		if fits {
			b.mu *= cut * b.lift(b.mu)
			floats.Scale(cut, b.tilt)
			floats.AddScaledTo(b.trial.z, b.z, step, d.z)
			return step
		}
	}
	return 0
}
