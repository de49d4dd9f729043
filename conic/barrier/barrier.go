// Package barrier holds the classical barrier methods. They follow the
// minimisers of t·c·x + F(x) as t grows, by Newton's method, and know the
// feasible set only through its self-concordant barrier F.
//
// [Method.Solve] takes a conic problem over any cones. [Method.Minimise] takes
// any convex [Set].
package barrier

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
)

// Steps is a way to follow the central path.
type Steps int

// The ways. ν is the barrier's degree.
const (
	// PredictorCorrector goes along the path's tangent, most of the way to the
	// boundary, and returns to the path without changing the objective.
	PredictorCorrector Steps = iota
	// Long multiplies t by a constant, then takes Newton steps with a line
	// search until the Newton decrement is below 1/4.
	Long
	// Short multiplies t by 1 + 1/(8√ν) and takes one full Newton step, which
	// is proven to keep the decrement below 1/9.
	Short
)

// Method is a barrier method. The zero value is ready to use.
type Method struct {
	Steps Steps
	// Growth is the factor on t of Long. It must be above 1; the default is 10.
	Growth float64
	// Reach is the share of the way to the boundary that a predictor goes. It
	// must be below 1; the default is 0.95.
	Reach float64
}

// Validate reports an option that is out of range.
func (m Method) Validate() error {
	switch {
	case m.Steps < PredictorCorrector || m.Steps > Short:
		return fmt.Errorf("there are no barrier steps of kind %d", m.Steps)
	case m.Growth != 0 && !(m.Growth > 1 && m.Growth < math.Inf(1)):
		return fmt.Errorf("the growth must be above 1, not %g", m.Growth)
	case !(m.Reach >= 0 && m.Reach < 1):
		return fmt.Errorf("the reach must lie between 0 and 1, not at %g", m.Reach)
	}
	return nil
}

// Solve is a [conic.Method] for every cone. It needs no feasible start: it
// follows the central path of the homogeneous embedding, which also leads to
// the proofs of infeasibility and unboundedness.
func (m Method) Solve(ctx context.Context, p *conic.Problem, settings conic.Settings) (*conic.Result, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return driver.Run(ctx, p, settings, m.limit(), func(s *driver.Session) error {
		if e := newEmbedded(s); e.Observe(e.shown, 0) {
			return m.follow(e)
		}
		return nil
	})
}

// limit returns the default number of iterations.
func (m Method) limit() int {
	if m.Steps == Short {
		return 1_000_000
	}
	return 5000
}

func (m Method) follow(p centralPath) error {
	f := &follower{centralPath: p, mu: 1}
	switch m.Steps {
	case Short:
		return f.shortSteps()
	case Long:
		return f.longSteps(cmp.Or(m.Growth, 10))
	}
	return f.predictAndCorrect(cmp.Or(m.Reach, 0.95))
}
