// Package kernel holds the primal-dual methods that a kernel function ψ defines,
// after El Ghami (2005), for linear, second-order and semidefinite programs.
//
// Let v be the square roots of the complementary products over μ. Then Ψ = Σψ(vᵢ)
// measures the distance to the central path, and −ψ′(v) is the search direction,
// in the scaling of Nesterov and Todd. The method multiplies μ by 1 − θ, steps
// until Ψ is at most τ, and repeats. It runs in the self-dual embedding, so it
// needs no start and proves infeasibility and unboundedness.
package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
	"github.com/imrt-planner/imrt-planner/conic/internal/jordan"
	"github.com/imrt-planner/imrt-planner/conic/internal/line"
	"github.com/imrt-planner/imrt-planner/conic/internal/stall"
)

// Method is a kernel-function method. The zero value has the settings of the
// paper's experiments: ψ₁, θ = 0.99, τ = 1, and a line search.
type Method struct {
	Kernel Function
	// Theta is the share of μ that an update removes. It lies between 0 and 1.
	Theta float64
	// SmallUpdates sets θ to 1/(2√n) for n products, in place of Theta. That has
	// the best proven bound, and is slow.
	SmallUpdates bool
	// Tau is the Ψ up to which a point counts as centred. It is positive.
	Tau float64
	// DefaultStep takes the step of the paper's proofs, 1/ψ″(ρ(2δ)), in place of
	// the one that minimises Ψ. Here δ is ‖ψ′(v)‖/2 and ρ inverts −ψ′/2 below 1.
	// It is far shorter.
	DefaultStep bool
}

// Validate reports an option that is out of range, or a function that is no kernel.
func (m Method) Validate() error {
	switch {
	case !(m.Theta >= 0 && m.Theta < 1):
		return fmt.Errorf("theta must lie between 0 and 1, not at %g", m.Theta)
	case m.Theta != 0 && m.SmallUpdates:
		return errors.New("small updates choose theta themselves")
	case !(m.Tau >= 0 && m.Tau < math.Inf(1)):
		return fmt.Errorf("tau must be positive, not %g", m.Tau)
	case m.Kernel == nil:
		return nil
	}
	if k, ok := m.Kernel.(interface{ Validate() error }); ok {
		if err := k.Validate(); err != nil {
			return err
		}
	}
	k := m.Kernel
	if !(math.Abs(k.Value(1)) < 1e-9 && math.Abs(k.Slope(1)) < 1e-9 && k.Curvature(1) > 0 && k.Slope(0.5) < 0 && k.Slope(2) > 0) {
		return errors.New("a kernel function must be strictly convex, with its minimum of 0 at 1")
	}
	return nil
}

// Solve is a [conic.Method] for linear, second-order and semidefinite cones.
func (m Method) Solve(ctx context.Context, p *conic.Problem, settings conic.Settings) (*conic.Result, error) {
	if err := cmp.Or(m.Validate(), jordan.Check(p)); err != nil {
		return nil, err
	}
	return driver.Run(ctx, p, settings, 1_000_000, func(s *driver.Session) error {
		return newRun(m, jordan.NewNewton(s, jordan.NT)).iterate()
	})
}

// run is the state of Solve.
type run struct {
	Method
	*jordan.Newton
	direction *jordan.Direction
	rootMu    float64 // The square root of the target μ.
}

func newRun(m Method, n *jordan.Newton) *run {
	if m.Kernel == nil {
		m.Kernel = Psi1()
	}
	if m.SmallUpdates {
		m.Theta = 1 / (2 * math.Sqrt(float64(len(n.Values))))
	}
	m.Theta, m.Tau = cmp.Or(m.Theta, 0.99), cmp.Or(m.Tau, 1)
	return &run{Method: m, Newton: n, direction: n.NewDirection(), rootMu: math.Sqrt(n.Mu())}
}

func (r *run) iterate() error {
	watch := stall.Watch{Patient: r.DefaultStep}
	for step := 0.0; r.Observe(r.X, step); r.X.Add(step, r.direction.Vector) {
		if err := r.findDirection(); err != nil {
			return err
		}
		if step = r.step(); step == 0 || watch.Stalled(r.rootMu*r.rootMu, r.Flaw()) {
			return driver.ErrStalled
		}
	}
	return nil
}

// findDirection updates μ if the point is centred, and solves for −ψ′(v).
func (r *run) findDirection() error {
	if err := r.Scale(); err != nil {
		return err
	}
	r.update()
	if err := r.Factor(); err != nil {
		return err
	}
	return r.Newton.Solve(r.direction, func(value float64) float64 { return -r.rootMu * r.Kernel.Slope(value/r.rootMu) }, nil)
}

// update multiplies μ by 1 − θ until Ψ passes τ. It takes several updates at once
// while they do not get there, so that no θ is too small.
func (r *run) update() {
	shrink := min(math.Sqrt(1-r.Theta), 1-1e-15)
	for r.proximity(r.rootMu) <= r.Tau && r.rootMu > 0 {
		factor := shrink
		for factor > 0.5 && r.proximity(r.rootMu*factor*factor) <= r.Tau {
			factor *= factor
		}
		r.rootMu *= factor
	}
}

// proximity returns Ψ at the point, for a target √μ.
func (r *run) proximity(rootMu float64) (sum float64) {
	for _, v := range r.Values {
		sum += r.Kernel.Value(v / rootMu)
	}
	return sum
}

// proximityAfter returns Ψ after a step, or +Inf outside the cones.
func (r *run) proximityAfter(step float64) (sum float64) {
	products := r.Products(r.direction, step)
	if products == nil {
		return math.Inf(1)
	}
	for _, product := range products {
		sum += r.Kernel.Value(math.Sqrt(product) / r.rootMu)
	}
	return sum
}

// step returns a step that lowers Ψ, or 0 if rounding leaves none.
func (r *run) step() float64 {
	far := 0.999 * r.MaxStep(r.direction.Vector, 1e3)
	before := r.proximity(r.rootMu)
	if !r.DefaultStep {
		if step, after := line.Minimum(0, far, 10, r.proximityAfter); after < before {
			return step
		}
	}
	if step := min(far, r.defaultStep()); r.proximityAfter(step) < before {
		return step
	}
	return 0
}

// delta returns δ = ‖ψ′(v)‖/2.
func (r *run) delta() float64 {
	sum := 0.0
	for _, v := range r.Values {
		slope := r.Kernel.Slope(v / r.rootMu)
		sum += slope * slope
	}
	return math.Sqrt(sum) / 2
}

func (r *run) defaultStep() float64 {
	delta := r.delta()
	if k, ok := r.Kernel.(interface{ DefaultStep(delta float64) float64 }); ok {
		return k.DefaultStep(delta)
	}
	rho := line.Last(1, 1e-9, func(t float64) bool { return -r.Kernel.Slope(t)/2 >= 2*delta })
	return 1 / r.Kernel.Curvature(rho)
}
