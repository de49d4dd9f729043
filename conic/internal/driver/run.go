package driver

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/internal/measure"
	"github.com/imrt-planner/imrt-planner/conic/internal/newton"
	"github.com/imrt-planner/imrt-planner/conic/internal/presolve"
)

// Run checks and prepares a problem, calls a method's loop, and returns the
// result that its iterates earned. The limit is the method's default number of
// iterations. A loop that returns nil before Observe ends it has stalled.
func Run(ctx context.Context, p *conic.Problem, settings conic.Settings, limit int, loop func(*Session) error) (*conic.Result, error) {
	if err := cmp.Or(p.Validate(), settings.Validate(), validateStart(p, settings.Start)); err != nil {
		return nil, err
	}
	settings.Tolerance = cmp.Or(settings.Tolerance, conic.DefaultTolerance)
	settings.GapFloor = cmp.Or(settings.GapFloor, 1)
	settings.MaxIterations = cmp.Or(settings.MaxIterations, limit)
	s := &Session{Settings: settings, ctx: ctx, data: measure.Data{C: p.C, H: p.H, Constant: p.Constant, Sense: p.Sense()}}
	if p.System == nil {
		s.prepare(p)
	} else {
		s.adopt(p)
	}
	return s.run(loop)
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
func (s *Session) prepare(p *conic.Problem) {
	g := p.Matrix()
	pre := presolve.New(p, g)
	s.Problem = &conic.Problem{C: pre.C, H: pre.H, Cones: pre.Cones, System: newton.New(pre.G, pre.Cones)}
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
}
