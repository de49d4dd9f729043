package tile

import (
	"slices"
	"sync"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// mixed is a tile made ready for the Gram product.
type mixed[F simd.Float] struct {
	source *tile
	depth  int // The number of mixed rows.
	values []F // The mixed rows, packed.
	panel  int // The distance between their panels.
	*layout
}

// layout is the memory of a mixed tile, which is pooled.
type layout struct {
	picks   []uint16 // The tile's columns that are kept.
	columns []int32  // Where they stand in the result.
	width   int      // Their number, padded to whole vectors.

	windows     []uint64
	firstWindow []int // Of each register block of columns, and then their number.

	borders []int     // Those that the tile adds to.
	sums    []float64 // What it adds to each.

	packed, picked simd.Scratch
}

var layouts = sync.Pool{New: func() any { return new(layout) }}

func borrowMixed[F simd.Float](t *tile, depth int) *mixed[F] {
	return &mixed[F]{source: t, depth: depth, layout: layouts.Get().(*layout)}
}

func release[F simd.Float](batch []*mixed[F]) {
	for _, t := range batch {
		layouts.Put(t.layout)
	}
}

// prepare mixes each group's rows and sums its terms, in one pass over the tile.
func (t *mixed[F]) prepare(job *gramJob, k *simd.Kernels[F]) {
	t.keepColumns(t.source, job.place)
	t.planWindows(simd.Vectors*k.Lanes, k.Rows, job.dst.Cols)
	t.borders, t.sums = t.borders[:0], t.sums[:0]
	if t.width == 0 {
		return
	}
	t.panel = (t.depth | 1) * k.Lanes // An odd count spreads the panels over the cache.
	t.values = simd.Floats[F](&t.packed, t.width/k.Lanes*t.panel)
	rest, done := t.source.values, 0
	for _, group := range t.source.groups {
		rows, mix, terms := job.rowsOf(int(group)), job.Mix[group], []Term(nil)
		if job.Terms != nil {
			terms = job.Terms[group]
		}
		a := rest
		rest = rest[rows*t.source.width:]
		if len(mix) == 0 && len(terms) == 0 {
			continue
		}
		if len(t.picks) < len(t.source.columns) {
			a = t.pick(a, rows)
		}
		for len(mix) > 0 {
			count := min(len(k.Mix), len(mix)/rows)
			k.Mix[count-1](rows, t.width, mix, rows, a, t.width, t.values[done*k.Lanes:], k.Lanes, t.panel)
			mix, done = mix[count*rows:], done+count
		}
		for _, term := range terms {
			job.set.Accumulate[0](rows, t.width, term.Weights, rows, a, t.width, t.sumFor(term.Border), 0, job.set.Double.Lanes)
		}
	}
}

func (l *layout) keepColumns(t *tile, place []int32) {
	l.picks, l.columns = l.picks[:0], l.columns[:0]
	for k, j := range t.columns {
		if place[j] >= 0 {
			l.picks, l.columns = append(l.picks, uint16(k)), append(l.columns, place[j])
		}
	}
	l.width = simd.RoundUp(len(l.columns), simd.MaxLanes)
}

// pick returns a copy of some rows with only the kept columns.
func (t *mixed[F]) pick(a []float32, rows int) []float32 {
	picked := simd.Floats[float32](&t.picked, rows*t.width)
	for i := range rows {
		to, from := picked[i*t.width:][:t.width], a[i*t.source.width:]
		for k, j := range t.picks {
			to[k] = from[j]
		}
		clear(to[len(t.picks):])
	}
	return picked
}

// planWindows covers each block of columns with aligned windows of the given
// size. The last window of a row moves back to end at the limit.
func (l *layout) planWindows(block, size, limit int) {
	l.windows, l.firstWindow = l.windows[:0], append(l.firstWindow[:0], 0)
	for columns := range slices.Chunk(l.columns, block) {
		for k := 0; k < len(columns); {
			start, source, mask := max(0, min(int(columns[k])&^(size-1), limit-size)), k, 0
			for ; k < len(columns) && int(columns[k]) < start+size; k++ {
				mask |= 1 << (int(columns[k]) - start)
			}
			l.windows = append(l.windows, simd.Window(start, source, mask))
		}
		l.firstWindow = append(l.firstWindow, len(l.windows))
	}
}

// sumFor returns what the tile adds to a border.
func (l *layout) sumFor(border int) []float64 {
	i := slices.Index(l.borders, border)
	if i < 0 {
		i = len(l.borders)
		l.borders, l.sums = append(l.borders, border), append(l.sums, make([]float64, l.width)...)
	}
	return l.sums[i*l.width:]
}

func (l *layout) addBorders(borders [][]float64) {
	for i, border := range l.borders {
		to, from := borders[border], l.sums[i*l.width:]
		for k, j := range l.columns {
			to[j] += from[k]
		}
	}
}
