package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"
)

// Zero is a block of zeros.
type Zero[F Float] struct{ rows, cols int }

// NewZero returns a block of zeros, which takes no storage.
func NewZero[F Float](rows, cols int) *Zero[F] {
	mustFit(rows >= 0 && cols >= 0)
	return &Zero[F]{rows, cols}
}

// Dims implements Block.
func (z *Zero[F]) Dims() (rows, cols int) { return z.rows, z.cols }

// At implements Block.
func (z *Zero[F]) At(i, j int) float64 {
	checkIndex(z, i, j)
	return 0
}

// T implements Block.
func (z *Zero[F]) T() mat.Matrix { return &Zero[F]{z.cols, z.rows} }

// AddMul implements Block.
func (z *Zero[F]) AddMul(dst Tuple[F], _ F, t blas.Transpose, x Tuple[F]) { checkMul(z, dst, t, x) }

// Identity is a multiple of the identity matrix.
type Identity[F Float] struct {
	n     int
	scale F
}

// NewIdentity returns scale times the n×n identity.
func NewIdentity[F Float](n int, scale F) *Identity[F] {
	mustFit(n >= 0)
	return &Identity[F]{n, scale}
}

// Scale returns the entry on the diagonal.
func (e *Identity[F]) Scale() F { return e.scale }

// Dims implements Block.
func (e *Identity[F]) Dims() (rows, cols int) { return e.n, e.n }

// At implements Block.
func (e *Identity[F]) At(i, j int) float64 {
	if checkIndex(e, i, j); i != j {
		return 0
	}
	return float64(e.scale)
}

// T implements Block.
func (e *Identity[F]) T() mat.Matrix { return e }

// AddMul implements Block.
func (e *Identity[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	checkMul(e, dst, t, x)
	addScaled(dst, alpha*e.scale, x)
}

// Diagonal is a square block with entries only on its diagonal.
type Diagonal[F Float] struct{ values []F }

// NewDiagonal returns the block with the given diagonal.
func NewDiagonal[F Float](values []F) *Diagonal[F] { return &Diagonal[F]{values} }

// Raw returns the storage.
func (d *Diagonal[F]) Raw() []F { return d.values }

// Dims implements Block.
func (d *Diagonal[F]) Dims() (rows, cols int) { return len(d.values), len(d.values) }

// At implements Block.
func (d *Diagonal[F]) At(i, j int) float64 {
	if checkIndex(d, i, j); i != j {
		return 0
	}
	return float64(d.values[i])
}

// T implements Block.
func (d *Diagonal[F]) T() mat.Matrix { return d }

// AddMul implements Block.
func (d *Diagonal[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	checkMul(d, dst, t, x)
	for v := range x.Rows {
		from, to := x.Row(v), dst.Row(v)
		for i, scale := range d.values {
			to[i] += alpha * scale * from[i]
		}
	}
}
