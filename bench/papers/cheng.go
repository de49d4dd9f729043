//go:build unix

package main

import (
	"context"
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/geometric"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
	"github.com/imrt-planner/imrt-planner/internal/cheng"
)

var smoothMethods = []smooth.Method{smooth.SelfDual, smooth.PrimalDual, smooth.Barrier}

// chengCase is a line of the thesis's tables: the variables, the inequalities, and its mean iterations.
type chengCase struct {
	n, m      int
	published float64
}

var chengTables = []struct {
	number string
	cases  []chengCase
}{
	{"4.1", []chengCase{{10, 1, 40.6}, {100, 1, 26.8}, {150, 1, 25.9}, {200, 1, 42.1}}},
	{"4.2", []chengCase{{10, 1, 17.4}, {100, 1, 29.2}, {150, 1, 24.1}, {200, 1, 25.8}}},
	{"4.3", []chengCase{{10, 2, 40.3}, {100, 2, 30.7}, {200, 2, 41.4}, {600, 2, 42.9}}},
	{"4.4", []chengCase{{10, 3, 26.1}, {100, 3, 34.6}, {200, 3, 26.3}, {600, 3, 32.4}}},
	{"4.5", []chengCase{{50, 10, 28.1}, {100, 10, 22.6}, {100, 20, 33.4}, {400, 20, 28.2}}},
	{"4.6", []chengCase{{100, 9, 26.7}, {100, 45, 40.4}, {200, 27, 29.3}, {500, 21, 28.2}}},
	{"5.4", []chengCase{{20, 2, 21}, {100, 10, 27}, {140, 14, 32}, {400, 20, 37}}},
	{"5.5", []chengCase{{20, 19, 30}, {60, 59, 38}, {100, 99, 39}, {140, 139, 33}}},
}

// smoothPrograms takes four sizes of each of Cheng's random problems, among them
// the largest and the one where the thesis does best. Like the thesis it averages
// ten instances, but only two from 400 variables on.
func smoothPrograms() error {
	header("Problem", "Variables", "Inequalities", "Thesis", "Self-dual", "Primal-dual", "Barrier", "Largest error")
	for _, table := range chengTables {
		for _, c := range table.cases {
			instances := 10
			if c.n >= 400 {
				instances = 2
			}
			var runs smoothRuns
			for seed := range instances {
				p, optimum := cheng.Smooth(table.number, c.n, c.m, uint64(seed))
				if err := runs.add(optimum, func(m smooth.Method) (*conic.Result, error) { return m(context.Background(), p, conic.Settings{}) }); err != nil {
					return fmt.Errorf("problem %s in %d variables: %w", table.number, c.n, err)
				}
			}
			row(runs.cells(table.number, c)...)
		}
	}
	for i, c := range []chengCase{{4, 2, 22}, {3, 2, 11}, {3, 3, 36}} {
		number := fmt.Sprint("5.", i+1)
		var runs smoothRuns
		err := runs.add(math.NaN(), func(m smooth.Method) (*conic.Result, error) {
			r, err := geometric.Solve(context.Background(), cheng.Geometric(number), m, conic.Settings{})
			if err != nil {
				return nil, err
			}
			return &conic.Result{Status: r.Status, Iterations: r.Iterations, Quality: conic.Quality{Objective: r.Objective}}, nil
		})
		if err != nil {
			return fmt.Errorf("problem %s: %w", number, err)
		}
		row(runs.cells(number, c)...)
	}
	return nil
}

// smoothRuns adds up the three methods' runs on some instances.
type smoothRuns struct {
	instances    int
	iterations   [3]int
	largestError float64 // Relative: from the optimum or, if that is not known, from the first method's.
}

func (s *smoothRuns) add(optimum float64, solve func(smooth.Method) (*conic.Result, error)) error {
	s.instances++
	for k, method := range smoothMethods {
		r, err := solve(method)
		if err != nil {
			return err
		}
		if r.Status != conic.Optimal {
			return fmt.Errorf("method %d ended as %v", k, r.Status)
		}
		if math.IsNaN(optimum) {
			optimum = r.Objective
		}
		s.iterations[k] += r.Iterations
		s.largestError = max(s.largestError, math.Abs(r.Objective-optimum)/max(1, math.Abs(optimum)))
	}
	return nil
}

func (s *smoothRuns) cells(number string, c chengCase) []any {
	cells := []any{number, c.n, c.m, c.published}
	for _, iterations := range s.iterations {
		cells = append(cells, fmt.Sprintf("%.1f", float64(iterations)/float64(s.instances)))
	}
	return append(cells, fmt.Sprintf("%.0e", s.largestError))
}
