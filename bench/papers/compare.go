//go:build unix

package main

import (
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/bench/internal/peer"
	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/barrier"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/kernel"
	"github.com/imrt-planner/imrt-planner/conic/method"
	"github.com/imrt-planner/imrt-planner/conic/path"
)

// shortSteps sets the short-step methods beside the bounds of their proofs. Those
// count the steps that take the gap from n to ε = 10⁻⁸, for n complementary products.
func shortSteps() error {
	problems, err := load("netlib", "afiro", "sc50[ab]", "adlittle", "blend", "sc105", "stocfor1")
	if err != nil {
		return err
	}
	methods := []struct {
		solve conic.Method
		steps func(n float64) float64 // To cut the gap by a factor of e.
	}{
		{barrier.Method{Steps: barrier.Short}.Solve, func(n float64) float64 { return 8*math.Sqrt(n) + 1 }},
		{path.Method{Steps: path.Short}.Solve, func(n float64) float64 { return math.Sqrt(n) / 0.4 }}, // The usual σ = 1 − 0.4/√n.
		{kernel.Method{SmallUpdates: true, DefaultStep: true}.Solve, func(n float64) float64 {
			theta := 1 / (2 * math.Sqrt(n))
			return 19 * math.Pow(theta*math.Sqrt(n)+math.Sqrt2, 2) / (theta * (1 - theta))
		}},
	}
	header("Problem", "n", "barrier-short", "Bound", "path-short", "Bound", "kernel, small, default step", "Bound")
	for _, p := range problems {
		n := 1.0 // For the embedding's τκ.
		for _, b := range p.Cones {
			if b.Kind == cone.KindOrthant {
				n += float64(b.Count)
			}
		}
		cells := []any{p.file.Name, n}
		for _, m := range methods {
			t, err := solveAll(m.solve, p)
			if err != nil {
				return err
			}
			cells = append(cells, t, int(m.steps(n)*math.Log(n/conic.DefaultTolerance)))
		}
		row(cells...)
	}
	return nil
}

// loadConic reads small and middling problems with symmetric cones.
func loadConic() (secondOrder, semidefinite []problem, err error) {
	if secondOrder, err = load("cbf", "sambal", "nb", "nb_L1", "chainsing_1000_[12]", "sched_50_50_scaled", "qssp30"); err != nil {
		return nil, nil, err
	}
	semidefinite, err = load("sdplib", "truss[1245]", "control[13]", "mcp100", "mcp124-2", "qap5", "theta2", "arch0", "inf*")
	return secondOrder, semidefinite, err
}

// timed runs a method on problems, and describes the iterations and the processor time.
func timed(m conic.Method, problems []problem) (string, error) {
	watch := peer.Stopwatch()
	t, err := solveAll(m, problems...)
	return fmt.Sprintf("%v, %.1f s", t, watch().CPU), err
}

func directions() error {
	secondOrder, semidefinite, err := loadConic()
	if err != nil {
		return err
	}
	header("Direction", fmt.Sprint(len(secondOrder), " second-order"), fmt.Sprint(len(semidefinite), " semidefinite"))
	for i, direction := range []path.Direction{path.NT, path.HKM, path.AHO} {
		cells := []any{[]string{"nt", "hkm", "aho"}[i]}
		for _, problems := range [][]problem{secondOrder, semidefinite} {
			cell, err := timed(path.Method{Direction: direction}.Solve, problems)
			if err != nil {
				return err
			}
			cells = append(cells, cell)
		}
		row(cells...)
	}
	return nil
}

// methods runs every method but the short-step ones on each class that it takes.
func methods() error {
	secondOrder, semidefinite, err := loadConic()
	if err != nil {
		return err
	}
	classes := make([][]problem, 2, 4)
	for i, set := range []string{"netlib", "netlib-infeasible"} {
		if classes[i], err = load(set, "*"); err != nil {
			return err
		}
	}
	classes = append(classes, secondOrder, semidefinite)
	titles := []any{"Method"}
	for i, title := range []string{"Netlib", "infeasible LPs", "second-order", "semidefinite"} {
		titles = append(titles, fmt.Sprint(len(classes[i]), " ", title))
	}
	header(titles...)
	for _, e := range method.All() {
		if e.Name == "barrier-short" || e.Name == "path-short" {
			continue
		}
		solve, err := e.With(method.Options{})
		if err != nil {
			return err
		}
		cells := []any{e.Name}
		for _, problems := range classes {
			cell := ""
			if e.Check(problems[0].Cones) == nil {
				if cell, err = timed(solve, problems); err != nil {
					return err
				}
			}
			cells = append(cells, cell)
		}
		row(cells...)
	}
	return nil
}
