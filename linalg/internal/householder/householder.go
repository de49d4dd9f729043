// Package householder makes and applies reflections H = I − vᵀv, where the row
// v has the squared length 2 or is zero. A sequence of them is stored in the
// upper part of a matrix: reflection k is row k, from column k on.
package householder

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Band is the number of reflections that are applied as one product.
const Band = 32

// Arithmetic has the functions of package kernel that reflections are applied with.
type Arithmetic[F kernel.Float] interface {
	Gemm(tA, tB blas.Transpose, alpha F, a, b kernel.Matrix[F], beta F, c kernel.Matrix[F])
	Trsm(side blas.Side, uplo blas.Uplo, t blas.Transpose, diag blas.Diag, a, b kernel.Matrix[F])
}

// Make replaces x by the reflection that leaves only its first entry, and
// returns that entry.
func Make[F kernel.Float](x []F) F {
	first, largest := x[0], F(0)
	for _, v := range x[1:] {
		if size := F(math.Abs(float64(v))); size > largest || size != size {
			largest = size
		}
	}
	if largest == 0 {
		x[0] = 0
		return first
	}
	unit := F(1)
	if largest = max(largest, first, -first); largest < 1e-12 || largest > 1e12 { // Squares might leave the range.
		unit = largest
		for j := range x {
			x[j] /= unit
		}
	}
	length := F(math.Copysign(math.Sqrt(float64(kernel.Dot(x, x))), float64(first)))
	x[0] += length
	scale := F(1 / math.Sqrt(float64(length*x[0])))
	for j := range x {
		x[j] *= scale
	}
	return -length * unit
}

// Apply multiplies C on the right by all the reflections, first to last, or last
// to first if t is blas.Trans.
func Apply[F kernel.Float](with Arithmetic[F], c kernel.Matrix[F], t blas.Transpose, v kernel.Matrix[F]) {
	for done := 0; done < v.Rows; done += Band {
		lo, hi := done, min(v.Rows, done+Band)
		if t != blas.NoTrans {
			lo, hi = v.Rows-hi, v.Rows-lo
		}
		applyBand(with, c.Slice(0, c.Rows, lo, c.Cols), t, v.Slice(lo, hi, lo, v.Cols))
	}
}

// Form sets Q to the first rows of the product of the reflections, last to first.
func Form[F kernel.Float](with Arithmetic[F], q, v kernel.Matrix[F]) {
	for i := range q.Rows {
		clear(q.Row(i))
		q.Row(i)[i] = 1
	}
	for hi := v.Rows; hi > 0; hi -= Band {
		lo := max(0, hi-Band)
		applyBand(with, q.Slice(lo, q.Rows, lo, q.Cols), blas.Trans, v.Slice(lo, hi, lo, v.Cols))
	}
}

// applyBand uses that the product of the reflections is I − Vᵀ·S⁻¹·V, where S is
// the upper triangle of V·Vᵀ with ones on the diagonal.
func applyBand[F kernel.Float](with Arithmetic[F], c kernel.Matrix[F], t blas.Transpose, band kernel.Matrix[F]) {
	k, n := band.Rows, band.Cols
	if c.Rows < 8 || n < 24 {
		applyEach(c, t, band)
		return
	}
	scratch := simd.Borrow()
	defer scratch.Release()
	memory := simd.Floats[F](scratch, k*(n+k+c.Rows))
	v, s, products := kernel.View(k, n, memory), kernel.View(k, k, memory[k*n:]), kernel.View(c.Rows, k, memory[k*(n+k):])
	kernel.Copy(v, band)
	for i := range k {
		clear(v.Row(i)[:i])
	}
	with.Gemm(blas.NoTrans, blas.Trans, 1, v, v, 0, s)
	with.Gemm(blas.NoTrans, blas.Trans, 1, c, v, 0, products)
	with.Trsm(blas.Left, blas.Upper, t, blas.Unit, s, v)
	with.Gemm(blas.NoTrans, blas.NoTrans, -1, products, v, 1, c)
}

func applyEach[F kernel.Float](c kernel.Matrix[F], t blas.Transpose, band kernel.Matrix[F]) {
	for k := range band.Rows {
		if t != blas.NoTrans {
			k = band.Rows - 1 - k
		}
		v := band.Row(k)[k:]
		for i := range c.Rows {
			row := c.Row(i)[k:]
			kernel.Axpy(-kernel.Dot(row, v), v, row)
		}
	}
}
