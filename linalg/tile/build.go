package tile

import (
	"context"
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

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
	patterns, entries := newPatterns(rowsPerGroup, columns), make([]int, len(rowsPerGroup))
	err := parallel.Try(ctx, len(rowsPerGroup), func(worker, g int) (err error) {
		entries[g], err = readers[worker].readPattern(patterns.of(int32(g)), g)
		return err
	})
	if err != nil {
		return nil, err
	}
	clusters := patterns.cluster(ctx)
	m.tiles, m.tileOf = make([]tile, len(clusters)), make([]*tile, len(rowsPerGroup))
	m.allocate(clusters, entries)
	err = parallel.Try(ctx, len(clusters), func(worker, i int) error { return readers[worker].readTile(&m.tiles[i], clusters[i]) })
	if err != nil {
		return nil, err
	}
	m.divide()
	return m, nil
}

// allocate gives the tiles their values, in one piece.
func (m *Matrix) allocate(clusters []*cluster, entries []int) {
	total := simd.MaxLanes // What an expansion may read past the end.
	for _, count := range entries {
		total += count
	}
	values := simd.Make[float32](total)
	for i, c := range clusters {
		count := 0
		for _, group := range c.groups {
			count += entries[group]
		}
		m.tiles[i].values, values = values[:count], values[count:]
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

// readPattern marks a group's columns, and counts its entries.
func (r *reader) readPattern(pattern bitset, group int) (entries int, err error) {
	for row := range r.rowsOf(group) {
		if err := r.fetch(group, row); err != nil {
			return 0, err
		}
		entries += len(r.row.Columns)
		last, word := -1, uint64(0)
		for _, column := range r.row.Columns {
			j := int(column)
			if j <= last || j >= r.columns {
				return 0, fmt.Errorf("group %d, row %d: column %d is out of order or out of range", group, row, j)
			}
			if j>>6 != last>>6 {
				word = pattern[j>>6]
			}
			word |= 1 << (j & 63)
			pattern[j>>6], last = word, j
		}
	}
	return entries, nil
}

func (r *reader) readTile(t *tile, c *cluster) error {
	t.groups, t.columns = c.groups, c.union.members()
	t.width = simd.RoundUp(len(t.columns), simd.MaxLanes)
	height, words := simd.RoundUp(c.rows, quad), t.width/simd.MaxLanes
	t.rows, t.starts, t.masks = make([]int32, 0, c.rows), make([]int, height), make([]uint16, height*words)
	clear(r.place)
	for k, j := range t.columns {
		r.place[j] = int32(k + 1)
	}
	filled := 0
	for _, group := range t.groups {
		r.tileOf[group] = t
		for row := range r.rowsOf(int(group)) {
			if err := r.fetch(int(group), row); err != nil {
				return err
			}
			if filled+len(r.row.Values) > len(t.values) || !mark(t.masks[len(t.rows)*words:], r.row.Columns, r.place) {
				return fmt.Errorf("group %d, row %d: the columns changed between two readings", group, row)
			}
			t.starts[len(t.rows)], t.rows = filled, append(t.rows, int32(r.firstRow[group]+row))
			filled += copy(t.values[filled:], r.row.Values)
		}
	}
	return nil
}

// mark sets the bits of a row's columns, and reports whether they have rising places.
func mark(masks, columns []uint16, place []int32) bool {
	last, word := int32(-1), uint16(0)
	for _, j := range columns {
		if int(j) >= len(place) || place[j]-1 <= last {
			return false
		}
		k := place[j] - 1
		if k>>4 != last>>4 {
			word = 0
		}
		word |= 1 << (k & 15)
		masks[k>>4], last = word, k
	}
	return true
}
