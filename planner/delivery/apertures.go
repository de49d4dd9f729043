package delivery

import (
	"context"
	"fmt"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
)

// Apertures is the segments of step-and-shoot fields, each with its nominal dose, so
// that their weights can be chosen anew. A weight of 1 stands for the monitor units
// that a segment has.
type Apertures struct {
	engine *pencil.Engine
	fields []dose.Field
	count  int

	// shares holds, for each column of the engine, what each segment of its beam adds to it.
	shares []share
}

type share struct {
	first  int // The first segment of the beam.
	values []float64
}

func (s share) addTo(dst []float64, scale float64) {
	floats.AddScaled(dst[s.first:][:len(s.values)], scale, s.values)
}

// NewApertures takes the step-and-shoot fields that Sequence made for an engine.
func NewApertures(e *pencil.Engine, fields []dose.Field) (*Apertures, error) {
	if len(fields) != len(e.Beams()) {
		return nil, fmt.Errorf("delivery: %d fields for %d beams", len(fields), len(e.Beams()))
	}
	a := &Apertures{engine: e, fields: fields}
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

// Len returns the number of segments.
func (a *Apertures) Len() int { return a.count }

// addRow adds to dst a multiple of the dose that each segment gives a voxel in one fraction.
func (a *Apertures) addRow(dst []float64, scale float64, voxel int, scratch *dose.Row) {
	a.engine.Row(scratch, 0, voxel)
	for k, column := range scratch.Columns {
		a.shares[column].addTo(dst, scale*float64(scratch.Values[k]))
	}
}

// meanRow returns the mean dose that each segment gives a mask in one fraction.
func (a *Apertures) meanRow(ctx context.Context, m *dose.Mask) ([]float64, error) {
	sums, row := make([]float64, len(a.engine.Beamlets())), make([]float64, a.count)
	if err := a.engine.Adjoint(ctx, sums, 0, m.Voxels, m.VolumesCC); err != nil {
		return nil, err
	}
	for beamlet, sum := range sums {
		a.shares[beamlet].addTo(row, sum/m.VolumeCC())
	}
	return row, nil
}
