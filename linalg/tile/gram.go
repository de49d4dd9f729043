package tile

import (
	"context"
	"slices"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Gram describes the weighted product Σ (L·A)ᵀ(L·A) over the groups, where A
// is a group's rows and L its mixing matrix.
type Gram struct {
	// Mix holds each group's L, row after row, with a column for each of the
	// group's rows. An empty one leaves the group out.
	Mix [][]float64

	// Terms, unless nil, lists what each group adds to the Borders.
	Terms   [][]Term
	Borders [][]float64

	// Columns, unless nil, lists the columns to keep, in rising order. Entry i
	// of the result and of each border then belongs to Columns[i].
	Columns []int

	// Float32 rounds L·A to float32 and multiplies in that precision, which is
	// nearly twice as fast. Mixing, borders and the sum over tiles stay in float64.
	Float32 bool
}

// Term adds the weighted sum of a group's rows to a border.
type Term struct {
	Border  int
	Weights []float64
}

// AddGram adds the product to the upper triangle of dst, which may be larger
// than the product, and adds the terms to their borders. Entries below the
// diagonal of dst are left with arbitrary values. It is fastest if the stride
// of dst is a multiple of 8. The only error is the context's, after which the
// results are incomplete.
func (m *Matrix) AddGram(ctx context.Context, dst kernel.Matrix[float64], g Gram) error {
	m.checkGram(dst, g)
	set := simd.Active()
	if dst.Cols < set.Double.Rows {
		set = simd.Plain // The assembly rewrites whole vectors of dst.
	}
	job := gramJob{Matrix: m, Gram: g, set: set, dst: dst, place: m.places(g.Columns)}
	if g.Float32 {
		return addGram(ctx, &job, &set.Single)
	}
	return addGram(ctx, &job, &set.Double)
}

func (m *Matrix) checkGram(dst kernel.Matrix[float64], g Gram) {
	groups, order := len(m.firstRow)-1, m.columns
	if g.Columns != nil {
		order = len(g.Columns)
	}
	for i, j := range g.Columns {
		mustFit(j >= 0 && j < m.columns && (i == 0 || j > g.Columns[i-1]))
	}
	mustFit(dst.Rows >= order && dst.Cols >= order && dst.Stride >= dst.Cols)
	mustFit(len(g.Mix) == groups && (g.Terms == nil || len(g.Terms) == groups))
	for group, mix := range g.Mix {
		rows := m.rowsOf(group)
		mustFit(len(mix) == 0 || (rows > 0 && len(mix)%rows == 0))
	}
	for group, terms := range g.Terms {
		for _, term := range terms {
			mustFit(len(term.Weights) == m.rowsOf(group) && len(g.Borders[term.Border]) >= order)
		}
	}
}

// places returns where each column stands in the result, or -1.
func (m *Matrix) places(kept []int) []int32 {
	place := make([]int32, m.columns)
	for j := range place {
		place[j] = -1
		if kept == nil {
			place[j] = int32(j)
		}
	}
	for i, j := range kept {
		place[j] = int32(i)
	}
	return place
}

// gramJob is one call of AddGram.
type gramJob struct {
	*Matrix
	Gram
	set   *simd.Set
	dst   kernel.Matrix[float64]
	place []int32
}

// addGram works through the tiles in batches that fit the shared cache. Each
// thread owns a band of the result's rows and adds the whole batch to it, so
// there are no locks or copies, and each sum has a fixed order. Threads that
// finish early mix the next batch.
func addGram[F simd.Float](ctx context.Context, job *gramJob, k *simd.Kernels[F]) error {
	workers := parallel.Workers()
	adders := make([]adder[F], workers)
	var ready []*mixed[F]
	defer func() { release(ready) }()
	for first := 0; first < len(job.tiles) || len(ready) > 0; {
		if err := ctx.Err(); err != nil {
			return err
		}
		var next []*mixed[F]
		next, first = nextBatch[F](job, first, workers)
		bands := balance(ready, job.columns, workers)
		parallel.For(workers+1+len(next), func(worker, task int) {
			switch {
			case task < workers:
				adders[worker].add(k, job.dst, ready, bands[task], bands[task+1])
			case task == workers:
				for _, t := range ready {
					t.addBorders(job.Borders)
				}
			default:
				next[task-workers-1].prepare(job, k)
			}
		})
		release(ready)
		ready = next
	}
	return nil
}

// nextBatch returns tiles that have work, from the first on, and where it stopped.
func nextBatch[F simd.Float](job *gramJob, first, workers int) (batch []*mixed[F], end int) {
	const valuesPerWorker = 1 << 18
	room := max(2, workers) * valuesPerWorker
	for end = first; end < len(job.tiles) && room > 0; end++ {
		t, depth, bordered := &job.tiles[end], 0, false
		for _, group := range t.groups {
			depth += len(job.Mix[group]) / job.rowsOf(int(group))
			bordered = bordered || (job.Terms != nil && len(job.Terms[group]) > 0)
		}
		if depth > 0 || bordered {
			batch = append(batch, borrowMixed[F](t, depth))
			room -= (depth + 1) * t.width
		}
	}
	return batch, end
}

// balance cuts the result's rows into bands with equal shares of a batch's work.
func balance[F simd.Float](batch []*mixed[F], rows, bands int) []int32 {
	// work(row) is what the rows before it cost; it is a sum of trapezoids.
	work := func(row int32) (sum float64) {
		for _, t := range batch {
			before, _ := slices.BinarySearch(t.columns, row)
			sum += float64(t.depth+scatterRows/2) * float64(before) * float64(2*len(t.columns)-before+simd.MaxLanes)
		}
		return sum
	}
	edges := make([]int32, bands+1)
	edges[bands] = int32(rows)
	total := work(int32(rows))
	for band := 1; band < bands; band++ {
		lo, hi := edges[band-1], int32(rows)
		for lo < hi {
			if middle := (lo + hi) / 2; work(middle) < total*float64(band)/float64(bands) {
				lo = middle + 1
			} else {
				hi = middle
			}
		}
		edges[band] = lo
	}
	return edges
}

// adder is one thread's memory for adding products to the result.
type adder[F simd.Float] struct {
	buffer []F
	spare  []float64 // Takes the rows of a register block that lie outside the band.
	rows   [simd.MaxRows][]float64
	_      [64]byte // Keeps adders off each other's cache lines.
}

// add adds the batch's products to rows lo to hi of dst.
func (a *adder[F]) add(k *simd.Kernels[F], dst kernel.Matrix[float64], batch []*mixed[F], lo, hi int32) {
	const cachedWords = 48 << 10 // Of the right factor, to stay in the second-level cache.
	if a.buffer == nil {
		a.buffer, a.spare = simd.Floats[F](new(simd.Scratch), simd.BufferLen), make([]float64, dst.Cols)
	}
	for _, t := range batch {
		first, _ := slices.BinarySearch(t.columns, lo)
		last, _ := slices.BinarySearch(t.columns, hi)
		if t.depth == 0 || first == last {
			continue
		}
		width, blocks := simd.Vectors*k.Lanes, len(t.firstWindow)-1
		span := max(1, cachedWords/(t.depth*simd.Vectors*k.Rows))
		for from := first / width; from < blocks; from += span {
			to := min(blocks, from+span)
			for i := first &^ (k.Rows - 1); i < min(last, to*width); i += k.Rows {
				for r := range k.Rows {
					a.rows[r] = a.spare
					if first <= i+r && i+r < last {
						a.rows[r] = dst.Row(int(t.columns[i+r]))
					}
				}
				a.strip(k, t, i, max(from, i/width), to)
			}
		}
	}
}

// strip adds the product of a few columns, from i on, with some blocks of columns.
func (a *adder[F]) strip(k *simd.Kernels[F], t *mixed[F], i, from, to int) {
	diagonal, panels := i/k.Lanes, (len(t.columns)+k.Lanes-1)/k.Lanes
	left := t.values[diagonal*t.panel+i%k.Lanes:]
	for block := from; block < to; block++ {
		start, skip := block*simd.Vectors, 0
		end := min(panels, start+simd.Vectors)
		windows := t.windows[t.firstWindow[block]:t.firstWindow[block+1]]
		if start <= diagonal {
			start, skip = diagonal, (diagonal-start)*k.Lanes
			for int(uint32(windows[0]))+k.Rows <= int(t.columns[i]) {
				windows = windows[1:]
			}
		}
		k.Gram[end-start-1](t.depth, left, t.values[start*t.panel:], t.panel, a.buffer, skip, windows, &a.rows)
	}
}
