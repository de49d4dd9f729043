package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"
)

// LowRank is the block Base + Left·Right, kept unexpanded.
type LowRank[F Float] struct{ base, left, right Block[F] }

// NewLowRank returns base + left·right. The base may be a LowRank itself.
func NewLowRank[F Float](base, left, right Block[F]) *LowRank[F] {
	mustFit(rowsOf(left) == rowsOf(base) && colsOf(right) == colsOf(base) && colsOf(left) == rowsOf(right))
	return &LowRank[F]{base, left, right}
}

// Parts returns the base and the two factors of the update.
func (l *LowRank[F]) Parts() (base, left, right Block[F]) { return l.base, l.left, l.right }

// Dims implements Block.
func (l *LowRank[F]) Dims() (rows, cols int) { return l.base.Dims() }

// At implements Block.
func (l *LowRank[F]) At(i, j int) float64 {
	sum := l.base.At(i, j)
	for k := range colsOf(l.left) {
		sum += l.left.At(i, k) * l.right.At(k, j)
	}
	return sum
}

// T implements Block.
func (l *LowRank[F]) T() mat.Matrix { return mat.Transpose{Matrix: l} }

// AddMul implements Block.
func (l *LowRank[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	l.base.AddMul(dst, alpha, t, x)
	first, second := l.right, l.left
	if t != blas.NoTrans {
		first, second = second, first
	}
	second.AddMul(dst, alpha, t, apply(first, t, x))
}
