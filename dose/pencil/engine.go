package pencil

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// Engine is the pencil-beam model as a dose.Influence. Its voxels are those of
// the scene's whole grid, and its rows, doses and adjoints are one linear map.
type Engine struct {
	*Layout
	table     *depthTable
	slots     []int32      // The place of each voxel of the grid among the wanted ones, or -1.
	exposures [][]exposure // By scenario and beam.
	scatter   []dose.ScatterBlock
}

var _ dose.Influence = (*Engine)(nil)

// exposure is one beam in one scenario.
type exposure struct {
	projector
	depths []uint16
}

// New traces every beam through the patient in every scenario. If progress is
// not nil it is called after each trace, by one goroutine at a time.
func New(ctx context.Context, l *Layout, progress func(done, total int)) (*Engine, error) {
	s := &l.setup
	e := &Engine{Layout: l, table: newDepthTable(s.Machine, MUPerUnit), slots: slices.Repeat([]int32{-1}, s.Grid.Len())}
	for slot, voxel := range s.Voxels {
		e.slots[voxel] = int32(slot)
	}
	for range s.Scenarios {
		e.exposures = append(e.exposures, make([]exposure, len(l.ports)))
	}
	for _, p := range l.ports {
		e.scatter = append(e.scatter, p.scatterBlock())
	}

	t := tracer{volume: newVolume(s.Density, s.rayMM()), rayMM: s.rayMM(), runs: l.runs, box: l.box}
	scratch := make([][]float32, parallel.Workers())
	total := len(s.Scenarios) * len(l.ports)
	step := counter(total, progress)
	err := parallel.Try(ctx, total, func(worker, task int) error {
		defer step()
		scenario, beam := task/len(l.ports), task%len(l.ports)
		p, x := l.ports[beam], &e.exposures[scenario][beam]
		x.projector, x.depths = newProjector(&p.views[scenario], s.Grid, p.field), make([]uint16, len(s.Voxels))
		return t.trace(ctx, x.depths, &scratch[worker], &p.views[scenario], p.field, &x.projector)
	})
	if err != nil {
		return nil, err
	}
	return e, nil
}

// counter returns a function that reports one more finished task.
func counter(total int, progress func(done, total int)) func() {
	var mu sync.Mutex
	done := 0
	return func() {
		mu.Lock()
		defer mu.Unlock()
		if done++; progress != nil {
			progress(done, total)
		}
	}
}

func (p *port) scatterBlock() dose.ScatterBlock {
	b := dose.ScatterBlock{FirstBeamlet: p.firstBeamlet, Beamlets: len(p.cells), Nodes: p.nodes()}
	b.Weights = make([]float64, 0, b.Nodes*b.Beamlets)
	for node := range b.Nodes {
		for _, cell := range p.cells {
			b.Weights = append(b.Weights, p.nodeWeight(node, cell))
		}
	}
	return b
}

// Scene returns the patient and the machine.
func (e *Engine) Scene() Scene { return e.setup.Scene }

// Beams returns the beams, as Beamlets numbers them.
func (e *Engine) Beams() []dose.Beam { return e.setup.Beams }

// Dims returns the numbers of voxels in the grid and of beamlets.
func (e *Engine) Dims() (voxels, beamlets int) { return len(e.slots), len(e.beamlets) }

// Scenarios lists the scenarios.
func (e *Engine) Scenarios() []dose.Scenario { return e.setup.Scenarios }

// Scatter returns one block for each beam. No weight is negative.
func (e *Engine) Scatter() []dose.ScatterBlock { return e.scatter }

// Row replaces the contents of dst with a voxel's row. All its entries are positive.
func (e *Engine) Row(dst *dose.Row, scenario, voxel int) {
	dst.Columns, dst.Values = dst.Columns[:0], dst.Values[:0]
	slot := e.slots[voxel]
	if slot < 0 {
		return
	}
	// The nodes of all beams follow the beamlets of all beams.
	var nodeColumns [64]uint16
	var nodeValues [64]float32
	var bufferU, bufferV [16]float64
	columns, values := nodeColumns[:0], nodeValues[:0]
	i, j, k := e.setup.Grid.Cell(voxel)
	for beam, p := range e.ports {
		h, ok := e.exposures[scenario][beam].hit(e.table, i, j, k, slot)
		if !ok {
			continue
		}
		if vs := p.v.primary.between(bufferV[:], h.v, h.shareV); len(vs.weights) > 0 {
			p.appendBeamlets(dst, h.primary, p.u.primary.between(bufferU[:], h.u, h.shareU), vs)
		}
		us, vs := p.u.hats.between(bufferU[:], h.u, h.shareU), p.v.hats.between(bufferV[:], h.v, h.shareV)
		for b, wv := range vs.weights {
			first := len(e.beamlets) + p.firstNode + (vs.first+b)*p.u.nodes() + us.first
			for a, wu := range us.weights {
				if value := float32(h.scatter * wv * wu); value > negligible {
					columns, values = append(columns, uint16(first+a)), append(values, value)
				}
			}
		}
	}
	dst.Columns, dst.Values = append(dst.Columns, columns...), append(dst.Values, values...)
}

// negligible is the dose, in Gy at unit intensity, below which an entry is lost
// in the rounding of its row. Leaving it out keeps subnormal numbers from products.
const negligible = 1e-10

func (p *port) appendBeamlets(dst *dose.Row, weight float64, us, vs span) {
	for b, wv := range vs.weights {
		first := (vs.first+b)*p.u.cells() + us.first
		for a, wu := range us.weights {
			column := p.columns[first+a]
			if value := float32(weight * wv * wu * p.gain[first+a]); column >= 0 && value > negligible {
				dst.Columns, dst.Values = append(dst.Columns, uint16(column)), append(dst.Values, value)
			}
		}
	}
}

// hit is where a voxel lies among a field's samples, and its dose per unit of each convolution.
type hit struct {
	u, v             int
	shareU, shareV   float64
	primary, scatter float64
}

func (x *exposure) hit(table *depthTable, i, j, k int, slot int32) (hit, bool) {
	u, v, scale := x.at(x.line(j, k), float64(i))
	if !x.covers(u, v) {
		return hit{}, false
	}
	weight := table[x.depths[slot]]
	return hit{
		u: int(u), shareU: u - float64(int(u)),
		v: int(v), shareV: v - float64(int(v)),
		primary: scale * scale * float64(weight.primary), scatter: scale * scale * float64(weight.scatter),
	}, true
}

// Dose fills dst with the dose of every voxel of the grid, in Gy per fraction.
func (e *Engine) Dose(ctx context.Context, dst []float64, scenario int, intensities []float64) error {
	if len(dst) != len(e.slots) || len(intensities) != len(e.beamlets) {
		panic(fmt.Sprintf("pencil: %d doses and %d intensities for %d voxels and %d beamlets", len(dst), len(intensities), len(e.slots), len(e.beamlets)))
	}
	planes := make([][]terms, len(e.ports))
	parallel.For(len(e.ports), func(_, beam int) {
		p := e.ports[beam]
		cells := make([]float64, len(p.gain))
		for i, cell := range p.cells {
			cells[cell] = intensities[p.firstBeamlet+i]
		}
		planes[beam] = p.convolve(cells)
	})
	clear(dst)
	return eachTask(ctx, e.runs, func(runs []run) {
		for beam, plane := range planes {
			x := &e.exposures[scenario][beam]
			for _, r := range runs {
				deposit(dst, x.depths, r, &x.projector, plane, e.table)
			}
		}
	})
}

// eachTask shares runs out among the processors.
func eachTask(ctx context.Context, runs []run, body func([]run)) error {
	return parallel.Try(ctx, (len(runs)+runsPerTask-1)/runsPerTask, func(_, task int) error {
		body(runs[task*runsPerTask : min(len(runs), (task+1)*runsPerTask)])
		return nil
	})
}

// Adjoint fills dst, one value for each beamlet, with the weighted sum of the
// voxels' doses at unit intensity.
func (e *Engine) Adjoint(ctx context.Context, dst []float64, scenario int, voxels []int32, weights []float64) error {
	cells := make([][3]int32, len(voxels))
	for n, voxel := range voxels {
		i, j, k := e.setup.Grid.Cell(int(voxel))
		cells[n] = [3]int32{int32(i), int32(j), int32(k)}
	}
	return parallel.Try(ctx, len(e.ports), func(_, beam int) error {
		p, x := e.ports[beam], &e.exposures[scenario][beam]
		primary, scatter := make([]float64, p.samples()), make([]float64, p.samples())
		for n, c := range cells {
			slot := e.slots[voxels[n]]
			if slot < 0 {
				continue
			}
			if h, ok := x.hit(e.table, int(c[0]), int(c[1]), int(c[2]), slot); ok {
				h.splat(primary, p.u.samples, weights[n]*h.primary)
				h.splat(scatter, p.u.samples, weights[n]*h.scatter)
			}
		}
		sums := p.correlate(primary, scatter)
		for i, cell := range p.cells {
			dst[p.firstBeamlet+i] = sums[cell]
		}
		return nil
	})
}

// splat shares a value among the four samples around a hit.
func (h *hit) splat(plane []float64, width int, value float64) {
	at, above := h.v*width+h.u, value*h.shareV
	below := value - above
	plane[at] += below * (1 - h.shareU)
	plane[at+1] += below * h.shareU
	plane[at+width] += above * (1 - h.shareU)
	plane[at+width+1] += above * h.shareU
}
