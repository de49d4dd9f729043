package sparse_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// Analyse a pattern once, and factor it with two sets of values.
func Example() {
	// ⎡ 2  0  1⎤
	// ⎢ 0  2  1⎥
	// ⎣ 1  1 -1⎦
	upper := sparse.FromTriplets(3, 3, []int{0, 1, 0, 1, 2}, []int{0, 1, 2, 2, 2}, []float64{2, 2, 1, 1, -1})
	f := sparse.NewLDL(upper, nil)
	f.Signs = []int8{1, 1, -1}
	for _, corner := range []float64{-1, -3} {
		upper.Values[4] = corner
		if err := f.Factor(context.Background(), upper.Values); err != nil {
			log.Fatal(err)
		}
		x := []float64{5, 7, 0}
		f.Solve(x)
		fmt.Println(x)
	}
	// Output:
	// [1 2 3]
	// [1.75 2.75 1.5]
}
