package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Dense is a block that stores every entry.
type Dense[F Float] struct{ raw kernel.Matrix[F] }

// NewDense returns the block whose rows follow each other in data, or a block
// of zeros if data is nil.
func NewDense[F Float](rows, cols int, data []F) *Dense[F] {
	return &Dense[F]{storage(rows, cols, data)}
}

// Raw returns the storage.
func (d *Dense[F]) Raw() kernel.Matrix[F] { return d.raw }

// Set changes an entry.
func (d *Dense[F]) Set(i, j int, v F) {
	checkIndex(d, i, j)
	d.raw.Row(i)[j] = v
}

// Dims implements Block.
func (d *Dense[F]) Dims() (rows, cols int) { return d.raw.Rows, d.raw.Cols }

// At implements Block.
func (d *Dense[F]) At(i, j int) float64 {
	checkIndex(d, i, j)
	return float64(d.raw.Row(i)[j])
}

// T implements Block.
func (d *Dense[F]) T() mat.Matrix { return mat.Transpose{Matrix: d} }

// AddMul implements Block.
func (d *Dense[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	checkMul(d, dst, t, x)
	backend[F]().Gemm(blas.NoTrans, flip(t), alpha, x, d.raw, 1, dst)
}
