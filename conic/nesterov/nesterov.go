// Package nesterov solves conic problems over any cones by Nesterov's
// primal-dual method for nonsymmetric cones.
//
// The method rests on a scaling point w with H(w)s = z, on the predictor
// Δz + H(w)Δs = −z, and on the proximity Ω. [Classic] finds w as published, by
// Newton correctors and lifting. [Solve] finds it cone by cone for any interior
// pair, which lets it take long steps, and is the one to use.
package nesterov

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

var (
	// toBoundary is the share of the way to the boundary that a step may go.
	toBoundary = 0.99
	// widest is the largest μ·g(s)·g*(z)/ν that any cone may have after a step.
	widest = 100.0
	// shortStep is the length below which a more central direction is tried.
	shortStep = 0.1
	gondzio   = 0
	repeat    = 0
	verbose   = 0 > 0
)

// Solve is Nesterov's method with long steps, in a homogeneous embedding. It is
// a [conic.Method], and takes 200 iterations at most unless the settings differ.
func Solve(ctx context.Context, p *conic.Problem, settings conic.Settings) (*conic.Result, error) {
	return driver.Run(ctx, p, settings, 200, func(s *driver.Session) error { return newLongStep(s).run() })
}

// longStep is the state of Solve.
type longStep struct {
	*driver.Embedding
	mu                   float64
	predictor, direction *driver.Vector
	spare                *driver.Vector
	gradient, curvature  []float64 // g(s) and η.
	extra, change        []float64
	extraTau, share      float64
	centred              bool // Whether centring again would get nowhere, so that a short step is better.
}

func newLongStep(s *driver.Session) *longStep {
	m := &longStep{Embedding: driver.NewEmbedding(s, s.Start()), centred: true}
	m.predictor, m.direction, m.spare = s.NewVector(), s.NewVector(), s.NewVector()
	vec.Make(len(s.H), &m.gradient, &m.curvature, &m.extra, &m.change)
	return m
}

func (m *longStep) run() error {
	x, step := m.X, 0.0
	for m.Observe(x, step) {
		if m.stalled() || !m.Product.Scale(x.S, x.Z) {
			return driver.ErrStalled
		}
		if err := m.Factor(); err != nil {
			return err
		}
		if err := m.Predictor(m.predictor); err != nil {
			return err
		}
		left := 1 - m.MaxStep(m.predictor, 1)
		var err error
		if step, err = m.correct(left * min(left*left, 0.25)); err != nil {
			return err
		}
		if verbose {
			fmt.Printf("      aff %.3f step %.3f mu %.2e tau %.2e kappa %.2e\n", 1-left, step, m.mu, x.Tau, x.Kappa)
		}
		x.Add(step, m.direction)
	}
	return nil
}

// stalled reports whether the iterates have stopped getting better. Far from an
// answer the measures can rise for a while before they fall.
func (m *longStep) stalled() bool {
	return m.Idle >= 40 || m.Idle >= 6 && m.Flaw() < 1e-5
}

// correct finds the direction that aims at σμ, and its step. If the step is
// short it tries a more central direction, and then pure centring.
func (m *longStep) correct(sigma float64) (step float64, err error) {
	x, p := m.X, m.predictor
	m.mu = m.Mu()
	m.Product.Gradient(m.gradient, x.S)
	m.Product.SecondOrderTerm(m.curvature, x.S, p.S, p.Z)
	reach := 1 - sigma
	_ = reach
	for _, aim := range []struct{ sigma, curvature float64 }{{sigma, 1}, {max(sigma, 0.5), 0.1}, {1, 0}} {
		if aim.sigma == 1 && m.centred && step > 0 {
			break
		}
		vec.Combine(m.extra, -aim.sigma*m.mu, m.gradient, -aim.curvature, m.curvature)
		m.share, m.extraTau = 1-aim.sigma, aim.sigma*m.mu-aim.curvature*p.Tau*p.Kappa
		if err := m.Corrector(m.direction, m.share, m.extra, m.extraTau); err != nil {
			return 0, err
		}
		if err := m.improve(aim.sigma); err != nil {
			return 0, err
		}
		if err := m.Refine(m.direction, m.share); err != nil {
			return 0, err
		}
		if step = m.stepLength(m.direction); step >= shortStep {
			break
		}
	}
	if m.centred = m.share == 0; step == 0 {
		return 0, driver.ErrStalled
	}
	return step, nil
}

// improve adds Gondzio's correctors to the direction while they lengthen its step.
func (m *longStep) improve(sigma float64) error {
	if gondzio+repeat == 0 {
		return nil
	}
	step := m.MaxStep(m.direction, 1)
	for range repeat {
		if step > 0.9 {
			break
		}
		d := m.direction
		m.Product.SecondOrderTerm(m.change, m.X.S, d.S, d.Z)
		wt := min(1, step+0.3)
		vec.Combine(m.change, -sigma*m.mu, m.gradient, -wt, m.change)
		et := sigma*m.mu - wt*d.Tau*d.Kappa
		if err := m.Corrector(m.spare, m.share, m.change, et); err != nil {
			return err
		}
		longer := m.MaxStep(m.spare, 1)
		if longer < step {
			break
		}
		m.direction, m.spare, m.extra, m.change, m.extraTau, step = m.spare, m.direction, m.change, m.extra, et, longer
	}
	for range gondzio {
		if step > 0.9 {
			break
		}
		aim := min(1, step+0.5)
		trial := m.Trial(m.direction, aim)
		m.Product.Recentre(m.change, m.X.S, trial.S, trial.Z, m.mu*(1-aim*(1-sigma)))
		floats.AddScaledTo(m.change, m.extra, 1/aim, m.change)
		if err := m.Corrector(m.spare, m.share, m.change, m.extraTau); err != nil {
			return err
		}
		longer := m.MaxStep(m.spare, 1)
		if longer < step {
			break
		}
		m.direction, m.spare, m.extra, m.change = m.spare, m.direction, m.change, m.extra
		if longer < step+0.03 {
			break
		}
		step = longer
	}
	return nil
}

// stepLength goes most of the way to the boundary, then backs off until the
// point is near enough to the central path, as a whole and in every cone.
func (m *longStep) stepLength(d *driver.Vector) float64 {
	for step := toBoundary * m.MaxStep(d, 1/toBoundary); step > 1e-4; step *= 0.9 {
		if omega, worst := m.Proximity(m.Trial(d, step)); omega < m.Product.Degree()+1 && worst < widest {
			return step
		}
	}
	return 0
}
