package path

import (
	"math"
	"slices"
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
	"github.com/imrt-planner/imrt-planner/conic/internal/jordan"
	"github.com/imrt-planner/imrt-planner/internal/collection"
)

// audit solves small public problems with a rule, which may also check the iterates.
func audit(t *testing.T, rule func(f *follower, name string) (float64, error)) {
	t.Helper()
	for _, c := range collection.List(t, "netlib/afiro", "netlib/sc50[ab]", "netlib/blend", "netlib-infeasible/itest2", "sdplib/truss1", "cbf/example3") {
		p, err := format.Read(c.Path)
		if err != nil {
			t.Fatal(err)
		}
		r, err := driver.Run(t.Context(), p, conic.Settings{}, 1e5, func(s *driver.Session) error {
			f := &follower{Newton: jordan.NewNewton(s, jordan.NT)}
			f.direction = f.NewDirection()
			return f.run(func() (float64, error) { return rule(f, c.Name) })
		})
		if err != nil || r.Status.String() != c.Status || r.Status == conic.Optimal && c.Error(r.Objective) > 1e-6 {
			t.Fatalf("%s: %+v, %v", c.Name, r, err)
		}
	}
}

func TestShortStepsKeepToTheirProof(t *testing.T) {
	var first float64
	audit(t, func(f *follower, name string) (float64, error) {
		if f.Iterations == 1 {
			first = f.Mu()
		}
		bound := 2 + math.Sqrt(float64(len(f.Values)))/shortCut*math.Log(first/f.Mu())
		distance := f.distance()
		step, err := f.shortStep()
		if step != 1 || distance > narrow || float64(f.Iterations) > bound {
			t.Fatalf("%s: iteration %d (bound %.1f) has the step %g at the distance %g", name, f.Iterations, bound, step, distance)
		}
		return step, err
	})
}

func TestLongStepsStayInTheWideNeighbourhood(t *testing.T) {
	audit(t, func(f *follower, name string) (float64, error) {
		if least := slices.Min(f.Values); least*least < 0.99*wide*f.Mu() {
			t.Fatalf("%s: iteration %d has a product of %g μ", name, f.Iterations, least*least/f.Mu())
		}
		return f.longStep()
	})
}
