package tile_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/tile"
)

// Form AᵀWA for two rows with the weights 1 and 4, each a group of its own.
func Example() {
	rows := []tile.Row{
		{Columns: []uint16{0, 1}, Values: []float32{1, 2}},
		{Columns: []uint16{1, 2}, Values: []float32{1, 1}},
	}
	ctx := context.Background()
	a, err := tile.Build(ctx, 3, []int{1, 1}, func(dst *tile.Row, group, _ int) { *dst = rows[group] })
	if err != nil {
		log.Fatal(err)
	}
	normal := linalg.NewSymmetric[float64](3, nil)
	if err := a.AddGram(ctx, normal.Raw(), tile.Gram{Mix: [][]float64{{1}, {2}}}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(mat.Formatted(normal))
	// Output:
	// ⎡1  2  0⎤
	// ⎢2  8  4⎥
	// ⎣0  4  4⎦
}
