//go:build unix

package main

import (
	"github.com/imrt-planner/imrt-planner/conic/simplex"
)

// pivots counts the simplex methods' pivots. The slower rules get the smaller problems only.
func pivots() error {
	feasible, err := load("netlib", "*")
	if err != nil {
		return err
	}
	infeasible, err := load("netlib-infeasible", "*")
	if err != nil {
		return err
	}
	var small []problem
	for _, p := range feasible {
		if len(p.G) < 3000 {
			small = append(small, p)
		}
	}
	header("Problems", "Number", "Pricing", "simplex", "dual-simplex")
	for _, line := range []struct {
		set, rule string
		problems  []problem
		pricing   simplex.Pricing
	}{
		{"Netlib", "steepest", feasible, simplex.Steepest},
		{"Netlib, infeasible", "steepest", infeasible, simplex.Steepest},
		{"Netlib, small", "steepest", small, simplex.Steepest},
		{"Netlib, small", "dantzig", small, simplex.Dantzig},
		{"Netlib, small", "bland", small, simplex.Bland},
	} {
		cells := []any{line.set, len(line.problems), line.rule}
		for _, dual := range []bool{false, true} {
			t, err := solveAll(simplex.Method(simplex.Options{Dual: dual, Pricing: line.pricing}), line.problems...)
			if err != nil {
				return err
			}
			cells = append(cells, t)
		}
		row(cells...)
	}
	return nil
}
