package kernel

import (
	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// inverseBand is the number of rows or columns of an inverse that are formed at once.
const inverseBand = 96

// InvertUpper replaces an upper triangular matrix by its inverse.
func InvertUpper[F Float](u Matrix[F]) {
	scratch := simd.Borrow()
	defer scratch.Release()
	copyUpper(u, invertedUpper(u, scratch))
}

// CholeskyInverse replaces U by the upper triangle of (UᵀU)⁻¹.
func CholeskyInverse[F Float](u Matrix[F]) {
	scratch := simd.Borrow()
	defer scratch.Release()
	x, n := invertedUpper(u, scratch), u.Rows
	for lo := 0; lo < n; lo += inverseBand { // X·Xᵀ, by bands of columns, without the zeros of X.
		hi := min(n, lo+inverseBand)
		GemmUpper(blas.NoTrans, blas.Trans, 1, x.Slice(lo, hi, lo, n), x.Slice(lo, hi, lo, n), 0, u.Slice(lo, hi, lo, hi))
		Gemm(blas.NoTrans, blas.Trans, 1, x.Slice(0, lo, lo, n), x.Slice(lo, hi, lo, n), 0, u.Slice(0, lo, lo, hi))
	}
}

// invertedUpper returns U⁻¹, with its zeros, in the scratch memory.
func invertedUpper[F Float](u Matrix[F], scratch *simd.Scratch) Matrix[F] {
	u.check()
	mustFit(u.Rows == u.Cols)
	n, stride := u.Rows, simd.Stride(u.Rows)
	x := View(n, stride, simd.Floats[F](scratch, n*stride)).Slice(0, n, 0, n)
	clear(x.Data)
	for i := range n {
		x.Data[i*stride+i] = 1
	}
	for lo := 0; lo < n; lo += inverseBand {
		hi := min(n, lo+inverseBand)
		Trsm(blas.Left, blas.Upper, blas.NoTrans, blas.NonUnit, u.Slice(0, hi, 0, hi), x.Slice(0, hi, lo, hi))
	}
	return x
}

func copyUpper[F Float](dst, src Matrix[F]) {
	for i := range src.Rows {
		copy(dst.Row(i)[i:], src.Row(i)[i:])
	}
}
