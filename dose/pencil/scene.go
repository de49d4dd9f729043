package pencil

import (
	"errors"
	"fmt"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

// Scene is a patient on a machine, and the voxels whose dose is wanted.
type Scene struct {
	Machine  *Machine
	Position dose.Position
	Density  *dose.Image // Relative to water, on any grid. There is vacuum around it.
	Grid     dose.Grid
	Voxels   []int32 // Rising indices of Grid. All other voxels get no dose.
}

// densityStepMM is the grid of a case's densities, whatever the dose grid.
const densityStepMM = 2.5

// NewScene returns the scene in which a case's body, and the structures that are
// given densities, get dose. maskOf returns one of those on the grid.
func NewScene(c *dose.Case, m *Machine, grid dose.Grid, overrides []dose.Override, maskOf func(*dose.Structure) *dose.Mask) (Scene, error) {
	densityGrid, err := c.DensityGrid(densityStepMM, overrides...)
	if err != nil {
		return Scene{}, err
	}
	s := Scene{Machine: m, Position: c.Position, Grid: grid, Voxels: slices.Clone(maskOf(c.Body).Voxels)}
	for _, o := range overrides {
		if o.Structure != c.Body {
			s.Voxels = append(s.Voxels, maskOf(o.Structure).Voxels...)
		}
	}
	slices.Sort(s.Voxels)
	s.Voxels = slices.Compact(s.Voxels)
	s.Density, err = c.Densities(densityGrid, m.Densities, overrides)
	return s, err
}

func (s *Scene) validate() error {
	if s.Machine == nil || s.Density == nil || len(s.Density.Values) != s.Density.Len() {
		return errors.New("pencil: a scene needs a machine and a density image")
	}
	if _, err := dose.ParsePosition(string(s.Position)); err != nil {
		return err
	}
	if len(s.Voxels) == 0 {
		return errors.New("no voxel of the dose grid lies in the patient")
	}
	previous := int32(-1)
	for _, voxel := range s.Voxels {
		if voxel <= previous || int(voxel) >= s.Grid.Len() {
			return fmt.Errorf("pencil: voxel %d is out of order or outside the grid", voxel)
		}
		previous = voxel
	}
	return errors.Join(s.Machine.validate(input.Absent("machine")), s.Grid.Validate(), s.Density.Validate())
}

// run is a stretch of wanted voxels along X.
type run struct {
	i, j, k, length int
	voxel, slot     int // The first voxel's index in the grid, and its place in Scene.Voxels.
}

func newRun(g *dose.Grid, voxel, slot int) run {
	i, j, k := g.Cell(voxel)
	return run{i: i, j: j, k: k, length: 1, voxel: voxel, slot: slot}
}

// extend adds a voxel to the run, if it is the next along X.
func (r *run) extend(g *dose.Grid, voxel int) bool {
	next := voxel == r.voxel+r.length && r.i+r.length < g.N[0]
	if next {
		r.length++
	}
	return next
}

// runsPerTask makes tasks of a millisecond or so.
const runsPerTask = 128

// runs returns the wanted voxels as runs, and the box of their centres.
func (s *Scene) runs() (runs []run, box dose.Box) {
	for slot, voxel := range s.Voxels {
		if last := len(runs) - 1; last < 0 || !runs[last].extend(&s.Grid, int(voxel)) {
			runs = append(runs, newRun(&s.Grid, int(voxel), slot))
		}
	}
	for _, r := range runs {
		box = box.Union(dose.Box{Min: s.Grid.Point(r.i, r.j, r.k), Max: s.Grid.Point(r.i+r.length-1, r.j, r.k)}.Grow(0.01))
	}
	return runs, box
}

// rayMM returns the distance between rays, and between the samples along each.
func (s *Scene) rayMM() float64 {
	return min(max(min(s.Grid.Step[0], s.Grid.Step[1], s.Grid.Step[2]), 2), 4)
}
