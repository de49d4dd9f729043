package spectral_test

import (
	"fmt"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/spectral"
)

func Example() {
	var w spectral.Workspace
	a, values := kernel.View(2, 2, []float64{2, 1, 1, 2}), make([]float64, 2)
	w.Values(a, values)
	fmt.Printf("%.3f, of which the least is %.3f\n", values, w.Least(a))
	// Output: [1.000 3.000], of which the least is 1.000
}
