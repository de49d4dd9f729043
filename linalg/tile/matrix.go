// Package tile stores a sparse matrix as dense tiles, for fast products with
// vectors and for fast weighted Gram products.
//
// The rows come in small groups. Groups that use nearly the same columns are
// stored together, as one float32 tile over the union of their columns. A bit
// marks each entry, so zeros take no room until a few rows are expanded in the
// cache. Products are computed in float64, on all threads, and their results do not
// depend on the number of threads.
package tile

import (
	"sync/atomic"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// MaxColumns is the most columns that a Matrix can have.
const MaxColumns = 1 << 16

// Row is a sparse row with rising columns.
type Row struct {
	Columns []uint16
	Values  []float32
}

// A Source replaces the contents of dst with one row of a group. It is called
// from several goroutines, twice for each row, and must give the same row.
// Only the source changes dst, so it may reuse the slices that it finds there.
type Source func(dst *Row, group, row int)

// Matrix is a matrix in tiles. Its rows are numbered group after group. It
// never changes, and is safe for concurrent use.
type Matrix struct {
	columns  int
	firstRow []int // Of each group, and then the number of rows.
	tiles    []tile
	tileOf   []*tile // For each group; nil if it has no entries.
	shares   []int   // The first tile of each share of a product, and then the number of tiles.
	idle     atomic.Pointer[gramMemory]
}

type tile struct {
	groups  []int32
	rows    []int32 // The number of each row in the matrix.
	columns []uint16
	width   int // The columns, padded to whole vectors.

	// The rows are padded to whole quads.
	masks  []uint16  // A bit for each place, row after row.
	values []float32 // One for each set bit.
	starts []int     // Where each row's values start.
}

// expand returns some rows with their zeros, in the given memory.
func (t *tile) expand(set *simd.Set, dst []float32, first, rows int) []float32 {
	words := t.width / simd.MaxLanes
	set.Expand(dst[:rows*t.width], t.masks[first*words:][:rows*words], t.values[t.starts[first]:])
	return dst
}

func (t *tile) size() int { return len(t.masks) * simd.MaxLanes }

// quad is the number of rows that are multiplied by a vector at once.
const quad = 4

func (m *Matrix) rowsOf(group int) int { return m.firstRow[group+1] - m.firstRow[group] }

// divide cuts the tiles into shares of about equal size. They do not depend on
// the number of threads, so neither does the order of any sum.
func (m *Matrix) divide() {
	const maxShares, leastValues = 32, 1 << 17
	total := 0
	for i := range m.tiles {
		total += m.tiles[i].size()
	}
	share := max(leastValues, total/maxShares)
	filled := share
	for i := range m.tiles {
		if filled >= share {
			m.shares, filled = append(m.shares, i), 0
		}
		filled += m.tiles[i].size()
	}
	m.shares = append(m.shares, len(m.tiles))
}

// Dims returns the numbers of rows and columns.
func (m *Matrix) Dims() (rows, columns int) { return m.firstRow[len(m.firstRow)-1], m.columns }

// Bytes returns the memory that the tiles' entries take.
func (m *Matrix) Bytes() (bytes int) {
	for i := range m.tiles {
		bytes += 4*len(m.tiles[i].values) + 2*len(m.tiles[i].masks)
	}
	return bytes
}

// GramFlops returns the number of floating-point operations in a Gram product
// that keeps every row and column.
func (m *Matrix) GramFlops() (flops float64) {
	for i := range m.tiles {
		n := float64(len(m.tiles[i].columns))
		flops += float64(len(m.tiles[i].rows)) * n * (n + 1)
	}
	return flops
}

func mustFit(ok bool) {
	if !ok {
		panic("tile: shapes do not fit")
	}
}
