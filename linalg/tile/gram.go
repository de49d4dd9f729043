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

	// Subspace, unless nil, gives A other columns, in the borders too.
	Subspace *Subspace

	// Float32 rounds L·A to float32 and forms the product in that precision,
	// which is about twice as fast. Mixing and the borders stay in float64.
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
	order := g.Subspace.order(m.columns)
	m.checkGram(dst, g, order)
	set := simd.Active()
	if dst.Cols < set.Double.Lanes {
		set = simd.Plain // The assembly rewrites whole vectors of dst.
	}
	job := gramJob{Matrix: m, Gram: g, order: order, places: g.Subspace.places(m.columns), set: set, memory: m.idle.Swap(nil)}
	if job.memory == nil {
		job.memory = new(gramMemory)
	}
	defer m.idle.Store(job.memory)
	if !g.Float32 {
		return addGram(ctx, &job, &set.Double, dst)
	}
	stride := simd.Stride(order)
	sum := kernel.View(order, stride, simd.Floats[float32](&job.memory.sum, order*stride))
	eachRow(order, func(i int) { clear(sum.Row(i)) })
	err := addGram(ctx, &job, &set.Single, sum)
	eachRow(order, func(i int) {
		from := sum.Row(i)[i:order]
		to := dst.Row(i)[i:][:len(from)]
		for j, v := range from {
			to[j] += float64(v)
		}
	})
	return err
}

func eachRow(rows int, visit func(i int)) {
	parallel.Chunks(rows, 64, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			visit(i)
		}
	})
}

func (m *Matrix) checkGram(dst kernel.Matrix[float64], g Gram, order int) {
	groups := len(m.firstRow) - 1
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

// gramJob is one call of AddGram.
type gramJob struct {
	*Matrix
	Gram
	order  int
	places []int32 // Of each column in the Subspace, or 0 if it is left out.
	set    *simd.Set
	memory *gramMemory
}

// gramMemory is what one call leaves for the next.
type gramMemory struct {
	batches [2]batch
	sum     simd.Scratch // Of a float32 product.
}

func (job *gramJob) termsOf(group int32) []Term {
	if job.Terms == nil {
		return nil
	}
	return job.Terms[group]
}

// addGram works through the tiles in batches that fit the shared cache. Each
// thread owns a band of the result's rows and adds the whole batch to it, so
// there are no locks or copies, and each sum has a fixed order. Threads that
// finish early mix the next batch.
func addGram[F simd.Float](ctx context.Context, job *gramJob, k *simd.Kernels[F], dst kernel.Matrix[F]) error {
	workers := parallel.Workers()
	adders := make([]adder[F], workers)
	ready, next := &job.memory.batches[0], &job.memory.batches[1]
	ready.tiles = ready.tiles[:0]
	for first := 0; first < len(job.tiles) || len(ready.tiles) > 0; ready, next = next, ready {
		if err := ctx.Err(); err != nil {
			return err
		}
		first = next.fill(job, first, workers)
		bands := balance(ready.tiles, job.order, workers)
		parallel.For(workers+1+len(next.tiles), func(worker, task int) {
			switch {
			case task < workers:
				adders[worker].add(k, dst, ready.tiles, bands[task], bands[task+1])
			case task == workers:
				for i := range ready.tiles {
					ready.tiles[i].addBorders(job.Borders)
				}
			default:
				prepare(&next.tiles[task-workers-1], job, k, dst.Cols)
			}
		})
	}
	return nil
}

// balance cuts the result's rows into bands with equal shares of a batch's work.
func balance(batch []mixed, rows, bands int) []int {
	// work(row) is what the rows before it cost; it is a sum of trapezoids.
	work := func(row int) (sum float64) {
		for n := range batch {
			t := &batch[n]
			before := t.columnsBefore(row)
			sum += float64(t.depth+scatterRows/4) * float64(before) * float64(2*len(t.columns)-before+simd.MaxLanes)
		}
		return sum
	}
	edges := make([]int, bands+1)
	edges[bands] = rows
	total := work(rows)
	for band := 1; band < bands; band++ {
		lo, hi := edges[band-1], rows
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

func (t *mixed) columnsBefore(column int) int {
	if column >= MaxColumns {
		return len(t.columns)
	}
	count, _ := slices.BinarySearch(t.columns, uint16(column))
	return count
}

// adder is one thread's memory for adding products to the result.
type adder[F simd.Float] struct {
	buffer []F
	spare  []F // Takes the rows of a register block that lie outside the band.
	rows   [simd.MaxRows][]F
	_      [64]byte // Keeps adders off each other's cache lines.
}

// add adds the batch's products to rows lo to hi of dst.
func (a *adder[F]) add(k *simd.Kernels[F], dst kernel.Matrix[F], batch []mixed, lo, hi int) {
	const cachedWords = 48 << 10 // Of the right factor, to stay in the second-level cache.
	if a.buffer == nil {
		a.buffer, a.spare = simd.Floats[F](new(simd.Scratch), simd.BufferLen), make([]F, dst.Cols)
	}
	for n := range batch {
		t := &batch[n]
		first, last := t.columnsBefore(lo), t.columnsBefore(hi)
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
func (a *adder[F]) strip(k *simd.Kernels[F], t *mixed, i, from, to int) {
	diagonal, panels := i/k.Lanes, (len(t.columns)+k.Lanes-1)/k.Lanes
	values, panel := packed(t, k)
	left := values[diagonal*panel+i%k.Lanes:]
	for block := from; block < to; block++ {
		start, skip := block*simd.Vectors, 0
		end := min(panels, start+simd.Vectors)
		windows := t.windows[t.firstWindow[block]:t.firstWindow[block+1]]
		if start <= diagonal {
			start, skip = diagonal, (diagonal-start)*k.Lanes
			for int(uint32(windows[0]))+k.Lanes <= int(t.columns[i]) {
				windows = windows[1:]
			}
		}
		k.Gram[end-start-1](t.depth, left, values[start*panel:], panel, a.buffer, skip, windows, &a.rows)
	}
}
