package tile

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// Build reads a matrix whose group g has rowsPerGroup[g] rows.
func Build(ctx context.Context, columns int, rowsPerGroup []int, source Source) (*Matrix, error) {
	if columns < 0 || columns > MaxColumns {
		return nil, fmt.Errorf("a matrix in tiles can have up to %d columns, not %d", MaxColumns, columns)
	}
	return (&Matrix{columns: columns, firstRow: []int{0}}).Extend(ctx, rowsPerGroup, source)
}

// Extend returns a matrix with more groups, whose numbers follow m's. It shares m's
// tiles and reads only the new rows, which cluster less well than in one Build.
func (m *Matrix) Extend(ctx context.Context, rowsPerGroup []int, source Source) (*Matrix, error) {
	whole := &Matrix{columns: m.columns, firstRow: slices.Clone(m.firstRow)}
	for _, rows := range rowsPerGroup {
		g := len(whole.firstRow) - 1
		if rows < 0 || rows > math.MaxInt32-whole.firstRow[g] {
			return nil, fmt.Errorf("group %d cannot have %d rows", g, rows)
		}
		whole.firstRow = append(whole.firstRow, whole.firstRow[g]+rows)
	}
	first := len(m.tileOf)
	readers := make([]reader, parallel.Workers())
	for i := range readers {
		readers[i] = reader{Matrix: whole, source: source, place: make([]int32, m.columns)}
	}
	patterns, entries := newPatterns(rowsPerGroup, m.columns), make([]int, len(rowsPerGroup))
	err := parallel.Try(ctx, len(rowsPerGroup), func(worker, g int) (err error) {
		entries[g], err = readers[worker].readPattern(patterns.of(int32(g)), first+g)
		return err
	})
	if err != nil {
		return nil, err
	}
	clusters := patterns.cluster(ctx)
	whole.tiles = slices.Concat(m.tiles, allocate(clusters, entries, first))
	whole.tileOf = slices.Concat(m.tileOf, make([]*tile, len(rowsPerGroup)))
	err = parallel.Try(ctx, len(clusters), func(worker, i int) error { return readers[worker].readTile(&whole.tiles[len(m.tiles)+i], clusters[i]) })
	if err != nil {
		return nil, err
	}
	whole.divide()
	return whole, nil
}

// allocate returns tiles with room for their values, in one piece. The clusters count their groups from the first.
func allocate(clusters []*cluster, entries []int, first int) []tile {
	total := simd.MaxLanes // What an expansion may read past the end.
	for _, count := range entries {
		total += count
	}
	tiles, values := make([]tile, len(clusters)), simd.Make[float32](total)
	for i, c := range clusters {
		count := 0
		for _, group := range c.groups {
			count += entries[group]
			tiles[i].groups = append(tiles[i].groups, int32(first)+group)
		}
		tiles[i].values, values = values[:count], values[count:]
	}
	return tiles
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
	t.columns = c.union.members()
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
