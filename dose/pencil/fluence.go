package pencil

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// Fluence is what a beam sends through each cell of a rectangular lattice.
type Fluence struct {
	Beam           dose.Beam
	EdgesU, EdgesV []float64 // The rising edges of the cells, in mm in the plane of the isocentre.
	MU             []float64 // The monitor units of open beam in each cell, with U varying fastest.
}

func (f *Fluence) validate() error {
	if len(f.EdgesU) < 2 || len(f.EdgesV) < 2 || len(f.MU) != (len(f.EdgesU)-1)*(len(f.EdgesV)-1) {
		return errors.New("a fluence needs one value for each cell between its edges")
	}
	for _, edges := range [][]float64{f.EdgesU, f.EdgesV} {
		if !slices.IsSorted(edges) || !(edges[0] >= -1000 && edges[len(edges)-1] <= 1000) {
			return errors.New("the edges of a fluence must rise and lie within 1000 mm of the axis")
		}
	}
	return nil
}

// Calculate returns the dose of the fluences in Gy, for every voxel of the
// scene's grid. It is the model of an Engine with scatter on a finer lattice.
// If progress is not nil it is called after each fluence.
func Calculate(ctx context.Context, s Scene, fluences []Fluence, progress func(done, total int)) ([]float64, error) {
	if err := s.validate(); err != nil {
		return nil, &input.Error{Cause: err}
	}
	t := tracer{volume: newVolume(s.Density, s.rayMM()), rayMM: s.rayMM()}
	t.runs, t.box = s.runs()
	table, gy := newDepthTable(s.Machine, 1), make([]float64, s.Grid.Len())
	step := counter(len(fluences), progress)

	// Beams are prepared a few at a time and added in order, so that neither the
	// memory grows with their number nor the sum depends on the processors.
	prepared := make([]preparedBeam, parallel.Workers())
	for batch := range slices.Chunk(fluences, len(prepared)) {
		err := parallel.Try(ctx, len(batch), func(_, i int) error {
			defer step()
			return prepared[i].prepare(ctx, &s, &t, &batch[i])
		})
		if err != nil {
			return nil, err
		}
		for _, b := range prepared[:len(batch)] {
			if err := deposit(ctx, gy, t.runs, []exposure{b.exposure}, [][]terms{b.plane}, table); err != nil {
				return nil, err
			}
		}
	}
	return gy, nil
}

// preparedBeam is a fluence, convolved and traced. Its memory serves beam after beam.
type preparedBeam struct {
	exposure
	plane   []terms
	scratch []float32
}

func (b *preparedBeam) prepare(ctx context.Context, s *Scene, t *tracer, f *Fluence) error {
	w := newView(s, f.Beam, [3]float64{})
	seen, err := window([]view{w}, t.box)
	if err == nil {
		err = f.validate()
	}
	if err != nil {
		return &input.Error{Place: fmt.Sprintf("the beam at gantry %g", f.Beam.GantryDeg), Cause: err}
	}
	field := newField(&s.Machine.Beam, [2][]float64{f.EdgesU, f.EdgesV}, fineKnots, seen)
	b.projector, b.plane = newProjector(&w, s.Grid, field), field.convolve(f.MU)
	b.depths = padded(b.depths, len(s.Voxels))
	return t.trace(ctx, b.depths, &b.scratch, &w, field, &b.projector)
}
