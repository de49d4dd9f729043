package linalg

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"
)

// Grid is a matrix of blocks, any of which may be a Grid itself.
type Grid[F Float] struct {
	blocks     [][]Block[F]
	rows, cols edges
}

// edges holds where each row or column of blocks starts, and where the last ends.
type edges []int

func (e edges) count() int     { return len(e) - 1 }
func (e edges) size(k int) int { return e[k+1] - e[k] }
func (e edges) total() int     { return e[e.count()] }

// find returns the part that holds an index, and the index within it.
func (e edges) find(i int) (part, within int) {
	after, _ := slices.BinarySearch(e, i+1)
	return after - 1, i - e[after-1]
}

// NewGrid returns the matrix with the given rows of blocks. A nil block stands
// for zeros; each row and each column needs one that is not nil.
func NewGrid[F Float](blocks [][]Block[F]) *Grid[F] {
	mustFit(len(blocks) > 0 && len(blocks[0]) > 0)
	heights, widths := slices.Repeat([]int{-1}, len(blocks)), slices.Repeat([]int{-1}, len(blocks[0]))
	for i, row := range blocks {
		mustFit(len(row) == len(widths))
		for j, b := range row {
			if b != nil {
				heights[i], widths[j] = b.Dims()
			}
		}
	}
	rows, cols := edgesOf(heights), edgesOf(widths)
	return buildGrid(rows, cols, func(i, j int) Block[F] {
		b := blocks[i][j]
		if b == nil {
			return NewZero[F](heights[i], widths[j])
		}
		mustFit(rowsOf(b) == heights[i] && colsOf(b) == widths[j])
		return b
	})
}

func edgesOf(sizes []int) edges {
	e := make(edges, len(sizes)+1)
	for k, size := range sizes {
		mustFit(size >= 0)
		e[k+1] = e[k] + size
	}
	return e
}

func buildGrid[F Float](rows, cols edges, block func(i, j int) Block[F]) *Grid[F] {
	g := &Grid[F]{blocks: make([][]Block[F], rows.count()), rows: rows, cols: cols}
	for i := range g.blocks {
		for j := range cols.count() {
			g.blocks[i] = append(g.blocks[i], block(i, j))
		}
	}
	return g
}

// Blocks returns the numbers of rows and columns of blocks.
func (g *Grid[F]) Blocks() (rows, cols int) { return g.rows.count(), g.cols.count() }

// Block returns the block in row i and column j of the grid.
func (g *Grid[F]) Block(i, j int) Block[F] { return g.blocks[i][j] }

// Dims implements Block.
func (g *Grid[F]) Dims() (rows, cols int) { return g.rows.total(), g.cols.total() }

// At implements Block.
func (g *Grid[F]) At(i, j int) float64 {
	checkIndex(g, i, j)
	row, i := g.rows.find(i)
	col, j := g.cols.find(j)
	return g.blocks[row][col].At(i, j)
}

// T implements Block.
func (g *Grid[F]) T() mat.Matrix { return mat.Transpose{Matrix: g} }

// AddMul implements Block.
func (g *Grid[F]) AddMul(dst Tuple[F], alpha F, t blas.Transpose, x Tuple[F]) {
	checkMul(g, dst, t, x)
	for i, row := range g.blocks {
		for j, b := range row {
			addMulAt(dst, alpha, t, b, g.rows[i], g.cols[j], x)
		}
	}
}

// cut returns b as a grid with the given edges, if it is one already or is
// diagonal, and otherwise nil.
func cut[F Float](b Block[F], rows, cols edges) *Grid[F] {
	if g, ok := b.(*Grid[F]); ok && slices.Equal(g.rows, rows) && slices.Equal(g.cols, cols) {
		return g
	}
	if !shapeOf(b).has(isDiagonal) || !slices.Equal(rows, cols) {
		return nil
	}
	values := diagonalOf(b)
	return buildGrid(rows, cols, func(i, j int) Block[F] {
		if i != j {
			return NewZero[F](rows.size(i), cols.size(j))
		}
		if e, ok := b.(*Identity[F]); ok {
			return NewIdentity(rows.size(i), e.scale)
		}
		return NewDiagonal(values[rows[i]:rows[i+1]])
	})
}
