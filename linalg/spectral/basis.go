package spectral

import (
	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

const (
	// batchRotations is the number of rotations that are applied in one pass.
	batchRotations = 1 << 14
	// threadedOrder is the order from which threads share a pass.
	threadedOrder = 128
)

// basis is a square matrix whose rows are being rotated. It is kept in narrow
// panels, and each panel takes many rotations while it is in the cache.
type basis struct {
	memory    simd.Scratch
	panels    []float64
	n         int
	rotations [][2]float64
	sweeps    []sweep
}

// sweep is a run of rotations, each one row below the last.
type sweep struct{ row, count int }

func (b *basis) panel(p int) []float64 {
	return b.panels[p*b.n*simd.RotatedColumns:][:b.n*simd.RotatedColumns]
}

func (b *basis) panelCount() int { return (b.n + simd.RotatedColumns - 1) / simd.RotatedColumns }

func (b *basis) load(q Matrix) {
	b.n, b.rotations, b.sweeps = q.Rows, b.rotations[:0], b.sweeps[:0]
	b.panels = simd.Floats[float64](&b.memory, b.n*b.panelCount()*simd.RotatedColumns)
	for i := range b.n {
		for p := range b.panelCount() {
			to := b.panel(p)[i*simd.RotatedColumns:][:simd.RotatedColumns]
			clear(to[copy(to, q.Row(i)[p*simd.RotatedColumns:]):])
		}
	}
}

// store sets the rows of q to the listed rows.
func (b *basis) store(q Matrix, rows []int) {
	b.flush()
	for k, i := range rows {
		for p := range b.panelCount() {
			copy(q.Row(k)[p*simd.RotatedColumns:], b.panel(p)[i*simd.RotatedColumns:][:simd.RotatedColumns])
		}
	}
}

// sweep returns room for the rotations of rows lo to hi, inclusive.
func (b *basis) sweep(lo, hi int) [][2]float64 {
	if len(b.rotations) > batchRotations {
		b.flush()
	}
	b.sweeps, b.rotations = append(b.sweeps, sweep{lo, hi - lo}), append(b.rotations, make([][2]float64, hi-lo)...)
	return b.rotations[len(b.rotations)-(hi-lo):]
}

func (b *basis) flush() {
	if b.n >= threadedOrder {
		parallel.For(b.panelCount(), func(_, p int) { b.rotate(b.panel(p)) })
	} else {
		for p := range b.panelCount() {
			b.rotate(b.panel(p))
		}
	}
	b.rotations, b.sweeps = b.rotations[:0], b.sweeps[:0]
}

func (b *basis) rotate(panel []float64) {
	set, rotations := simd.Active(), b.rotations
	for _, s := range b.sweeps {
		set.Rotate(rotations[:s.count], panel[s.row*simd.RotatedColumns:])
		rotations = rotations[s.count:]
	}
}
