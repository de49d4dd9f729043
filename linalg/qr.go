package linalg

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/internal/householder"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// QR is the factorisation A = Q·R of a block with no more columns than rows: Q
// has orthonormal columns, and R is upper triangular. The zero value is ready for
// Factor, which may be called again and again.
type QR[F Float] struct {
	reflections kernel.Matrix[F] // A row for each column of A.
	r           Triangular[F]
}

// Factor factors a copy of a. The error is a *kernel.PivotError with the first
// column that depends on those before it, or the context's.
func (f *QR[F]) Factor(ctx context.Context, a Block[F]) error {
	m, n := a.Dims()
	mustFit(m >= n)
	*f = QR[F]{}
	b, columns, r := backend[F](), transposed(denseStorage(a)), NewTriangular[F](n, mat.Upper, nil)
	for lo := 0; lo < n; lo += householder.Band {
		if err := ctx.Err(); err != nil {
			return err
		}
		hi := min(n, lo+householder.Band)
		for k := lo; k < hi; k++ {
			column, largest := columns.Row(k), 0.0
			householder.Apply(b, columns.Slice(k, k+1, lo, m), blas.NoTrans, columns.Slice(lo, k, lo, m))
			for i, v := range column[:k] {
				r.raw.Row(i)[k], largest = v, max(largest, abs(v))
			}
			r.raw.Row(k)[k] = householder.Make(column[k:])
			if err := checkPivot(k, r.raw.Row(k)[k], largest*math.Sqrt(float64(m))); err != nil {
				return err
			}
		}
		householder.Apply(b, columns.Slice(hi, n, lo, m), blas.NoTrans, columns.Slice(lo, hi, lo, m))
	}
	*f = QR[F]{columns, *r}
	return nil
}

// Q returns the factor with orthonormal columns, which is as large as A.
func (f *QR[F]) Q() *Dense[F] {
	rows := kernel.New[F](f.reflections.Rows, f.reflections.Cols)
	householder.Form(backend[F](), rows, f.reflections)
	return &Dense[F]{transposed(rows)}
}

// R returns the triangular factor, which shares the storage.
func (f *QR[F]) R() *Triangular[F] { return &Triangular[F]{f.r.raw, mat.Upper} }

// LeastSquares returns, for each vector b, the x that brings A·x nearest to b.
func (f *QR[F]) LeastSquares(b Tuple[F]) Tuple[F] {
	mustFit(b.Cols == f.reflections.Cols)
	rotated := clone(b)
	householder.Apply(backend[F](), rotated, blas.NoTrans, f.reflections)
	x := clone(entries(rotated, 0, f.reflections.Rows))
	f.r.Solve(x)
	return x
}

// LeastNorm returns, for each vector b, the shortest x with Aᵀ·x = b.
func (f *QR[F]) LeastNorm(b Tuple[F]) Tuple[F] {
	mustFit(b.Cols == f.reflections.Rows)
	x := NewTuple[F](b.Rows, f.reflections.Cols)
	kernel.Copy(entries(x, 0, b.Cols), b)
	backend[F]().Trsm(blas.Right, blas.Upper, blas.NoTrans, blas.NonUnit, f.r.raw, entries(x, 0, b.Cols))
	householder.Apply(backend[F](), x, blas.Trans, f.reflections)
	return x
}
