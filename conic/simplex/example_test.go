package simplex_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/simplex"
)

// This maximises 3a + 5b subject to a ≤ 4, 2b ≤ 12 and 3a + 2b ≤ 18. It then
// raises the last limit, and goes on from the old basis with the dual method.
func Example() {
	p := &conic.Problem{
		C: []float64{3, 5}, Maximise: true,
		G: []conic.Entry{{Row: 0, Col: 0, Value: 1}, {Row: 1, Col: 1, Value: 2}, {Row: 2, Col: 0, Value: 3}, {Row: 2, Col: 1, Value: 2}},
		H: []float64{4, 12, 18}, Cones: []cone.Batch{cone.Orthant(3)},
	}
	r, err := simplex.Solve(context.Background(), p, conic.Settings{}, simplex.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4g at %.4g, prices %.4g, tight rows %v\n", r.Status, r.Objective, r.Y, r.Z, r.Basis.Rows)

	p.H[2] = 30
	r, err = simplex.Solve(context.Background(), p, conic.Settings{}, simplex.Options{Dual: true, Start: &r.Basis})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4g at %.4g, after %d pivot\n", r.Status, r.Objective, r.Y, r.Iterations)
	// Output:
	// optimal 36 at [2 6], prices [0 1.5 1], tight rows [1 2]
	// optimal 42 at [4 6], after 1 pivot
}
