package path_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/path"
)

// The largest eigenvalue of A = [2 1; 1 2] is the least t for which tI − A is semidefinite.
func Example() {
	p := &conic.Problem{
		C:     []float64{1},
		G:     []conic.Entry{{Row: 0, Col: 0, Value: -1}, {Row: 2, Col: 0, Value: -1}},
		H:     []float64{-2, -math.Sqrt2, -2},
		Cones: []cone.Batch{cone.Semidefinite(2, 1)},
	}
	r, err := path.Method{Direction: path.AHO}.Solve(context.Background(), p, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.6f\n", r.Status, r.Objective)
	// Output: optimal 3.000000
}
