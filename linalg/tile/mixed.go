package tile

import (
	"slices"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// batch is some tiles that are mixed together.
type batch struct {
	tiles  []mixed
	memory simd.Scratch
}

// fill takes the tiles that have work, from the first on, and returns where it
// stopped.
func (b *batch) fill(job *gramJob, first, workers int) (end int) {
	const wordsPerWorker = 1 << 18
	words := 0
	b.tiles = b.tiles[:0]
	for end = first; end < len(job.tiles) && words < max(2, workers)*wordsPerWorker; end++ {
		b.tiles = slices.Grow(b.tiles, 1)
		if t := &b.tiles[:len(b.tiles)+1][len(b.tiles)]; t.survey(job, &job.tiles[end]) {
			b.tiles, words = b.tiles[:len(b.tiles)+1], words+t.words(job)
		}
	}
	memory := simd.Floats[float64](&b.memory, words)
	for i := range b.tiles {
		t := &b.tiles[i]
		t.memory, memory = memory[:t.words(job)], memory[t.words(job):]
	}
	return end
}

// mixed is a tile made ready for the Gram product.
type mixed struct {
	source *tile
	view
	depth   int   // The number of mixed rows.
	borders []int // Those that the tile adds to.

	windows     []uint64
	firstWindow []int // Of each register block of columns, and then their number.

	memory  []float64 // What it adds to each border, and then the mixed rows, packed.
	weights []float64 // Of one group's rows, for each border.
}

// survey finds the size of a tile's work, and reports whether it has any.
func (t *mixed) survey(job *gramJob, source *tile) bool {
	t.source, t.depth, t.borders = source, 0, t.borders[:0]
	t.choose(source, job.places)
	for _, group := range source.groups {
		t.depth += len(job.Mix[group]) / job.rowsOf(int(group))
		for _, term := range job.termsOf(group) {
			if !slices.Contains(t.borders, term.Border) {
				t.borders = append(t.borders, term.Border)
			}
		}
	}
	return t.depth > 0 || len(t.borders) > 0
}

// words returns the memory that the tile needs.
func (t *mixed) words(job *gramJob) int {
	packed := (t.depth | 1) * t.width
	if job.Float32 {
		packed /= 2
	}
	return len(t.borders)*t.width + packed
}

// packed returns the mixed rows and the distance between their panels, whose odd
// height spreads them over the cache.
func packed[F simd.Float](t *mixed, k *simd.Kernels[F]) (values []F, panel int) {
	return simd.As[F](t.memory[len(t.borders)*t.width:]), (t.depth | 1) * k.Lanes
}

// prepare mixes each group's rows and sums its terms, in one pass over the tile.
// The limit is the length of the result's rows.
func prepare[F simd.Float](t *mixed, job *gramJob, k *simd.Kernels[F], limit int) {
	t.planWindows(simd.Vectors*k.Lanes, k.Lanes, limit)
	clear(t.memory[:len(t.borders)*t.width])
	values, panel := packed(t, k)
	scratch := simd.Borrow()
	defer scratch.Release()
	if job.Subspace != nil {
		t.gatherFirst(t.source, job.Subspace.First)
	}
	end := 0
	for _, group := range t.source.groups {
		rows, mix, terms := job.rowsOf(int(group)), job.Mix[group], job.termsOf(group)
		if end += rows; len(mix) == 0 && len(terms) == 0 {
			continue
		}
		a := t.read(t.source, job.set, scratch, end-rows, rows)
		for len(mix) > 0 {
			count := min(len(k.Mix), len(mix)/rows)
			k.Mix[count-1](rows, t.width, mix, rows, a, t.width, values, k.Lanes, panel)
			mix, values = mix[count*rows:], values[count*k.Lanes:]
		}
		t.addTerms(job.set, terms, a, rows)
	}
}

// addTerms adds a group's terms to the tile's sums, a few borders in each pass.
func (t *mixed) addTerms(set *simd.Set, terms []Term, a []float32, rows int) {
	t.weights = append(t.weights[:0], make([]float64, len(t.borders)*rows)...)
	first, end := len(t.borders), 0
	for _, term := range terms {
		i := slices.Index(t.borders, term.Border)
		first, end = min(first, i), max(end, i+1)
		weights := t.weights[i*rows:][:len(term.Weights)]
		for k, weight := range term.Weights {
			weights[k] += weight
		}
	}
	for i := first; i < end; i += len(set.Accumulate) {
		accumulate := set.Accumulate[min(len(set.Accumulate), end-i)-1]
		accumulate(rows, t.width, t.weights[i*rows:], rows, a, t.width, t.memory[i*t.width:], t.width, set.Double.Lanes)
	}
}

// planWindows covers each block of columns with aligned windows of the given
// size. The last window of a row moves back to end at the limit.
func (t *mixed) planWindows(block, size, limit int) {
	t.windows, t.firstWindow = t.windows[:0], append(t.firstWindow[:0], 0)
	for columns := range slices.Chunk(t.columns, block) {
		for k := 0; k < len(columns); {
			start, source, mask := max(0, min(int(columns[k])&^(size-1), limit-size)), k, 0
			for ; k < len(columns) && int(columns[k]) < start+size; k++ {
				mask |= 1 << (int(columns[k]) - start)
			}
			t.windows = append(t.windows, simd.Window(start, source, mask))
		}
		t.firstWindow = append(t.firstWindow, len(t.windows))
	}
}

func (t *mixed) addBorders(borders [][]float64) {
	for i, border := range t.borders {
		to, from := borders[border], t.memory[i*t.width:]
		for k, j := range t.columns {
			to[j] += from[k]
		}
	}
}
