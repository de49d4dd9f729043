package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// Sparse is a block in compressed sparse column form.
type Sparse[F Float] struct{ raw *sparse.CSC[F] }

// NewSparse returns the matrix as a block. It panics if the matrix is not valid.
func NewSparse[F Float](a *sparse.CSC[F]) *Sparse[F] {
	if err := a.Validate(); err != nil {
		panic("linalg: " + err.Error())
	}
	return &Sparse[F]{a}
}

// Raw returns the storage.
func (s *Sparse[F]) Raw() *sparse.CSC[F] { return s.raw }

// Dims implements Block.
func (s *Sparse[F]) Dims() (rows, cols int) { return s.raw.Dims() }

// At implements Block.
func (s *Sparse[F]) At(i, j int) float64 {
	checkIndex(s, i, j)
	return s.raw.At(i, j)
}

// T implements Block.
func (s *Sparse[F]) T() mat.Matrix { return mat.Transpose{Matrix: s} }

// AddMul implements Block.
func (s *Sparse[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	checkMul(s, dst, t, x)
	for v := range x.Rows {
		if t == blas.NoTrans {
			s.raw.AddMulVec(dst.Row(v), alpha, x.Row(v))
		} else {
			s.raw.AddMulVecTrans(dst.Row(v), alpha, x.Row(v))
		}
	}
}
