package driver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/measure"
	"github.com/imrt-planner/imrt-planner/conic/internal/newton"
	"github.com/imrt-planner/imrt-planner/conic/internal/presolve"
	"github.com/imrt-planner/imrt-planner/internal/memory"
)

// Run checks and prepares a problem, calls a method's loop, and returns the
// result that its iterates earned. The limit is the method's default number of
// iterations. A loop that returns nil before Observe ends it has stalled.
func Run(ctx context.Context, p *conic.Problem, settings conic.Settings, limit int, loop func(*Session) error) (*conic.Result, error) {
	if err := cmp.Or(p.Validate(), settings.Validate(), validateStart(p, settings.Start)); err != nil {
		return nil, err
	}
	settings.GapFloor = cmp.Or(settings.GapFloor, 1)
	settings.MaxIterations = cmp.Or(settings.MaxIterations, limit)
	c := &campaign{ctx: ctx, problem: p, settings: settings, loop: loop}
	r, err := c.settle()
	if r != nil {
		r.Iterations = c.iterations
	}
	return r, err
}

// campaign is the runs of a method that it takes to settle a problem: nearly always one.
type campaign struct {
	ctx        context.Context
	problem    *conic.Problem
	settings   conic.Settings
	loop       func(*Session) error
	iterations int
	stalled    bool // Whether the last run could get no further, and proved nothing.
}

func (c *campaign) settle() (*conic.Result, error) {
	p := c.problem
	r, err := c.attempt(p, true)
	if err != nil {
		return r, err
	}
	stalled := c.stalled && p.System == nil
	if r.Status == conic.Unbounded || stalled && r.Status == conic.Stopped {
		// A ray makes a problem unbounded only if it has a point at all. That is
		// decided without the costs, which also sharpens a certificate.
		costless := *p
		costless.C = make([]float64, len(p.C))
		point, err := c.attempt(&costless, true)
		switch {
		case point == nil || point.Status == conic.Infeasible:
			return point, err
		case r.Status == conic.Unbounded && (point.Y == nil || point.PrimalResidual > max(c.settings.Tolerance, weakProof)):
			return &conic.Result{Status: conic.Stopped}, err
		case r.Status == conic.Unbounded || err != nil:
			return r, err
		}
	}
	if !stalled || slices.ContainsFunc(p.Cones, func(b cone.Batch) bool { return b.Dim > 1 }) {
		return r, nil
	}
	// The other form of a linear problem's Newton system rounds differently.
	again, err := c.attempt(p, false)
	if again == nil || again.Status != conic.Unbounded && again.Y != nil && again.Worst() < r.Worst() || again.Status == conic.Infeasible {
		return again, err
	}
	return r, err
}

// attempt runs the method once. The monitor and the start are for the caller's problem only.
func (c *campaign) attempt(p *conic.Problem, normal bool) (*conic.Result, error) {
	s := &Session{
		Settings: c.settings, Acceptable: c.settings.Acceptable(p), Iterations: c.iterations,
		ctx: c.ctx, data: measure.Data{C: p.C, H: p.H, Constant: p.Constant, Sense: p.Sense()},
	}
	s.Settings.Tolerance = cmp.Or(s.Settings.Tolerance, conic.DefaultTolerance)
	if p != c.problem {
		s.Settings.Start, s.Settings.Monitor = nil, nil
	}
	if p.System != nil {
		s.adopt(p)
	} else if err := s.prepare(p, normal); err != nil {
		return nil, err
	}
	r, err := s.run(c.loop)
	c.iterations, c.stalled = s.Iterations, s.stalled
	return r, err
}

func validateStart(p *conic.Problem, start *conic.Point) error {
	if start == nil {
		return nil
	}
	if len(start.Y) != len(p.C) || start.S != nil && len(start.S) != len(p.H) || start.Z != nil && len(start.Z) != len(p.H) {
		return errors.New("the start does not have the problem's size")
	}
	if sum := floats.Sum(start.Y) + floats.Sum(start.S) + floats.Sum(start.Z); math.IsNaN(sum - sum) {
		return errors.New("the start is not finite")
	}
	return nil
}

// adopt takes a problem that brings its own System.
func (s *Session) adopt(p *conic.Problem) {
	s.Problem = &conic.Problem{C: slices.Clone(p.C), H: p.H, Cones: p.Cones, System: p.System}
	floats.Scale(p.Sense(), s.C)
	s.restore = func(x *Vector, _ float64) *measure.Point {
		return &measure.Point{Y: x.Y, S: x.S, Z: x.Z, GY: x.GY, GTZ: x.GTZ, RowTerms: x.GY, ColumnTerms: x.GTZ}
	}
}

// prepare presolves a problem with an explicit G and gives it the general System.
func (s *Session) prepare(p *conic.Problem, normal bool) error {
	if err := matricesFit(p.Cones, presolveBytes); err != nil {
		return err
	}
	g := p.Matrix()
	pre := presolve.New(p, g)
	if err := matricesFit(pre.Cones, methodBytes); err != nil {
		return err
	}
	system, err := newton.New(pre.G, pre.Cones, normal)
	if err != nil {
		return err
	}
	s.Problem = &conic.Problem{C: pre.C, H: pre.H, Cones: pre.Cones, System: system}
	s.Matrix = pre.G
	if s.Settings.Start != nil {
		start := pre.Forward(*s.Settings.Start)
		s.Settings.Start = &start
	}
	original := new(measure.Point)
	s.restore = func(x *Vector, tau float64) *measure.Point {
		back := pre.Back(conic.Point{Y: x.Y, S: x.S, Z: x.Z}, tau)
		original.Y, original.S, original.Z = back.Y, back.S, back.Z
		original.Multiply(g)
		return original
	}
	return nil
}

// The bytes that presolve and a method take for each row of a semidefinite cone.
// A run peaks at 750, and the vectors of its refinements can add 200.
const presolveBytes, methodBytes = 150, 1000

// matricesFit refuses semidefinite cones that there is no memory for. A few
// bytes of a file can ask for any order.
func matricesFit(batches []cone.Batch, bytesPerRow float64) error {
	bytes, order := 0.0, 0
	for _, b := range batches {
		if b.Kind == cone.KindSemidefinite {
			bytes, order = bytes+bytesPerRow*float64(b.Len()), max(order, b.Order())
		}
	}
	if bytes < 1e7 { // Asking would take longer than a small problem does.
		return nil
	}
	if err := memory.NewBudget().Fits(bytes); err != nil {
		return fmt.Errorf("%w: with semidefinite blocks of order up to %d, %w", conic.ErrTooLarge, order, err)
	}
	return nil
}
