package kernel_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Form the normal equations of a line through three points, and solve them.
func Example() {
	a := kernel.View(3, 2, []float64{1, 0, 1, 1, 1, 2})
	normal, x := kernel.New[float64](2, 2), make([]float64, 2)
	kernel.Syrk(blas.Trans, 1, a, 0, normal)
	kernel.Gemv(blas.Trans, 1, a, []float64{1, 2, 6}, 0, x)
	if err := kernel.Cholesky(context.Background(), normal); err != nil {
		log.Fatal(err)
	}
	kernel.CholeskySolve(normal, x)
	fmt.Printf("%.2f\n", x)
	// Output: [0.50 2.50]
}
