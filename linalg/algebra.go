package linalg

import (
	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// Scale returns alpha·B, of B's kind. Like Transpose, Add and Mul, it makes a new
// block that shares no storage, and is dense where a kind is not of this package.
func Scale[F Float](alpha F, b Block[F]) Block[F] {
	switch b := b.(type) {
	case *Zero[F]:
		return b
	case *Identity[F]:
		return NewIdentity(b.n, alpha*b.scale)
	case *Diagonal[F]:
		return NewDiagonal(scaled(alpha, diagonalOf(b)))
	case *Sparse[F]:
		c := b.raw.Clone()
		scaled(alpha, c.Values)
		return &Sparse[F]{c}
	case *LowRank[F]:
		return &LowRank[F]{Scale(alpha, b.base), Scale(alpha, b.left), copyOf(b.right)}
	case *Grid[F]:
		return buildGrid(b.rows, b.cols, func(i, j int) Block[F] { return Scale(alpha, b.blocks[i][j]) })
	}
	raw := DenseOf[F](b).raw
	scaled(alpha, raw.Data)
	return shaped(shapeOf(b), raw)
}

func copyOf[F Float](b Block[F]) Block[F] { return Scale(1, b) }

// scaled multiplies x by alpha in place, and returns it.
func scaled[F Float](alpha F, x []F) []F {
	for i := range x {
		x[i] *= alpha
	}
	return x
}

// Transpose returns Bᵀ, of B's kind.
func Transpose[F Float](b Block[F]) Block[F] {
	switch b := b.(type) {
	case *Zero[F]:
		return NewZero[F](b.cols, b.rows)
	case *Identity[F], *Diagonal[F], *Symmetric[F]:
		return copyOf(b)
	case *Sparse[F]:
		return &Sparse[F]{b.raw.Transpose()}
	case *Triangular[F]:
		return &Triangular[F]{transposed(b.raw), !b.kind}
	case *LowRank[F]:
		return &LowRank[F]{Transpose(b.base), Transpose(b.right), Transpose(b.left)}
	case *Grid[F]:
		return buildGrid(b.cols, b.rows, func(i, j int) Block[F] { return Transpose(b.blocks[j][i]) })
	}
	return &Dense[F]{transposed(denseStorage(b))}
}

// Add returns A + B. An update stays unexpanded, and a grid stays a grid beside
// a diagonal or a grid that is cut alike. Otherwise the sum is diagonal, sparse,
// symmetric or triangular if both terms are, and else dense.
func Add[F Float](a, b Block[F]) Block[F] {
	mustFit(rowsOf(a) == rowsOf(b) && colsOf(a) == colsOf(b))
	if is[*Zero[F]](b) {
		return copyOf(a)
	}
	if is[*Zero[F]](a) {
		return copyOf(b)
	}
	if sum := addToComposite(a, b); sum != nil {
		return sum
	}
	if sum := addToComposite(b, a); sum != nil {
		return sum
	}
	common := shapeOf(a) & shapeOf(b)
	switch {
	case is[*Identity[F]](a) && is[*Identity[F]](b):
		return NewIdentity(rowsOf(a), a.(*Identity[F]).scale+b.(*Identity[F]).scale)
	case common.has(isDiagonal):
		sum := diagonalOf(a)
		kernel.Axpy(1, diagonalOf(b), sum)
		return NewDiagonal(sum)
	case common.has(isSparse):
		return &Sparse[F]{sparse.Add(sparseStorage(a), sparseStorage(b))}
	}
	sum := DenseOf[F](a).raw
	addTo(sum, b)
	return shaped(common, sum)
}

// addToComposite returns A + B if A is made of blocks and can take B in, or else nil.
func addToComposite[F Float](a, b Block[F]) Block[F] {
	switch a := a.(type) {
	case *LowRank[F]:
		return &LowRank[F]{Add(a.base, b), copyOf(a.left), copyOf(a.right)}
	case *Grid[F]:
		if b := cut(b, a.rows, a.cols); b != nil {
			return buildGrid(a.rows, a.cols, func(i, j int) Block[F] { return Add(a.blocks[i][j], b.blocks[i][j]) })
		}
	}
	return nil
}

// Mul returns A·B. It keeps structure as Add does, but for symmetry.
func Mul[F Float](a, b Block[F]) Block[F] {
	mustFit(colsOf(a) == rowsOf(b))
	if is[*Zero[F]](a) || is[*Zero[F]](b) {
		return NewZero[F](rowsOf(a), colsOf(b))
	}
	if e, ok := a.(*Identity[F]); ok {
		return Scale(e.scale, b)
	}
	if e, ok := b.(*Identity[F]); ok {
		return Scale(e.scale, a)
	}
	if l, ok := a.(*LowRank[F]); ok {
		return &LowRank[F]{Mul(l.base, b), copyOf(l.left), Mul(l.right, b)}
	}
	if l, ok := b.(*LowRank[F]); ok {
		return &LowRank[F]{Mul(a, l.base), Mul(a, l.left), copyOf(l.right)}
	}
	if left, right := conform(a, b); left != nil && right != nil {
		return mulGrids(left, right)
	}
	common := shapeOf(a) & shapeOf(b)
	switch {
	case common.has(isDiagonal):
		return NewDiagonal(MulVec(a, diagonalOf(b)))
	case common.has(isSparse):
		return &Sparse[F]{sparse.Mul(sparseStorage(a), sparseStorage(b))}
	}
	return shaped(common&^isSymmetric, denseProduct(a, b))
}

// conform returns the factors as grids that can be multiplied, or a nil.
func conform[F Float](a, b Block[F]) (left, right *Grid[F]) {
	left, _ = a.(*Grid[F])
	right, _ = b.(*Grid[F])
	switch {
	case left != nil && right != nil:
		return left, cut(b, left.cols, right.cols)
	case left != nil:
		return left, cut(b, left.cols, left.cols)
	case right != nil:
		return cut(a, right.rows, right.rows), right
	}
	return nil, nil
}

func mulGrids[F Float](a, b *Grid[F]) *Grid[F] {
	return buildGrid(a.rows, b.cols, func(i, j int) Block[F] {
		sum := Mul(a.blocks[i][0], b.blocks[0][j])
		for k := 1; k < a.cols.count(); k++ {
			if term := Mul(a.blocks[i][k], b.blocks[k][j]); !is[*Zero[F]](term) {
				sum = Add(sum, term)
			}
		}
		return sum
	})
}

// denseProduct lets the factor with more structure act on the other's vectors.
func denseProduct[F Float](a, b Block[F]) kernel.Matrix[F] {
	if !is[*Dense[F]](a) && (is[*Dense[F]](b) || shapeOf(a).has(isSparse)) {
		return transposed(apply(a, blas.NoTrans, transposed(denseStorage(b))))
	}
	return apply(b, blas.Trans, denseStorage(a))
}

func is[Kind any](b any) bool {
	_, ok := b.(Kind)
	return ok
}

// denseStorage and sparseStorage return a block's entries, for reading only.

func denseStorage[F Float](b Block[F]) kernel.Matrix[F] {
	if d, ok := b.(*Dense[F]); ok {
		return d.raw
	}
	return DenseOf[F](b).raw
}

func sparseStorage[F Float](b Block[F]) *sparse.CSC[F] {
	if s, ok := b.(*Sparse[F]); ok {
		return s.raw
	}
	return SparseOf[F](b).raw
}
