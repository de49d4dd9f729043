package kernel

import (
	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

const (
	// shortVector is the length below which a loop beats a call to the assembly.
	shortVector = 8
	// threadedElements is the size from which threads share a pass over a matrix.
	threadedElements = 1 << 18
)

// Dot returns x·y.
func Dot[F Float](x, y []F) (sum F) {
	mustFit(len(x) == len(y))
	if len(x) >= shortVector {
		return simd.For[F]().Dot(x, y)
	}
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Axpy adds alpha·x to y.
func Axpy[F Float](alpha F, x, y []F) {
	mustFit(len(x) == len(y))
	if len(x) >= shortVector {
		simd.For[F]().Axpy(alpha, x, y)
		return
	}
	for i, v := range x {
		y[i] += alpha * v
	}
}

func scale[F Float](beta F, x []F) {
	switch beta {
	case 0:
		clear(x)
	case 1:
	default:
		for i := range x {
			x[i] *= beta
		}
	}
}

// Gemv sets y to alpha·op(A)·x + beta·y. It does not read y if beta is zero.
func Gemv[F Float](t blas.Transpose, alpha F, a Matrix[F], x []F, beta F, y []F) {
	a.check()
	transposed := t != blas.NoTrans
	if transposed {
		mustFit(len(x) == a.Rows && len(y) == a.Cols)
	} else {
		mustFit(len(x) == a.Cols && len(y) == a.Rows)
	}
	scale(beta, y)
	switch k := simd.For[F](); {
	case a.Rows*a.Cols >= threadedElements:
		addProducts(k, transposed, alpha, a, [][]F{x}, 0, [][]F{y}, 0)
	case len(x) == 0 || len(y) == 0:
	case transposed:
		addRows(k, alpha, a, x, y)
	default:
		addDots(k, alpha, a, x, y)
	}
}

// addDots adds alpha·A·x to y.
func addDots[F Float](k *simd.Kernels[F], alpha F, a Matrix[F], x, y []F) {
	x = x[:a.Cols]
	i := 0
	for ; i+4 <= a.Rows; i += 4 {
		s0, s1, s2, s3 := k.Dot4(x, a.Data[i*a.Stride:], a.Stride)
		to := y[i : i+4]
		to[0], to[1], to[2], to[3] = to[0]+alpha*s0, to[1]+alpha*s1, to[2]+alpha*s2, to[3]+alpha*s3
	}
	for ; i < a.Rows; i++ {
		y[i] += alpha * k.Dot(x, a.Row(i))
	}
}

// bandRows is the number of rows that a pass over a matrix reads side by side.
const bandRows = 8

// addRows adds alpha·Aᵀ·x to y.
func addRows[F Float](k *simd.Kernels[F], alpha F, a Matrix[F], x, y []F) {
	for i := 0; i < a.Rows; i += bandRows {
		k.Multiply[0](min(bandRows, a.Rows-i), a.Cols, x[i:], 0, 1, a.Data[i*a.Stride:], a.Stride, k.Lanes, y, 0, alpha, 1)
	}
}

// addProducts adds alpha·op(A)·x[x0:] to y[y0:] for each pair of vectors, in
// one pass over A.
func addProducts[F Float](k *simd.Kernels[F], transposed bool, alpha F, a Matrix[F], xs [][]F, x0 int, ys [][]F, y0 int) {
	outputs := a.Rows
	if transposed {
		outputs = a.Cols
	}
	switch {
	case a.Rows == 0 || a.Cols == 0:
	case a.Rows*a.Cols < threadedElements:
		addProductRange(k, transposed, alpha, a, xs, x0, ys, y0, 0, outputs)
	default:
		share := simd.RoundUp((outputs-1)/parallel.Workers()+1, simd.MaxLanes)
		parallel.Chunks(outputs, share, func(_, lo, hi int) {
			addProductRange(k, transposed, alpha, a, xs, x0, ys, y0, lo, hi)
		})
	}
}

// addProductRange is addProducts for outputs lo to hi.
func addProductRange[F Float](k *simd.Kernels[F], transposed bool, alpha F, a Matrix[F], xs [][]F, x0 int, ys [][]F, y0, lo, hi int) {
	if transposed {
		a = a.Slice(0, a.Rows, lo, hi)
	} else {
		a = a.Slice(lo, hi, 0, a.Cols)
	}
	for i := 0; i < a.Rows; i += bandRows {
		band := a.Slice(i, min(a.Rows, i+bandRows), 0, a.Cols)
		for v, x := range xs {
			if transposed {
				addRows(k, alpha, band, x[x0+i:], ys[v][y0+lo:])
			} else {
				addDots(k, alpha, band, x[x0:], ys[v][y0+lo+i:])
			}
		}
	}
}
