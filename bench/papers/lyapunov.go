//go:build unix

package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/lmi"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
)

// lyapunov compares the map FᵀPF − P with its expansion, on one evaluation and on a whole solve.
func lyapunov() error {
	header("Order", "Entries expanded", "Map (µs)", "Expanded (µs)", "Gain", "Solve (s)", "Solve expanded (s)", "Gain")
	for _, n := range []int{10, 20, 30, 40} {
		random, f := rand.New(rand.NewPCG(1, 1)), mat.NewDense(n, n, nil)
		f.Apply(func(_, _ int, _ float64) float64 { return 0.7 * random.NormFloat64() / math.Sqrt(float64(n)) }, f)
		identity := func(size float64) mat.Matrix { return mat.NewDiagDense(n, slices.Repeat([]float64{size}, n)) }
		congruence := lmi.Congruence(-1, f)
		p := &lmi.Problem{
			Variables: []lmi.Variable{{Rows: n, Cols: n, Symmetric: true, Cost: identity(1)}},
			Inequalities: []lmi.Inequality{
				{Order: n, Terms: []lmi.Term{{Map: lmi.Identity(1)}}},
				{Order: n, Constant: identity(-1), Terms: []lmi.Term{{Map: lmi.Identity(1)}, {Map: congruence}}},
			},
		}
		expanded, err := p.Vectorise()
		if err != nil {
			return err
		}
		g, y, gy := expanded.Matrix(), slices.Repeat([]float64{1}, len(expanded.C)), make([]float64, len(expanded.H))
		x, image := mat.DenseCopyOf(identity(1)), mat.NewDense(n, n, nil)
		byMap := fastest(20, func() {
			congruence.Apply(image, x)
			image.Add(image, x)
		})
		byMatrix := fastest(20, func() { g.AddMulVec(gy, 1, y) })

		var (
			first  *lmi.Result
			second *conic.Result
			errs   [2]error
		)
		repeats := max(1, 60/n-1)
		implicit := fastest(repeats, func() { first, errs[0] = lmi.Solve(context.Background(), p, nil, conic.Settings{}) })
		explicit := fastest(repeats, func() { second, errs[1] = nesterov.Solve(context.Background(), expanded, conic.Settings{}) })
		if errs != [2]error{} || first.Status != conic.Optimal || math.Abs(first.Objective/second.Objective-1) > 1e-6 {
			return fmt.Errorf("the two forms of order %d do not agree: %v", n, errs)
		}
		row(n, len(expanded.G), fmt.Sprintf("%.0f", 1e6*byMap), fmt.Sprintf("%.0f", 1e6*byMatrix), fmt.Sprintf("%.1f", byMatrix/byMap),
			fmt.Sprintf("%.3f", implicit), fmt.Sprintf("%.3f", explicit), fmt.Sprintf("%.1f", explicit/implicit))
	}
	return nil
}

// fastest returns the least seconds of several runs.
func fastest(runs int, work func()) float64 {
	least := math.Inf(1)
	for range runs {
		start := time.Now()
		work()
		least = min(least, time.Since(start).Seconds())
	}
	return least
}
