// Package tile stores a sparse matrix as dense tiles, for fast products with
// vectors and for fast weighted Gram products.
//
// The rows come in small groups. Groups that use nearly the same columns are
// stored together, as one dense float32 tile over the union of their columns.
// Products are computed in float64, on all threads, and their results do not
// depend on the number of threads.
package tile

import (
	"context"
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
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
}

type tile struct {
	groups  []int32
	rows    []int32 // The number of each row in the matrix.
	columns []uint16
	width   int       // The columns, padded with zeros to whole vectors.
	values  []float32 // Row after row, padded with zeros to whole quads.
}

// quad is the number of rows that are multiplied by a vector at once.
const quad = 4

// Build reads a matrix whose group g has rowsPerGroup[g] rows.
func Build(ctx context.Context, columns int, rowsPerGroup []int, source Source) (*Matrix, error) {
	if columns < 0 || columns > MaxColumns {
		return nil, fmt.Errorf("a matrix in tiles can have up to %d columns, not %d", MaxColumns, columns)
	}
	m := &Matrix{columns: columns, firstRow: make([]int, len(rowsPerGroup)+1)}
	for g, rows := range rowsPerGroup {
		if rows < 0 || rows > math.MaxInt32-m.firstRow[g] {
			return nil, fmt.Errorf("group %d cannot have %d rows", g, rows)
		}
		m.firstRow[g+1] = m.firstRow[g] + rows
	}
	readers := make([]reader, parallel.Workers())
	for i := range readers {
		readers[i] = reader{Matrix: m, source: source, place: make([]int32, columns)}
	}
	patterns := newPatterns(rowsPerGroup, columns)
	err := parallel.Try(ctx, len(rowsPerGroup), func(worker, g int) error { return readers[worker].readPattern(patterns.of(int32(g)), g) })
	if err != nil {
		return nil, err
	}
	clusters := patterns.cluster(ctx)
	m.tiles, m.tileOf = make([]tile, len(clusters)), make([]*tile, len(rowsPerGroup))
	m.allocate(clusters)
	err = parallel.Try(ctx, len(clusters), func(worker, i int) error { return readers[worker].readTile(&m.tiles[i], clusters[i]) })
	if err != nil {
		return nil, err
	}
	m.divide()
	return m, nil
}

// allocate gives the tiles their values, in one piece.
func (m *Matrix) allocate(clusters []*cluster) {
	size := func(c *cluster) int { return simd.RoundUp(c.rows, quad) * simd.RoundUp(c.columns, simd.MaxLanes) }
	total := 0
	for _, c := range clusters {
		total += size(c)
	}
	values := simd.Make[float32](total)
	for i, c := range clusters {
		m.tiles[i].values, values = values[:size(c)], values[size(c):]
	}
}

// reader is one goroutine's access to the source.
type reader struct {
	*Matrix
	source Source
	row    Row
	place  []int32  // Of each column in the current tile, counted from 1.
	_      [64]byte // Keeps readers off each other's cache lines.
}

func (r *reader) fetch(group, row int) error {
	r.source(&r.row, group, row)
	if len(r.row.Columns) != len(r.row.Values) {
		return fmt.Errorf("group %d, row %d: %d columns have %d values", group, row, len(r.row.Columns), len(r.row.Values))
	}
	return nil
}

func (r *reader) readPattern(pattern bitset, group int) error {
	for row := range r.rowsOf(group) {
		if err := r.fetch(group, row); err != nil {
			return err
		}
		last, word := -1, uint64(0)
		for _, column := range r.row.Columns {
			j := int(column)
			if j <= last || j >= r.columns {
				return fmt.Errorf("group %d, row %d: column %d is out of order or out of range", group, row, j)
			}
			if j>>6 != last>>6 {
				word = pattern[j>>6]
			}
			word |= 1 << (j & 63)
			pattern[j>>6], last = word, j
		}
	}
	return nil
}

func (r *reader) readTile(t *tile, c *cluster) error {
	t.groups, t.columns = c.groups, c.union.members()
	t.width = simd.RoundUp(len(t.columns), simd.MaxLanes)
	t.rows = make([]int32, 0, c.rows)
	place := r.place
	clear(place)
	for k, j := range t.columns {
		place[j] = int32(k + 1)
	}
	for _, group := range t.groups {
		r.tileOf[group] = t
		for row := range r.rowsOf(int(group)) {
			if err := r.fetch(int(group), row); err != nil {
				return err
			}
			if !spread(t.values[len(t.rows)*t.width:], r.row, place) {
				return fmt.Errorf("group %d, row %d: the columns changed between two readings", group, row)
			}
			t.rows = append(t.rows, int32(r.firstRow[group]+row))
		}
	}
	return nil
}

// spread writes a row's values to their places, and reports whether all have one.
func spread(dst []float32, row Row, place []int32) bool {
	values := row.Values[:len(row.Columns)]
	for k, j := range row.Columns {
		if int(j) >= len(place) || place[j] == 0 {
			return false
		}
		dst[place[j]-1] = values[k]
	}
	return true
}

func (m *Matrix) rowsOf(group int) int { return m.firstRow[group+1] - m.firstRow[group] }

// divide cuts the tiles into shares of about equal size. They do not depend on
// the number of threads, so neither does the order of any sum.
func (m *Matrix) divide() {
	const maxShares, leastValues = 32, 1 << 17
	share := max(leastValues, m.values()/maxShares)
	filled := share
	for i := range m.tiles {
		if filled >= share {
			m.shares, filled = append(m.shares, i), 0
		}
		filled += len(m.tiles[i].values)
	}
	m.shares = append(m.shares, len(m.tiles))
}

func (m *Matrix) values() (count int) {
	for i := range m.tiles {
		count += len(m.tiles[i].values)
	}
	return count
}

// Dims returns the numbers of rows and columns.
func (m *Matrix) Dims() (rows, columns int) { return m.firstRow[len(m.firstRow)-1], m.columns }

// Bytes returns the memory that the tiles' values take.
func (m *Matrix) Bytes() int { return 4 * m.values() }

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
