package simplex_test

import (
	"flag"
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/conic/simplex"
	"github.com/imrt-planner/imrt-planner/internal/collection"
)

var everything = flag.Bool("all", false, "solve every Netlib problem with steepest edges, not only the small ones")

func read(t *testing.T, entry collection.Problem) *conic.Problem {
	p, err := format.Read(entry.Path)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestNetlib(t *testing.T) {
	for _, entry := range collection.List(t, "netlib*/*") {
		options := variants()
		if entry.Bytes > 6_000 {
			options = options[:2]
		}
		if entry.Bytes > 25_000 && !*everything {
			continue
		}
		t.Run(entry.Name, func(t *testing.T) {
			p := read(t, entry)
			for _, o := range options {
				r, err := simplex.Solve(t.Context(), p, conic.Settings{}, o)
				if err != nil || !entry.Agrees(r.Status.String(), r.Objective) || conic.Verify(p, &r.Result, conic.Settings{}) != nil {
					t.Errorf("%+v: %v at %.12g, want %s at %.12g: %v", o, r.Status, r.Objective, entry.Status, entry.Objective, err)
				}
				t.Logf("%+v: %d pivots", o, r.Iterations)
			}
		})
	}
}

// Bland's rule leads this problem to nearly singular bases, among which rounding can make it cycle.
func TestSmallPivotsCauseNoCycle(t *testing.T) {
	for _, entry := range collection.List(t, "netlib/grow7") {
		r, err := simplex.Solve(t.Context(), read(t, entry), conic.Settings{MaxIterations: 50_000}, simplex.Options{Pricing: simplex.Bland})
		if err != nil || !entry.Agrees(r.Status.String(), r.Objective) {
			t.Errorf("%s: %v after %d pivots: %v", entry.Name, r.Status, r.Iterations, err)
		}
	}
}

func TestWarmStartsSavePivots(t *testing.T) {
	for _, entry := range collection.List(t, "netlib/bandm", "netlib/boeing1", "netlib/e226") {
		p := read(t, entry)
		first := solve(t, p, simplex.Options{}, conic.Optimal)
		if r, err := simplex.Solve(t.Context(), p, conic.Settings{Start: &first.Point}, simplex.Options{}); err != nil || r.Status != conic.Optimal || 2*r.Iterations > first.Iterations {
			t.Errorf("%s: %v in %d pivots from its optimal point, and %d from nothing: %v", entry.Name, r.Status, r.Iterations, first.Iterations, err)
		}
		for _, dual := range []bool{false, true} {
			for k := 0; !dual && k < len(p.C); k += 7 {
				p.C[k] *= 1.05
			}
			for k := p.Cones[0].Len(); dual && k < len(p.H); k += 7 {
				p.H[k] += 0.01
			}
			cold := solve(t, p, simplex.Options{Dual: dual}, conic.Optimal)
			warm := solve(t, p, simplex.Options{Dual: dual, Start: &first.Basis}, conic.Optimal)
			if checkObjective(t, warm, cold.Objective); 3*warm.Iterations > cold.Iterations {
				t.Errorf("%s, dual %v: %d pivots warm, and %d cold", entry.Name, dual, warm.Iterations, cold.Iterations)
			}
			first = warm
		}
	}
}
