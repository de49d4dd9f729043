package tile

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

var _ linalg.Block[float64] = (*Matrix)(nil)

// At returns the entry in row i and column j.
func (m *Matrix) At(i, j int) float64 {
	if rows, columns := m.Dims(); i < 0 || i >= rows || j < 0 || j >= columns {
		panic("tile: index out of range")
	}
	after, _ := slices.BinarySearch(m.firstRow, i+1)
	t := m.tileOf[after-1]
	if t == nil {
		return 0
	}
	row, _ := slices.BinarySearch(t.rows, int32(i))
	if column, found := slices.BinarySearch(t.columns, uint16(j)); found {
		return float64(t.expand(simd.Active(), make([]float32, t.width), row, 1)[column])
	}
	return 0
}

// T returns the transpose, for gonum.
func (m *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// AddMul makes the matrix a linalg.Block.
func (m *Matrix) AddMul(dst linalg.Tuple[float64], alpha float64, t blas.Transpose, x linalg.Tuple[float64]) {
	products := kernel.New[float64](dst.Rows, dst.Cols)
	if t == blas.NoTrans {
		m.MulVecs(vectorsOf(products), vectorsOf(x))
	} else {
		m.MulVecsTrans(vectorsOf(products), vectorsOf(x))
	}
	for v := range dst.Rows {
		kernel.Axpy(alpha, products.Row(v), dst.Row(v))
	}
}

func vectorsOf(x linalg.Tuple[float64]) [][]float64 {
	vectors := make([][]float64, x.Rows)
	for v := range vectors {
		vectors[v] = x.Row(v)
	}
	return vectors
}
