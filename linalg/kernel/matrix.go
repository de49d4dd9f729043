// Package kernel does dense linear algebra on row-major float32 and float64
// matrices, with packed, threaded AVX-512 and AVX2 assembly and plain Go twins.
//
// Symmetric matrices and Cholesky factors live in the upper triangle, as in
// gonum; the entries below the diagonal are neither used nor changed. A result
// may not overlap an operand. Shapes that do not fit cause a panic. Results do
// not depend on the number of threads, which is GOMAXPROCS.
package kernel

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// Float is an element type.
type Float interface{ float32 | float64 }

// Matrix is a view of a row-major matrix. Matrix[float64] converts to and from
// blas64.General, and Matrix[float32] to and from blas32.General.
type Matrix[F Float] struct {
	Rows, Cols int
	Data       []F
	Stride     int
}

// New returns a matrix of zeros with contiguous rows.
func New[F Float](rows, cols int) Matrix[F] {
	if rows < 0 || cols < 0 || (cols > 0 && rows > math.MaxInt/cols) {
		panic(fmt.Sprintf("kernel: no matrix is %d×%d", rows, cols))
	}
	return View(rows, cols, simd.Make[F](rows*cols))
}

// View returns the matrix whose rows follow each other in data.
func View[F Float](rows, cols int, data []F) Matrix[F] {
	return Matrix[F]{Rows: rows, Cols: cols, Data: data[:rows*cols], Stride: cols}
}

// Row returns row i, which shares the matrix's storage.
func (m Matrix[F]) Row(i int) []F {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride : i*m.Stride+m.Cols]
}

// Slice returns the view of rows i0 to i1 and columns j0 to j1, ends excluded.
func (m Matrix[F]) Slice(i0, i1, j0, j1 int) Matrix[F] {
	if i0 < 0 || i1 < i0 || i1 > m.Rows || j0 < 0 || j1 < j0 || j1 > m.Cols {
		panic("kernel: slice out of range")
	}
	start := min(i0*m.Stride+j0, len(m.Data))
	return Matrix[F]{Rows: i1 - i0, Cols: j1 - j0, Data: m.Data[start:], Stride: m.Stride}
}

// check stands in for the bounds checks that the assembly lacks.
func (m Matrix[F]) check() {
	if m.Rows < 0 || m.Cols < 0 ||
		(m.Rows > 0 && m.Cols > 0 && (m.Stride < m.Cols || len(m.Data) < (m.Rows-1)*m.Stride+m.Cols)) {
		panic(fmt.Sprintf("kernel: %d elements with stride %d do not hold a %d×%d matrix", len(m.Data), m.Stride, m.Rows, m.Cols))
	}
}

func mustFit(ok bool) {
	if !ok {
		panic("kernel: shapes do not fit")
	}
}

func flip(t blas.Transpose) blas.Transpose {
	if t == blas.NoTrans {
		return blas.Trans
	}
	return blas.NoTrans
}

// Transpose sets dst to the transpose of src.
func Transpose[F Float](dst, src Matrix[F]) {
	mustFit(dst.Rows == src.Cols && dst.Cols == src.Rows)
	transpose(dst.Data, dst.Stride, src)
}

func transpose[F Float](dst []F, dstRow int, src Matrix[F]) {
	i := 0
	for ; i+4 <= src.Rows; i += 4 {
		r0 := src.Row(i)
		r1, r2, r3 := src.Row(i + 1)[:len(r0)], src.Row(i + 2)[:len(r0)], src.Row(i + 3)[:len(r0)]
		for j, at := 0, i; j < len(r0); j, at = j+1, at+dstRow {
			to := dst[at : at+4 : at+4]
			to[0], to[1], to[2], to[3] = r0[j], r1[j], r2[j], r3[j]
		}
	}
	for ; i < src.Rows; i++ {
		for j, v := range src.Row(i) {
			dst[j*dstRow+i] = v
		}
	}
}

// Mirror copies the upper triangle of a square matrix to the lower one.
func Mirror[F Float](a Matrix[F]) {
	const tile = 32
	mustFit(a.Rows == a.Cols)
	for lo := 0; lo < a.Rows; lo += tile {
		hi := min(a.Rows, lo+tile)
		for i := lo; i < hi; i++ {
			for j, v := range a.Row(i)[i:hi] {
				a.Data[(i+j)*a.Stride+i] = v
			}
		}
		for j := hi; j < a.Rows; j += tile {
			transpose(a.Data[j*a.Stride+lo:], a.Stride, a.Slice(lo, hi, j, min(a.Rows, j+tile)))
		}
	}
}

// Copy sets dst to src.
func Copy[F Float](dst, src Matrix[F]) {
	mustFit(dst.Rows == src.Rows && dst.Cols == src.Cols)
	for i := range src.Rows {
		copy(dst.Row(i), src.Row(i))
	}
}

// InstructionSets lists the kernels that this processor can run, the fastest
// first: some of "avx512", "avx2" and "plain".
func InstructionSets() []string { return simd.Names() }

// InstructionSet names the kernels in use. At the start they are those that the
// environment variable IMRT_KERNELS names, or else the fastest.
func InstructionSet() string { return simd.Active().Name }

// UseInstructionSet switches the whole process to the named kernels.
func UseInstructionSet(name string) error { return simd.Use(name) }
