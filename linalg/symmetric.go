package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// bandRows is the number of rows that a pass over a triangle takes at once.
const bandRows = 32

// Symmetric is a symmetric block, stored in the upper triangle of a square.
type Symmetric[F Float] struct{ raw kernel.Matrix[F] }

// NewSymmetric returns the block whose upper triangle is that of the n×n matrix
// in data. If data is nil it returns zeros, with rows that start on cache lines.
func NewSymmetric[F Float](n int, data []F) *Symmetric[F] {
	if data != nil {
		return &Symmetric[F]{raw: storage(n, n, data)}
	}
	s := new(Symmetric[F])
	s.Reset(n)
	return s
}

// Reset makes the block n×n and zero, in the storage that it has if that is
// large enough. It may be called on the zero value.
func (s *Symmetric[F]) Reset(n int) {
	stride := simd.Stride(n)
	if n < 0 || n*stride > len(s.raw.Data) {
		s.raw = kernel.New[F](n, stride).Slice(0, n, 0, n)
		return
	}
	s.raw.Rows, s.raw.Cols, s.raw.Stride = n, n, stride
	s.Zero()
}

// Raw returns the storage.
func (s *Symmetric[F]) Raw() kernel.Matrix[F] { return s.raw }

// Leading returns the first n rows and columns, which share the storage.
func (s *Symmetric[F]) Leading(n int) *Symmetric[F] {
	return &Symmetric[F]{raw: s.raw.Slice(0, n, 0, n)}
}

func (s *Symmetric[F]) entry(i, j int) *F {
	i, j = min(i, j), max(i, j)
	if i < 0 || j >= s.raw.Rows {
		panic("linalg: index out of range")
	}
	return &s.raw.Data[i*s.raw.Stride+j]
}

// Set changes entry (i, j), and with it entry (j, i).
func (s *Symmetric[F]) Set(i, j int, v F) { *s.entry(i, j) = v }

// Add adds v to entry (i, j), which is also entry (j, i).
func (s *Symmetric[F]) Add(i, j int, v F) { *s.entry(i, j) += v }

// Zero sets every entry to zero.
func (s *Symmetric[F]) Zero() {
	s.eachBand(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			clear(s.raw.Row(i)[lo:])
		}
	})
}

func (s *Symmetric[F]) eachBand(visit func(lo, hi int)) {
	parallel.Chunks(s.raw.Rows, bandRows, func(_, lo, hi int) { visit(lo, hi) })
}

// Dims implements Block.
func (s *Symmetric[F]) Dims() (rows, cols int) { return s.raw.Rows, s.raw.Rows }

// SymmetricDim makes the block a mat.Symmetric.
func (s *Symmetric[F]) SymmetricDim() int { return s.raw.Rows }

// At implements Block.
func (s *Symmetric[F]) At(i, j int) float64 { return float64(*s.entry(i, j)) }

// T implements Block.
func (s *Symmetric[F]) T() mat.Matrix { return s }

// AddMul implements Block.
func (s *Symmetric[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	checkMul(s, dst, t, x)
	b, n := backend[F](), s.raw.Rows
	for lo := 0; lo < n; lo += bandRows {
		hi := min(n, lo+bandRows)
		corner, edge := s.raw.Slice(lo, hi, lo, hi), s.raw.Slice(lo, hi, hi, n)
		for v := range x.Rows {
			from, to := x.Row(v)[lo:hi], dst.Row(v)[lo:hi]
			for i := range corner.Rows {
				row := corner.Row(i)
				to[i] += alpha * kernel.Dot(row[i:], from[i:])
				kernel.Axpy(alpha*from[i], row[i+1:], to[i+1:])
			}
		}
		b.Gemm(blas.NoTrans, blas.Trans, alpha, entries(x, hi, n), edge, 1, entries(dst, lo, hi))
		b.Gemm(blas.NoTrans, blas.NoTrans, alpha, entries(x, lo, hi), edge, 1, entries(dst, hi, n))
	}
}

// Equilibrate sets dst to D·src·D in dst's precision, where the diagonal D has
// the given scales. With the inverse roots of src's diagonal as scales, a
// positive definite block fits float32 whatever its range.
func Equilibrate[To, From Float](dst *Symmetric[To], src *Symmetric[From], scales []From) {
	mustFit(dst.raw.Rows == src.raw.Rows && len(scales) == src.raw.Rows)
	src.eachBand(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			from := src.raw.Row(i)[i:]
			to, right, left := dst.raw.Row(i)[i:][:len(from)], scales[i:][:len(from)], scales[i]
			for j, v := range from {
				to[j] = To(left * v * right[j])
			}
		}
	})
}
