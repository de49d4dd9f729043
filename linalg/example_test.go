package linalg_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg"
)

// The point nearest to (1, 2, 3) whose coordinates sum to 3, from a matrix of blocks.
func Example() {
	sum := linalg.NewDense(1, 3, []float64{1, 1, 1})
	system := linalg.NewGrid([][]linalg.Block[float64]{
		{linalg.NewIdentity(3, 1.0), linalg.Transpose(sum)},
		{sum, nil},
	})
	x, err := linalg.Solve(context.Background(), system, []float64{1, 2, 3, 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(x[:3])
	// Output: [0 1 2]
}

func ExampleMul() {
	scales := linalg.NewDiagonal([]float32{2, 3})
	upper := linalg.NewTriangular(2, mat.Upper, []float32{1, 1, 0, 1})
	product := linalg.Mul(scales, upper)
	fmt.Printf("%T\n%v\n", product, mat.Formatted(product))
	// Output:
	// *linalg.Triangular[float32]
	// ⎡2  2⎤
	// ⎣0  3⎦
}

// Expanded, this matrix would take 80 GB.
func ExampleLowRank() {
	const n = 100000
	ones := make([]float64, n)
	for i := range ones {
		ones[i] = 1
	}
	a := linalg.NewLowRank(linalg.NewIdentity(n, float64(n)), linalg.NewDense(n, 1, ones), linalg.NewDense(1, n, ones))
	x, err := linalg.Solve(context.Background(), a, ones)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3g\n", x[0])
	// Output: 5e-06
}

func ExampleTuple() {
	a := linalg.NewSymmetric(2, []float64{4, 2, 2, 2})
	x := linalg.Tuple[float64]{Rows: 3, Cols: 2, Stride: 2, Data: []float64{1, 0, 0, 1, 1, 1}}
	b := linalg.NewTuple[float64](3, 2)
	a.AddMul(b, 1, blas.NoTrans, x)
	fmt.Println(b.Row(0), b.Row(1), b.Row(2))

	var cholesky linalg.Cholesky[float64]
	if err := cholesky.Factor(context.Background(), a); err != nil {
		log.Fatal(err)
	}
	cholesky.Solve(b)
	fmt.Println(b.Row(0), b.Row(1), b.Row(2))
	// Output:
	// [4 2] [2 2] [6 4]
	// [1 0] [0 1] [1 1]
}

// The line that best fits three points, from a matrix of gonum's.
func ExampleQR() {
	design := mat.NewDense(3, 2, []float64{1, 0, 1, 1, 1, 2})
	var qr linalg.QR[float64]
	if err := qr.Factor(context.Background(), linalg.DenseOf[float64](design)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", qr.LeastSquares(linalg.Vector([]float64{1, 2, 6})).Row(0))
	// Output: [0.50 2.50]
}

func ExampleUse() {
	linalg.Use(linalg.BLAS64(blas64.Implementation()))
	defer linalg.Use[float64](linalg.Kernels[float64]{})

	fmt.Println(linalg.MulVec(linalg.NewDense(2, 2, []float64{1, 2, 3, 4}), []float64{1, 1}))
	// Output: [3 7]
}
