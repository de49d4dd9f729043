package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Triangular is an upper or lower triangular block, stored in a square whose
// other triangle is never read.
type Triangular[F Float] struct {
	raw  kernel.Matrix[F]
	kind mat.TriKind
}

// NewTriangular returns one triangle of the n×n matrix in data, or a block of
// zeros if data is nil.
func NewTriangular[F Float](n int, kind mat.TriKind, data []F) *Triangular[F] {
	return &Triangular[F]{storage(n, n, data), kind}
}

// Raw returns the storage.
func (r *Triangular[F]) Raw() kernel.Matrix[F] { return r.raw }

// Triangle returns the order, and which triangle is used.
func (r *Triangular[F]) Triangle() (n int, kind mat.TriKind) { return r.raw.Rows, r.kind }

// span returns the columns that row i has, the end excluded.
func (r *Triangular[F]) span(i int) (lo, hi int) {
	if r.kind == mat.Upper {
		return i, r.raw.Cols
	}
	return 0, i + 1
}

// Dims implements Block.
func (r *Triangular[F]) Dims() (rows, cols int) { return r.raw.Rows, r.raw.Rows }

// At implements Block.
func (r *Triangular[F]) At(i, j int) float64 {
	checkIndex(r, i, j)
	if lo, hi := r.span(i); j < lo || j >= hi {
		return 0
	}
	return float64(r.raw.Row(i)[j])
}

// T implements Block.
func (r *Triangular[F]) T() mat.Matrix { return mat.Transpose{Matrix: r} }

// TTri makes the block a mat.Triangular.
func (r *Triangular[F]) TTri() mat.Triangular { return mat.TransposeTri{Triangular: r} }

// AddMul implements Block.
func (r *Triangular[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	checkMul(r, dst, t, x)
	n := r.raw.Rows
	corner := kernel.New[F](min(n, bandRows), min(n, bandRows))
	for lo := 0; lo < n; lo += bandRows {
		hi := min(n, lo+bandRows)
		clear(corner.Data)
		for i := lo; i < hi; i++ {
			from, to := r.span(i)
			from, to = max(from, lo), min(to, hi)
			copy(corner.Row(i - lo)[from-lo:], r.raw.Row(i)[from:to])
		}
		addMulAt(dst, alpha, t, &Dense[F]{corner.Slice(0, hi-lo, 0, hi-lo)}, lo, lo, x)
		if r.kind == mat.Upper {
			addMulAt(dst, alpha, t, &Dense[F]{r.raw.Slice(lo, hi, hi, n)}, lo, hi, x)
		} else {
			addMulAt(dst, alpha, t, &Dense[F]{r.raw.Slice(lo, hi, 0, lo)}, lo, 0, x)
		}
	}
}

// Solve replaces each vector b of the tuple by the solution of R·x = b.
func (r *Triangular[F]) Solve(x Tuple[F]) {
	mustFit(x.Cols == r.raw.Rows)
	uplo := blas.Lower
	if r.kind == mat.Upper {
		uplo = blas.Upper
	}
	backend[F]().Trsm(blas.Right, uplo, blas.Trans, blas.NonUnit, r.raw, x)
}
