package delivery

import (
	"context"
	"fmt"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
)

// Apertures is a dose.Influence whose columns are the segments of step-and-shoot
// fields, so that an optimiser can choose their weights. Unit intensity stands for
// the monitor units that a segment has. The leak through the leaves is included
// as far as the engine's beamlets reach.
type Apertures struct {
	engine *pencil.Engine
	fields []dose.Field
	count  int

	// shares holds, for each column of the engine, what each segment of its beam adds to it.
	shares  []share
	scratch sync.Pool
}

type share struct {
	first  int // The first segment of the beam.
	values []float64
}

var _ dose.Influence = (*Apertures)(nil)

// NewApertures takes the step-and-shoot fields that Sequence made for an engine.
func NewApertures(e *pencil.Engine, fields []dose.Field) (*Apertures, error) {
	if len(fields) != len(e.Beams()) {
		return nil, fmt.Errorf("delivery: %d fields for %d beams", len(fields), len(e.Beams()))
	}
	a := &Apertures{engine: e, fields: fields}
	a.scratch.New = func() any { return new(apertureScratch) }
	var nodes []share
	for beam, block := range e.Scatter() {
		f := &fields[beam]
		if !stepsAndShoots(f) {
			return nil, fmt.Errorf("delivery: beam %q is not a step-and-shoot field", f.Name)
		}
		for _, b := range e.Beamlets()[block.FirstBeamlet:][:block.Beamlets] {
			a.shares = append(a.shares, share{a.count, intensitiesAt(f, b, e.Scene().Machine.Leaves.Transmission)})
		}
		for weights := range slices.Chunk(block.Weights, block.Beamlets) {
			sum := make([]float64, len(f.ControlPoints)/2)
			for i, w := range weights {
				floats.AddScaled(sum, w, a.shares[block.FirstBeamlet+i].values)
			}
			nodes = append(nodes, share{a.count, sum})
		}
		a.count += len(f.ControlPoints) / 2
	}
	if a.count == 0 || a.count > dose.MaxColumns {
		return nil, fmt.Errorf("delivery: cannot weight %d segments", a.count)
	}
	a.shares = append(a.shares, nodes...)
	return a, nil
}

// stepsAndShoots reports whether the control points come in pairs with the same leaves.
func stepsAndShoots(f *dose.Field) bool {
	for pair := range slices.Chunk(f.ControlPoints, 2) {
		if len(pair) < 2 || !slices.Equal(pair[0].LeavesMM[0], pair[1].LeavesMM[0]) || !slices.Equal(pair[0].LeavesMM[1], pair[1].LeavesMM[1]) {
			return false
		}
	}
	return true
}

// intensitiesAt returns what each segment of a field sends through a beamlet.
func intensitiesAt(f *dose.Field, b dose.Beamlet, transmission float64) []float64 {
	intensities := make([]float64, len(f.ControlPoints)/2)
	pair := sort.SearchFloat64s(f.LeafEdgesMM, b.V) - 1
	for s := range intensities {
		from, to := &f.ControlPoints[2*s], &f.ControlPoints[2*s+1]
		if b.U < from.JawsXMM[0] || b.U > from.JawsXMM[1] || b.V < from.JawsYMM[0] || b.V > from.JawsYMM[1] {
			continue
		}
		intensities[s] = f.MU * (to.Weight - from.Weight) / pencil.MUPerUnit
		if b.U < from.LeavesMM[0][pair] || b.U > from.LeavesMM[1][pair] {
			intensities[s] *= transmission
		}
	}
	return intensities
}

// Fields returns the fields with each segment's monitor units multiplied by its
// weight. Segments that are left with next to none are dropped.
func (a *Apertures) Fields(weights []float64) []dose.Field {
	fields := slices.Clone(a.fields)
	for i, old := range a.fields {
		f := &fields[i]
		f.MU, f.ControlPoints = 0, nil
		for pair := range slices.Chunk(old.ControlPoints, 2) {
			if mu := weights[0] * old.MU * (pair[1].Weight - pair[0].Weight); mu >= leastMU {
				from, to := pair[0], pair[1]
				from.Weight, to.Weight = f.MU, f.MU+mu
				f.MU, f.ControlPoints = to.Weight, append(f.ControlPoints, from, to)
			}
			weights = weights[1:]
		}
		for k := range f.ControlPoints {
			f.ControlPoints[k].Weight /= f.MU
		}
	}
	return fields
}

// Dims returns the numbers of voxels and of segments.
func (a *Apertures) Dims() (voxels, segments int) {
	voxels, _ = a.engine.Dims()
	return voxels, a.count
}

// Scenarios lists the engine's scenarios.
func (a *Apertures) Scenarios() []dose.Scenario { return a.engine.Scenarios() }

// Scatter returns nothing: the rows hold the scatter already.
func (a *Apertures) Scatter() []dose.ScatterBlock { return nil }

type apertureScratch struct {
	row  dose.Row
	sums []float64
}

// Row replaces the contents of dst with a voxel's dose from each segment.
func (a *Apertures) Row(dst *dose.Row, scenario, voxel int) {
	s := a.scratch.Get().(*apertureScratch)
	defer a.scratch.Put(s)
	s.sums = append(s.sums[:0], make([]float64, a.count)...)
	a.engine.Row(&s.row, scenario, voxel)
	for k, column := range s.row.Columns {
		sh := a.shares[column]
		floats.AddScaled(s.sums[sh.first:][:len(sh.values)], float64(s.row.Values[k]), sh.values)
	}
	dst.Columns, dst.Values = dst.Columns[:0], dst.Values[:0]
	for segment, gy := range s.sums {
		if gy > 0 {
			dst.Columns, dst.Values = append(dst.Columns, uint16(segment)), append(dst.Values, float32(gy))
		}
	}
}

// Dose fills dst with the dose of every voxel, given the segments' weights.
func (a *Apertures) Dose(ctx context.Context, dst []float64, scenario int, weights []float64) error {
	intensities := make([]float64, len(a.engine.Beamlets()))
	for i := range intensities {
		sh := a.shares[i]
		intensities[i] = floats.Dot(sh.values, weights[sh.first:][:len(sh.values)])
	}
	return a.engine.Dose(ctx, dst, scenario, intensities)
}

// Adjoint fills dst, one value for each segment, with the weighted sum of the voxels' doses.
func (a *Apertures) Adjoint(ctx context.Context, dst []float64, scenario int, voxels []int32, weights []float64) error {
	sums := make([]float64, len(a.engine.Beamlets()))
	if err := a.engine.Adjoint(ctx, sums, scenario, voxels, weights); err != nil {
		return err
	}
	clear(dst)
	for i, sum := range sums {
		sh := a.shares[i]
		floats.AddScaled(dst[sh.first:][:len(sh.values)], sum, sh.values)
	}
	return nil
}
