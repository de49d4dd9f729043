package planner

import (
	"cmp"
	"maps"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

const (
	defaultSolver    = "nesterov"
	defaultTolerance = 1e-6
)

var solvers = map[string]conic.Method{"nesterov": nesterov.Solve, "nesterov-classic": nesterov.Classic}

// Solvers returns the names that Options.Solver takes.
func Solvers() []string { return slices.Sorted(maps.Keys(solvers)) }

// fill sets the options' defaults, and returns the method that they name.
func (o *Options) fill() (conic.Method, error) {
	o.Tolerance = cmp.Or(o.Tolerance, defaultTolerance)
	if !(o.Tolerance >= 1e-12 && o.Tolerance <= 0.1) {
		return nil, input.Errorf("", "", "the tolerance %g is not between 1e-12 and 0.1", o.Tolerance)
	}
	names := Solvers()
	i, err := input.Match("solver", cmp.Or(o.Solver, defaultSolver), names)
	if err != nil {
		return nil, input.Errorf("", "", "%w", err)
	}
	o.Solver = names[i]
	return solvers[o.Solver], nil
}
