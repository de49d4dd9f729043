package smooth

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

const (
	nearOptimum = 1e-3 // The quality that a stalled run needs to count as inaccurate.
	patience    = 60   // The iterates that may pass, near an optimum, without a better one.
)

var errStalled = errors.New("no further progress")

// run is what the methods share: the iterate, and the judging of it.
type run struct {
	*newton
	point
	ctx             context.Context
	settings        conic.Settings
	start, previous []float64 // The first x, and the one before this.

	// Each slack is its shift less its function's value. The methods take the shifts to 0.
	shifts, trialShifts []float64
	tilt                []float64 // What the Lagrangian's gradient is on the path. It falls to 0 with μ.
	trial               point
	bends               []float64 // How far each function lies above its tangent at the trial point.
	none                []float64 // A zero for each function.
	nonConvex           error

	iterations, idle int
	best             conic.Result
}

// solve calls a method's loop, and turns the way in which that ended into a result.
func solve(ctx context.Context, p *Problem, settings conic.Settings, loop func(*run) error) (*conic.Result, error) {
	if err := cmp.Or(p.validate(), settings.Validate()); err != nil {
		return nil, err
	}
	settings.Tolerance, settings.GapFloor = cmp.Or(settings.Tolerance, conic.DefaultTolerance), cmp.Or(settings.GapFloor, 1)
	settings.MaxIterations = cmp.Or(settings.MaxIterations, 500)
	o := newOracle(p)
	r := &run{newton: newNewton(o), point: o.newPoint(), trial: o.newPoint(), ctx: ctx, settings: settings}
	vec.Make(len(o.functions), &r.shifts, &r.trialShifts, &r.bends, &r.none)
	var err error
	if r.x, err = o.findStart(r.values, settings.Start); err != nil {
		return nil, err
	}
	if err := cmp.Or(o.differentiate(r.x), r.checkTangents()); err != nil {
		return nil, err
	}
	r.start, r.z[0] = slices.Clone(r.x), 1
	err = loop(r)
	r.best.Iterations = r.iterations
	switch {
	case r.best.Status != conic.Stopped:
	case ctx.Err() != nil:
		return &r.best, ctx.Err()
	case err != nil && !errors.Is(err, errStalled):
		return nil, err
	case (err != nil || r.idle > patience) && r.nearlySolved():
		r.best.Status = conic.Inaccurate
	}
	return &r.best, nil
}

// observe judges x with the multipliers z, and shows them to the monitor. It reports whether the method should go on.
func (r *run) observe(z []float64, step float64) bool {
	quality := r.quality(z)
	shown := conic.Point{Y: slices.Clone(r.x), S: floats.ScaleTo(make([]float64, r.m), -1, r.values[1:r.m+1]), Z: slices.Clone(z[1:])}
	converged, verdict := quality.Worst() <= r.settings.Tolerance, conic.Proceed
	if r.settings.Monitor != nil {
		verdict = r.settings.Monitor(&conic.Iterate{Iteration: r.iterations, Point: shown, Quality: quality, Step: step, Converged: converged})
	}
	optimal := verdict == conic.Accept || converged && verdict == conic.Proceed
	if r.idle++; optimal || r.best.Y == nil || quality.Worst() < r.best.Worst() {
		r.best.Point, r.best.Quality, r.idle = shown, quality, 0
	}
	if optimal {
		r.best.Status = conic.Optimal
		return false
	}
	if r.provesInfeasible(z) || r.provesUnbounded() {
		return false
	}
	return verdict != conic.Stop && r.ctx.Err() == nil && r.iterations < r.settings.MaxIterations && (r.idle <= patience || !r.nearlySolved())
}

func (r *run) nearlySolved() bool { return r.best.Worst() <= max(nearOptimum, r.settings.Tolerance) }
