package barrier_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/barrier"
	"github.com/imrt-planner/imrt-planner/conic/cone"
)

// Minimise u − 2w, where u ≥ exp(w).
func ExampleMethod_Solve() {
	p := &conic.Problem{
		C:     []float64{1, -2},
		G:     []conic.Entry{{Row: 0, Col: 0, Value: -1}, {Row: 2, Col: 1, Value: -1}},
		H:     []float64{0, 1, 0},
		Cones: []cone.Batch{cone.Exponential(1)},
	}
	r, err := barrier.Method{Steps: barrier.Long}.Solve(context.Background(), p, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.6f\n", r.Status, r.Objective)
	// Output: optimal 0.613706
}

// parabola is the set y ≥ x², with the barrier −log(y − x²).
type parabola struct{}

func (parabola) Degree() float64     { return 1 }
func (parabola) Interior() []float64 { return []float64{0, 1} }

func (parabola) Evaluate(v, gradient, hessian []float64) float64 {
	x, room := v[0], v[1]-v[0]*v[0]
	if room <= 0 {
		return math.Inf(1)
	}
	gx, gy := 2*x/room, -1/room
	copy(gradient, []float64{gx, gy})
	copy(hessian, []float64{gx*gx + 2/room, gx * gy, gx * gy, gy * gy})
	return -math.Log(room)
}

// Minimise y − 6x above a parabola.
func ExampleMethod_Minimise() {
	r, err := barrier.Method{}.Minimise(context.Background(), []float64{-6, 1}, parabola{}, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f at %.3f\n", r.Status, r.Objective, r.Y)
	// Output: optimal -9.0000 at [3.000 9.000]
}
