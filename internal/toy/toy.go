// Package toy makes small, dense dose matrices for tests and examples.
package toy

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/imrt-planner/imrt-planner/dose"
)

// Influence is a dose.Influence that holds every entry.
type Influence struct {
	Rows          [][][]float32 // By scenario, voxel and column.
	Probabilities []float64
	Blocks        []dose.ScatterBlock
}

// Dims returns the numbers of voxels and beamlets.
func (f *Influence) Dims() (voxels, beamlets int) {
	beamlets = len(f.Rows[0][0])
	for _, b := range f.Blocks {
		beamlets -= b.Nodes
	}
	return len(f.Rows[0]), beamlets
}

// Scenarios lists the scenarios.
func (f *Influence) Scenarios() (scenarios []dose.Scenario) {
	for i, p := range f.Probabilities {
		scenarios = append(scenarios, dose.Scenario{Name: fmt.Sprint("scenario ", i), Probability: p})
	}
	return scenarios
}

// Scatter returns the blocks.
func (f *Influence) Scatter() []dose.ScatterBlock { return f.Blocks }

// Row replaces the contents of dst with a voxel's row.
func (f *Influence) Row(dst *dose.Row, scenario, voxel int) {
	dst.Columns, dst.Values = dst.Columns[:0], dst.Values[:0]
	for column, value := range f.Rows[scenario][voxel] {
		if value != 0 {
			dst.Columns, dst.Values = append(dst.Columns, uint16(column)), append(dst.Values, value)
		}
	}
}

// Plain returns a voxel's row over the beamlets alone.
func (f *Influence) Plain(scenario, voxel int) []float64 {
	_, column := f.Dims()
	from, row := f.Rows[scenario][voxel], make([]float64, column)
	for i := range row {
		row[i] = float64(from[i])
	}
	for _, b := range f.Blocks {
		for i, weight := range b.Weights {
			row[b.FirstBeamlet+i%b.Beamlets] += weight * float64(from[column+i/b.Beamlets])
		}
		column += b.Nodes
	}
	return row
}

// Dose fills dst with the dose of every voxel.
func (f *Influence) Dose(ctx context.Context, dst []float64, scenario int, intensities []float64) error {
	clear(dst)
	for voxel := range dst {
		for i, value := range f.Plain(scenario, voxel) {
			dst[voxel] += value * intensities[i]
		}
	}
	return ctx.Err()
}

// Adjoint fills dst with the weighted sum of the voxels' rows.
func (f *Influence) Adjoint(ctx context.Context, dst []float64, scenario int, voxels []int32, weights []float64) error {
	clear(dst)
	for k, voxel := range voxels {
		for i, value := range f.Plain(scenario, int(voxel)) {
			dst[i] += weights[k] * value
		}
	}
	return ctx.Err()
}

// Disc is a flat patient: a target in the middle, and an organ that touches it.
type Disc struct {
	*Influence
	Beamlets            []dose.Beamlet
	Target, Organ, Rest *dose.Mask
}

// NewDisc returns a disc of about 0.8·side² voxels of 1 cm³, under five beams of
// eight beamlets, in three scenarios.
func NewDisc(side int, seed uint64) *Disc {
	const beams, perBeam = 5, 8
	random := rand.New(rand.NewPCG(seed, 0))
	shifts, turn := [][2]float64{{0, 0}, {0.06, 0.02}, {-0.03, -0.06}}, random.Float64()
	d := &Disc{
		Influence: &Influence{Rows: make([][][]float32, len(shifts)), Probabilities: []float64{0.5, 0.3, 0.2}},
		Target:    new(dose.Mask), Organ: new(dose.Mask), Rest: new(dose.Mask),
	}
	for i := range beams * perBeam {
		d.Beamlets = append(d.Beamlets, dose.Beamlet{Beam: i / perBeam, U: 0.12 * (float64(i%perBeam) - 3.5)})
	}
	for cell := range side * side {
		x := 2*(float64(cell%side)+random.Float64())/float64(side) - 1
		y := 2*(float64(cell/side)+random.Float64())/float64(side) - 1
		mask, voxel := d.Rest, int32(len(d.Rows[0]))
		switch {
		case math.Hypot(x, y) > 1:
			continue
		case math.Hypot(x, y) < 0.33:
			mask = d.Target
		case math.Hypot(x, y-0.5) < 0.3:
			mask = d.Organ
		}
		mask.Voxels, mask.VolumesCC, mask.Extremes = append(mask.Voxels, voxel), append(mask.VolumesCC, 1), append(mask.Extremes, voxel)
		for scenario, shift := range shifts {
			row := make([]float32, len(d.Beamlets))
			for i, b := range d.Beamlets {
				sin, cos := math.Sincos(turn + 2*math.Pi*float64(b.Beam)/beams)
				across, along := (x+shift[0])*cos+(y+shift[1])*sin, (y+shift[1])*cos-(x+shift[0])*sin
				if off := (across - b.U) / 0.08; math.Abs(off) < 4 {
					row[i] = float32(0.2 * math.Exp(-off*off/2-0.5*along))
				}
			}
			d.Rows[scenario] = append(d.Rows[scenario], row)
		}
	}
	return d
}
