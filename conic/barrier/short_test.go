package barrier

import (
	"math"
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
	"github.com/imrt-planner/imrt-planner/internal/collection"
)

// audited records the largest decrement on a path.
type audited struct {
	*embedded
	largest float64
}

func (a *audited) newton() (heading, error) {
	h, err := a.embedded.newton()
	a.largest = max(a.largest, h.decrement)
	return h, err
}

func TestShortStepsKeepToTheirProof(t *testing.T) {
	for _, c := range collection.List(t, "netlib/afiro", "netlib/sc50[ab]", "netlib/blend", "netlib-infeasible/itest2", "sdplib/truss1", "cbf/rijc781") {
		p, err := format.Read(c.Path)
		if err != nil {
			t.Fatal(err)
		}
		var bound, largest float64
		r, err := driver.Run(t.Context(), p, conic.Settings{}, 1e5, func(s *driver.Session) error {
			a := &audited{embedded: newEmbedded(s)}
			first := a.t
			err := Method{Steps: Short}.follow(a)
			bound, largest = 2+(8*math.Sqrt(a.degree())+1)*math.Log(a.t/first), a.largest
			return err
		})
		if err != nil || r.Status.String() != c.Status || r.Status == conic.Optimal && c.Error(r.Objective) > 1e-6 {
			t.Fatalf("%s: %+v, %v", c.Name, r, err)
		}
		if largest > nearPath || float64(r.Iterations) > bound {
			t.Errorf("%s: %d iterations with decrements up to %g; the proof allows %.0f and %g", c.Name, r.Iterations, largest, bound, nearPath)
		}
	}
}
