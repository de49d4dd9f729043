package kernel_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/kernel"
)

// hyperbolic is a kernel of one's own: t² + 2/t − 3.
type hyperbolic struct{}

func (hyperbolic) Value(t float64) float64     { return t*t + 2/t - 3 }
func (hyperbolic) Slope(t float64) float64     { return 2*t - 2/(t*t) }
func (hyperbolic) Curvature(t float64) float64 { return 2 + 4/(t*t*t) }

// Minimise 2x + 3y, where x + y = 4 and both are at least 0.
func Example() {
	p, err := (&conic.Primal{
		C:     []float64{2, 3},
		A:     []conic.Entry{{Row: 0, Col: 0, Value: 1}, {Row: 0, Col: 1, Value: 1}},
		B:     []float64{4},
		Cones: []cone.Batch{cone.Orthant(2)},
	}).Problem()
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range []kernel.Function{kernel.Psi7(1.5), hyperbolic{}} {
		r, err := kernel.Method{Kernel: f, Theta: 0.9}.Solve(context.Background(), p, conic.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v %.5f\n", r.Status, r.Objective)
	}
	// Output:
	// optimal 8.00000
	// optimal 8.00000
}
