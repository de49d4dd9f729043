package pencil

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// MUPerUnit is the number of monitor units per fraction for which a beamlet of
// unit intensity is open. An open field then gives about 1 Gy.
const MUPerUnit = 100

// coverPenumbras is the least margin of beamlets around the targets' voxel
// centres, in standard deviations of the primary kernel.
const coverPenumbras = 1.5

// Setup is all that an Engine is made from.
type Setup struct {
	Scene
	Beams     []dose.Beam
	BeamletMM float64         // The width along the leaves' travel. The height is the nearest whole number of leaves.
	Scenarios []dose.Scenario // None stands for one without a shift.
	Targets   []int32         // The voxels of Grid that the beamlets must cover.
}

// Layout places the beamlets of a Setup. It is cheap to make, and tells the size
// of the problem before the work starts.
type Layout struct {
	setup    Setup
	runs     []run
	box      dose.Box
	sizeMM   [2]float64
	ports    []*port
	beamlets []dose.Beamlet
	nodes    int
}

// port is one beam: a rectangle of cells, some of which are beamlets.
type port struct {
	*field
	edges                   [2][]float64
	cells                   []int   // The cell of each beamlet.
	columns                 []int32 // The beamlet of each cell, counted over all beams, or -1.
	views                   []view  // For each scenario.
	firstBeamlet, firstNode int
}

// NewLayout chooses the beamlets: those that come within the penumbra of a
// target voxel in any scenario.
func NewLayout(s Setup) (*Layout, error) {
	if len(s.Scenarios) == 0 {
		s.Scenarios = []dose.Scenario{{Name: "nominal", Probability: 1}}
	}
	if err := s.validate(); err != nil {
		return nil, &input.Error{Cause: err}
	}
	leaf := s.Machine.Leaves.WidthMM
	l := &Layout{setup: s, sizeMM: [2]float64{s.BeamletMM, max(1, math.Ceil(s.BeamletMM/leaf-0.5)) * leaf}}
	l.runs, l.box = s.runs()
	points := make([][3]float64, len(s.Targets))
	for i, voxel := range s.Targets {
		points[i] = s.Grid.Centre(int(voxel))
	}
	l.ports = make([]*port, len(s.Beams))
	errs := make([]error, len(s.Beams))
	parallel.For(len(s.Beams), func(_, b int) { l.ports[b], errs[b] = l.newPort(s.Beams[b], points) })
	for b, p := range l.ports {
		if errs[b] != nil {
			return nil, &input.Error{Place: fmt.Sprintf("beam %d (gantry %g)", b+1, s.Beams[b].GantryDeg), Cause: errs[b]}
		}
		l.number(b, p)
	}
	if columns := len(l.beamlets) + l.nodes; columns > dose.MaxColumns {
		return nil, input.Errorf("", "beams", "%d beamlets and %d scatter nodes pass the limit of %d: use wider beamlets or fewer beams",
			len(l.beamlets), l.nodes, dose.MaxColumns)
	}
	return l, nil
}

func (s *Setup) validate() error {
	switch {
	case len(s.Beams) == 0:
		return errors.New("there are no beams")
	case len(s.Targets) == 0:
		return errors.New("no voxel of the dose grid lies in a target")
	case slices.Min(s.Targets) < 0 || int(slices.Max(s.Targets)) >= s.Grid.Len():
		return errors.New("pencil: a target voxel lies outside the grid")
	case !(s.BeamletMM >= 1 && s.BeamletMM <= 50):
		return fmt.Errorf("the beamlet width must be between 1 and 50 mm, not %g", s.BeamletMM)
	}
	return s.Scene.validate()
}

// Beamlets lists the beamlets beam by beam and row by row, with U and V rising.
func (l *Layout) Beamlets() []dose.Beamlet { return l.beamlets }

// BeamletMM returns the size of every beamlet along U and V.
func (l *Layout) BeamletMM() (width, height float64) { return l.sizeMM[0], l.sizeMM[1] }

// Nodes returns the number of scatter nodes of all beams.
func (l *Layout) Nodes() int { return l.nodes }

// Bytes estimates the memory that an Engine takes at its peak.
func (l *Layout) Bytes() int64 {
	s := &l.setup
	bytes := 2*int64(len(s.Voxels))*int64(len(s.Beams)*len(s.Scenarios)) + 4*int64(s.Grid.Len()+s.Density.Len())
	size, widest := s.Density.Bounds().Union(l.box).Size(), 0
	for _, p := range l.ports {
		bytes += 8*int64(p.nodes())*int64(len(p.cells)) + 8*int64(p.samples())
		widest = max(widest, p.samples())
	}
	ray := s.rayMM()
	fan := float64(widest) * sampleMM * sampleMM * math.Hypot(size[0], size[1]) / (ray * ray * ray)
	return bytes + 4*int64(fan)*int64(parallel.Workers())
}

func (l *Layout) newPort(beam dose.Beam, targets [][3]float64) (*port, error) {
	s, p := &l.setup, new(port)
	for _, scenario := range s.Scenarios {
		p.views = append(p.views, newView(&s.Scene, beam, scenario.ShiftMM))
	}
	seen, err := window(p.views, l.box)
	if err != nil {
		return nil, err
	}
	c := newCover(s, l.sizeMM)
	for i := range p.views {
		for _, point := range targets {
			if !c.add(p.views[i].project(point)) {
				return nil, fmt.Errorf("the targets reach beyond the largest field, %g mm to each side of the isocentre", s.Machine.Leaves.ReachMM())
			}
		}
	}
	if p.edges, p.cells = c.crop(); len(p.cells) == 0 {
		return nil, errors.New("no whole beamlet of the field covers the targets: use narrower beamlets")
	}
	p.field = newField(&s.Machine.Beam, p.edges, coarseKnots, seen)
	return p, nil
}

// number gives a port's beamlets and nodes their places after those before it.
func (l *Layout) number(beam int, p *port) {
	p.firstBeamlet, p.firstNode = len(l.beamlets), l.nodes
	p.columns = slices.Repeat([]int32{-1}, len(p.gain))
	for _, cell := range p.cells {
		p.columns[cell] = int32(len(l.beamlets))
		u, v := p.edges[0][cell%p.u.cells()], p.edges[1][cell/p.u.cells()]
		l.beamlets = append(l.beamlets, dose.Beamlet{Beam: beam, U: u + l.sizeMM[0]/2, V: v + l.sizeMM[1]/2})
	}
	l.nodes += p.nodes()
}
