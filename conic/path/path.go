// Package path holds the primal-dual path-following methods for linear,
// second-order and semidefinite programs. They apply Newton's method to the
// equations of the central path, s∘z = σμe, and differ in σ and in the step.
//
// All start from a point that need not be feasible, inside the self-dual
// embedding, and so also prove infeasibility and unboundedness.
package path

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
	"github.com/imrt-planner/imrt-planner/conic/internal/jordan"
	"github.com/imrt-planner/imrt-planner/conic/internal/line"
	"github.com/imrt-planner/imrt-planner/conic/internal/stall"
)

// Steps is a way to follow the central path.
type Steps int

// The ways. The cones have n complementary products, with the mean μ.
const (
	// PredictorCorrector is Mehrotra's method: a step with σ = 0 shows which σ
	// to take, and what Newton's method leaves out.
	PredictorCorrector Steps = iota
	// Long goes as far as leaves every product above μ/1000. Its σ is 0.1, or 0.9
	// if that step is short.
	Long
	// Short has σ = 1 − 0.5/√n and takes full steps. With NT, that is proven to
	// keep the products within 0.4μ of μ in the Euclidean norm.
	Short
)

// Direction is a way to make the equation s∘z = σμe symmetric. It matters in
// second-order and semidefinite cones.
type Direction int

// The directions.
const (
	NT  = Direction(jordan.NT)  // Nesterov and Todd: scale s and z to one point.
	HKM = Direction(jordan.HKM) // Helmberg, Kojima, Monteiro and others: scale s to the identity.
	AHO = Direction(jordan.AHO) // Alizadeh, Haeberly and Overton: do not scale.
)

// Method is a path-following method. The zero value is ready to use.
type Method struct {
	Steps     Steps
	Direction Direction
}

const (
	narrow = 0.4 // The radius of Short's neighbourhood.
	// shortCut is δ in Short's σ = 1 − δ/√n. The proof needs, for the radius r,
	// (r² + δ²)/(√8·(1 − r)) ≤ σr, which holds from n = 2 on.
	shortCut = 0.5
	wide     = 1e-3 // The least product in Long's, as a share of μ.
	blocked  = 0.1  // The step below which another direction is tried.
	tinyStep = 1e-8
)

// Solve is a [conic.Method] for linear, second-order and semidefinite cones.
func (m Method) Solve(ctx context.Context, p *conic.Problem, settings conic.Settings) (*conic.Result, error) {
	if m.Steps < PredictorCorrector || m.Steps > Short || m.Direction < NT || m.Direction > AHO {
		return nil, fmt.Errorf("there is no path-following method with steps %d and direction %d", m.Steps, m.Direction)
	}
	if err := jordan.Check(p); err != nil {
		return nil, err
	}
	limit := [...]int{PredictorCorrector: 300, Long: 1000, Short: 1_000_000}[m.Steps]
	return driver.Run(ctx, p, settings, limit, func(s *driver.Session) error {
		f := &follower{method: m, Newton: jordan.NewNewton(s, jordan.Symmetrisation(m.Direction))}
		f.direction = f.NewDirection()
		switch m.Steps {
		case Short:
			return f.run(f.shortStep)
		case Long:
			return f.run(f.longStep)
		}
		f.predictor = f.NewDirection()
		return f.run(f.predictAndCorrect)
	})
}

type follower struct {
	method Method
	*jordan.Newton
	direction, predictor *jordan.Direction
}

// run is the loop of all three methods. A rule sets the direction and returns its step.
func (f *follower) run(rule func() (float64, error)) error {
	var watch stall.Watch
	for step := 0.0; f.Observe(f.X, step); f.X.Add(step, f.direction.Vector) {
		if err := f.Scale(); err != nil {
			return err
		}
		if err := f.Factor(); err != nil {
			return err
		}
		var err error
		if step, err = f.take(rule); err != nil {
			return err
		}
		if step < tinyStep || watch.Stalled(f.Mu(), f.Flaw()) {
			return driver.ErrStalled
		}
	}
	return nil
}

// take applies a rule. Far from the path, AHO's direction need not even exist, so
// one that is blocked gives way to NT's for this step.
func (f *follower) take(rule func() (float64, error)) (float64, error) {
	step, err := rule()
	if err != nil || step >= blocked || f.method.Direction != AHO {
		return step, err
	}
	f.Plain = true
	defer func() { f.Plain = false }()
	return rule()
}

// aim sets d to the Newton direction towards the products σμ.
func (f *follower) aim(d *jordan.Direction, sigma float64, curvature *jordan.Direction) error {
	target := sigma * f.Mu()
	return f.Solve(d, func(v float64) float64 { return target/v - v }, curvature)
}

// distance returns the Euclidean distance of the products from μ, over μ.
func (f *follower) distance() float64 {
	mu, sum := f.Mu(), 0.0
	for _, v := range f.Values {
		sum += (v*v - mu) * (v*v - mu)
	}
	return math.Sqrt(sum) / mu
}

func (f *follower) shortStep() (float64, error) {
	sigma := 1 - shortCut/math.Sqrt(float64(len(f.Values)))
	if f.distance() > narrow { // What the proof does not cover, such as rounding.
		sigma = 1
	}
	if err := f.aim(f.direction, sigma, nil); err != nil {
		return 0, err
	}
	return f.longestInWide(1), nil
}

// longStep aims low. At the neighbourhood's edge that can crawl, and then it aims at the middle.
func (f *follower) longStep() (step float64, err error) {
	for _, sigma := range []float64{0.1, 0.9} {
		if err := f.aim(f.direction, sigma, nil); err != nil {
			return 0, err
		}
		if step = f.longestInWide(f.MaxStep(f.direction.Vector, 1)); step >= blocked {
			break
		}
	}
	return step, nil
}

func (f *follower) predictAndCorrect() (float64, error) {
	if err := f.aim(f.predictor, 0, nil); err != nil {
		return 0, err
	}
	left := 1 - f.MaxStep(f.predictor.Vector, 1)
	step, err := f.correct(left*left*left, f.predictor)
	if err == nil && step < blocked {
		// After so short a predictor, its second-order term misleads.
		return f.correct(0.5, nil)
	}
	return step, err
}

// correct sets the direction, and goes most of the way to the boundary.
func (f *follower) correct(sigma float64, curvature *jordan.Direction) (float64, error) {
	if err := f.aim(f.direction, sigma, curvature); err != nil {
		return 0, err
	}
	const toBoundary = 0.99
	step := toBoundary * f.MaxStep(f.direction.Vector, 1/toBoundary)
	for step >= tinyStep && !f.inWide(step) {
		step *= 0.9
	}
	return step, nil
}

// inWide reports whether a step ends in the wide neighbourhood.
func (f *follower) inWide(step float64) bool {
	products := f.Products(f.direction, step)
	return products != nil && slices.Min(products) >= wide*floats.Sum(products)/float64(len(products))
}

// longestInWide returns the longest such step up to the limit.
func (f *follower) longestInWide(limit float64) float64 {
	return line.Last(limit, 0.002, func(step float64) bool { return f.inWide(step) })
}
