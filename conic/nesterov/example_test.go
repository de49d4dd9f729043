package nesterov_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
)

// No y has y ≤ 1 and −y ≤ −2. The proof is the sum of the two rows, 0 ≤ −1.
func ExampleSolve() {
	p := &conic.Problem{
		C: []float64{1}, H: []float64{1, -2}, G: []conic.Entry{{Row: 0, Value: 1}, {Row: 1, Value: -1}},
		Cones: []cone.Batch{cone.Orthant(2)},
	}
	r, err := nesterov.Solve(context.Background(), p, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, by the multipliers %.3f\n", r.Status, r.Z)
	// Output: infeasible, by the multipliers [1.000 1.000]
}
