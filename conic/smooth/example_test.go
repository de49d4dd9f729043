package smooth_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
)

// This maximises a + 2b subject to eᵃ + eᵇ ≤ 1. The optimum has eᵃ = 1/3 and eᵇ = 2/3.
func Example() {
	budget := smooth.Function{
		Value:    func(x []float64) float64 { return math.Exp(x[0]) + math.Exp(x[1]) - 1 },
		Gradient: func(g, x []float64) { g[0], g[1] = math.Exp(x[0]), math.Exp(x[1]) },
		Hessian: func(h *mat.SymDense, x []float64) {
			h.SetSym(0, 0, math.Exp(x[0]))
			h.SetSym(1, 1, math.Exp(x[1]))
		},
	}
	p := &smooth.Problem{N: 2, Objective: smooth.Affine([]float64{-1, -2}, 0), Constraints: []smooth.Function{budget}}
	r, err := smooth.SelfDual(context.Background(), p, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.4f and %.4f, multiplier %.4f\n", r.Status, math.Exp(r.Y[0]), math.Exp(r.Y[1]), r.Z[0])
	// Output: optimal at 0.3333 and 0.6667, multiplier 3.0000
}
