// Package linalg does linear algebra on blocks: matrices that know their own
// structure, in float32 or float64.
//
// The kinds are Zero, Identity, Diagonal, Dense, Sparse, Symmetric, Triangular,
// LowRank and Grid, which is a matrix of blocks and so nests. Add, Mul, Scale and
// Transpose keep what structure they can, and Factor picks the factorisation
// that suits a kind. Blocks act on tuples of vectors, and every block is a gonum
// mat.Matrix.
//
// Constructors share the storage that they are given. Shapes that do not fit
// cause a panic; numerical failures are errors.
package linalg

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Float is an element type.
type Float = kernel.Float

// Block is a matrix that can multiply vectors. Any type with these methods
// works with all of this package.
type Block[F Float] interface {
	mat.Matrix

	// AddMul adds alpha·op(B) times each vector of x to that vector of dst.
	// The two tuples may not overlap.
	AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F])
}

// Tuple is a few vectors of one length, as the rows of a matrix.
type Tuple[F Float] = kernel.Matrix[F]

// NewTuple returns k vectors of n zeros.
func NewTuple[F Float](k, n int) Tuple[F] { return kernel.New[F](k, n) }

// Vector returns the tuple of one vector.
func Vector[F Float](x []F) Tuple[F] { return kernel.View(1, len(x), x) }

// MulVec returns B·x.
func MulVec[F Float](b Block[F], x []F) []F { return apply(b, blas.NoTrans, Vector(x)).Data }

// apply returns op(B) times each vector of x.
func apply[F Float](b Block[F], t blas.Transpose, x Tuple[F]) Tuple[F] {
	n := rowsOf(b)
	if t != blas.NoTrans {
		n = colsOf(b)
	}
	y := NewTuple[F](x.Rows, n)
	b.AddMul(y, 1, t, x)
	return y
}

// addMulAt is AddMul for a block that starts at row i and column j of a larger one.
func addMulAt[F Float](dst Tuple[F], alpha F, t blas.Transpose, b Block[F], i, j int, x Tuple[F]) {
	rows, cols := b.Dims()
	if t != blas.NoTrans {
		i, j, rows, cols = j, i, cols, rows
	}
	b.AddMul(entries(dst, i, i+rows), alpha, t, entries(x, j, j+cols))
}

func rowsOf(m mat.Matrix) int {
	rows, _ := m.Dims()
	return rows
}

func colsOf(m mat.Matrix) int {
	_, cols := m.Dims()
	return cols
}

func abs[F Float](x F) float64 { return math.Abs(float64(x)) }

// roundoff returns the greatest relative error of one operation.
func roundoff[F Float]() float64 {
	if is[float32](F(0)) {
		return 0x1p-24
	}
	return 0x1p-53
}

// entries returns entries lo to hi of each vector.
func entries[F Float](x Tuple[F], lo, hi int) Tuple[F] { return x.Slice(0, x.Rows, lo, hi) }

func flip(t blas.Transpose) blas.Transpose {
	if t == blas.NoTrans {
		return blas.Trans
	}
	return blas.NoTrans
}

func mustFit(ok bool) {
	if !ok {
		panic("linalg: shapes do not fit")
	}
}

func checkMul[F Float](b mat.Matrix, dst Tuple[F], t blas.Transpose, x Tuple[F]) {
	rows, cols := b.Dims()
	if t != blas.NoTrans {
		rows, cols = cols, rows
	}
	mustFit(dst.Rows == x.Rows && dst.Cols == rows && x.Cols == cols)
}

func checkIndex(b mat.Matrix, i, j int) {
	if rows, cols := b.Dims(); i < 0 || i >= rows || j < 0 || j >= cols {
		panic("linalg: index out of range")
	}
}

// storage returns data as a matrix, or new zeros if data is nil.
func storage[F Float](rows, cols int, data []F) kernel.Matrix[F] {
	if data == nil {
		return kernel.New[F](rows, cols)
	}
	mustFit(rows >= 0 && len(data) == rows*cols)
	return kernel.View(rows, cols, data)
}

func clone[F Float](m kernel.Matrix[F]) kernel.Matrix[F] {
	c := kernel.New[F](m.Rows, m.Cols)
	kernel.Copy(c, m)
	return c
}

func transposed[F Float](m kernel.Matrix[F]) kernel.Matrix[F] {
	t := kernel.New[F](m.Cols, m.Rows)
	kernel.Transpose(t, m)
	return t
}

// addScaled adds alpha·x to dst.
func addScaled[F Float](dst kernel.Matrix[F], alpha F, x kernel.Matrix[F]) {
	for i := range x.Rows {
		kernel.Axpy(alpha, x.Row(i), dst.Row(i))
	}
}
