package conic_test

import (
	"math"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
)

// between is: minimise y subject to low ≤ y ≤ high.
func between(low, high float64) *conic.Problem {
	return &conic.Problem{
		C: []float64{1}, H: []float64{-low, high}, G: []conic.Entry{{Row: 0, Value: -1}, {Row: 1, Value: 1}},
		Cones: []cone.Batch{cone.Orthant(2)},
	}
}

func TestVerifyAcceptsOnlyProofs(t *testing.T) {
	type v = []float64
	claim := func(status conic.Status, objective float64, y, s, z v) *conic.Result {
		return &conic.Result{Status: status, Point: conic.Point{Y: y, S: s, Z: z}, Quality: conic.Quality{Objective: objective}}
	}
	open := &conic.Problem{C: v{1}, H: v{3}, G: []conic.Entry{{Value: 1}}, Cones: []cone.Batch{cone.Orthant(1)}}
	for i, c := range []struct {
		p     *conic.Problem
		r     *conic.Result
		fault string
	}{
		{between(1, 3), claim(conic.Optimal, 1, v{1}, v{0, 2}, v{1, 0}), ""},
		{between(1, 3), claim(conic.Optimal, 0.9, v{1}, v{0, 2}, v{1, 0}), "stated objective"},
		{between(1, 3), claim(conic.Optimal, 2, v{2}, v{1, 1}, v{1, 0}), "gap"},
		{between(1, 3), claim(conic.Optimal, 1, v{1}, v{0, 1}, v{1, 0}), "primal residual"},
		{between(1, 3), claim(conic.Optimal, 1, v{1}, v{0, 2}, v{4, 1}), "dual residual"},
		{between(1, 3), claim(conic.Optimal, 0, v{0}, v{-1, 3}, v{1.5, 0.5}), "s lies outside"},
		{between(1, 3), claim(conic.Optimal, 3, v{3}, v{2, 0}, v{0, -1}), "z lies outside"},
		{between(1, 3), claim(conic.Optimal, 1, v{math.NaN()}, v{0, 2}, v{1, 0}), "NaN"},
		{between(1, 3), claim(conic.Optimal, 1, v{1}, nil, v{1, 0}), "size"},
		{between(1, 3), claim(conic.Inaccurate, 1, v{1}, v{0, 2}, v{1, 0}), "claims no answer"},
		{between(3, 2), claim(conic.Infeasible, 0, nil, nil, v{1, 1}), ""},
		{between(1, 3), claim(conic.Infeasible, 0, nil, nil, v{1, 1}), "certificate"},
		{between(1, 3), claim(conic.Infeasible, 0, nil, nil, v{1, 0}), "certificate"},
		{open, claim(conic.Unbounded, 0, v{-1}, v{1}, nil), ""},
		{between(1, 3), claim(conic.Unbounded, 0, v{-1}, v{0, 1}, nil), "certificate"},
	} {
		err := conic.Verify(c.p, c.r, conic.Settings{})
		if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("case %d: got %v, want %q", i, err, c.fault)
		}
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	for want, spoil := range map[string]func(*conic.Problem){
		"but H has 1":        func(p *conic.Problem) { p.H = p.H[:1] },
		"C[0] is NaN":        func(p *conic.Problem) { p.C[0] = math.NaN() },
		"H[1] is +Inf":       func(p *conic.Problem) { p.H[1] = math.Inf(1) },
		"an entry at (1, 4)": func(p *conic.Problem) { p.G[1].Col = 4 },
		"batch 0":            func(p *conic.Problem) { p.Cones[0] = cone.Power(2, 1) },
	} {
		p := between(1, 3)
		spoil(p)
		if err := p.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
