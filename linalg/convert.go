package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// DenseOf returns a dense copy of a block of either precision, or of any matrix
// of gonum's.
func DenseOf[F Float](m mat.Matrix) *Dense[F] {
	rows, cols := m.Dims()
	d := NewDense[F](rows, cols, nil)
	addTo(d.raw, m)
	return d
}

// SymmetricOf returns the symmetric block with the upper triangle of a square matrix.
func SymmetricOf[F Float](m mat.Matrix) *Symmetric[F] {
	mustFit(rowsOf(m) == colsOf(m))
	s := NewSymmetric[F](rowsOf(m), nil)
	addTo(s.raw, m)
	return s
}

// SparseOf returns a sparse copy of a matrix.
func SparseOf[F Float](m mat.Matrix) *Sparse[F] {
	var is, js []int
	var vs []F
	eachEntry(m, func(i, j int, v F) {
		if v != 0 {
			is, js, vs = append(is, i), append(js, j), append(vs, v)
		}
	})
	return &Sparse[F]{sparse.FromTriplets(rowsOf(m), colsOf(m), is, js, vs)}
}

// addTo adds a matrix to dense storage.
func addTo[F Float](dst kernel.Matrix[F], m mat.Matrix) {
	switch m := m.(type) {
	case *Dense[F]:
		addScaled(dst, 1, m.raw)
	case *LowRank[F]:
		addTo(dst, m.base)
		m.right.AddMul(dst, 1, blas.Trans, DenseOf[F](m.left).raw)
	default:
		eachEntry(m, func(i, j int, v F) { dst.Data[i*dst.Stride+j] += v })
	}
}

// eachEntry visits, once each, the entries that a matrix's kind lets differ from zero.
func eachEntry[F Float](m mat.Matrix, visit func(i, j int, v F)) {
	switch m := m.(type) {
	case *Zero[F]:
	case *Identity[F], *Diagonal[F]:
		for i, v := range diagonalOf(m.(Block[F])) {
			visit(i, i, v)
		}
	case *Sparse[F]:
		for j := range m.raw.Cols {
			index, values := m.raw.Column(j)
			for k, i := range index {
				visit(i, j, values[k])
			}
		}
	case *Grid[F]:
		for row, blocks := range m.blocks {
			for col, b := range blocks {
				eachEntry(b, func(i, j int, v F) { visit(m.rows[row]+i, m.cols[col]+j, v) })
			}
		}
	default:
		rows, cols := m.Dims()
		for i := range rows {
			for j := range cols {
				visit(i, j, F(m.At(i, j)))
			}
		}
	}
}

func diagonalOf[F Float](b Block[F]) []F {
	values := make([]F, rowsOf(b))
	for i := range values {
		values[i] = F(b.At(i, i))
	}
	return values
}

// shape is a set of the properties that a kind of block has.
type shape uint8

const (
	isSparse shape = 1 << iota
	isSymmetric
	isUpper
	isLower
	isDiagonal = isSparse | isSymmetric | isUpper | isLower
)

func (s shape) has(properties shape) bool { return s&properties == properties }

func shapeOf[F Float](b Block[F]) shape {
	switch b := b.(type) {
	case *Identity[F], *Diagonal[F]:
		return isDiagonal
	case *Zero[F], *Sparse[F]:
		return isSparse
	case *Symmetric[F]:
		return isSymmetric
	case *Triangular[F]:
		if b.kind == mat.Upper {
			return isUpper
		}
		return isLower
	case *Grid[F]:
		s := isSparse
		for _, row := range b.blocks {
			for _, part := range row {
				s &= shapeOf(part)
			}
		}
		return s
	}
	return 0
}

// shaped returns dense storage as the kind that says most about a shape.
func shaped[F Float](s shape, raw kernel.Matrix[F]) Block[F] {
	switch {
	case s.has(isSymmetric):
		return &Symmetric[F]{raw: raw}
	case s.has(isUpper):
		return &Triangular[F]{raw, mat.Upper}
	case s.has(isLower):
		return &Triangular[F]{raw, mat.Lower}
	}
	return &Dense[F]{raw}
}
