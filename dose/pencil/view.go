package pencil

import (
	"errors"
	"math"

	"github.com/imrt-planner/imrt-planner/dose"
)

// nearestSource is how near a patient may come to the source, in source-axis distances.
const nearestSource = 0.1

// view is a beam's eye view of the patient in one scenario. Its coordinates are
// mm along the collimator's X and Y, and away from the source.
type view struct {
	source [3]float64
	axes   [3][3]float64
	sadMM  float64
}

// newView moves the beam against the patient's shift, which comes to the same.
func newView(s *Scene, b dose.Beam, shiftMM [3]float64) view {
	w := view{source: b.Source(s.Position, s.Machine.SourceAxisMM), sadMM: s.Machine.SourceAxisMM}
	w.axes[0], w.axes[1], w.axes[2] = b.Axes(s.Position)
	for a := range 3 {
		w.source[a] -= shiftMM[a]
		w.axes[2][a] = -w.axes[2][a]
	}
	return w
}

// locate returns a point in the view's coordinates.
func (w *view) locate(p [3]float64) (x, y, z float64) {
	dx, dy, dz := p[0]-w.source[0], p[1]-w.source[1], p[2]-w.source[2]
	a := &w.axes
	return a[0][0]*dx + a[0][1]*dy + a[0][2]*dz, a[1][0]*dx + a[1][1]*dy + a[1][2]*dz, a[2][0]*dx + a[2][1]*dy + a[2][2]*dz
}

// project returns where a point's ray meets the plane of the isocentre.
func (w *view) project(p [3]float64) (u, v float64) {
	x, y, z := w.locate(p)
	return x * w.sadMM / z, y * w.sadMM / z
}

// outline returns the ranges of u, v and z over a box.
func (w *view) outline(b dose.Box) (u, v, z interval) {
	u, v, z = emptyInterval(), emptyInterval(), emptyInterval()
	for corner := range 8 {
		p := b.Min
		for a := range 3 {
			if corner>>a&1 == 1 {
				p[a] = b.Max[a]
			}
		}
		pu, pv := w.project(p)
		_, _, pz := w.locate(p)
		u.include(pu)
		v.include(pv)
		z.include(pz)
	}
	return u, v, z
}

// window returns the ranges of u and v that a box fills in any of the views.
func window(views []view, b dose.Box) ([2]interval, error) {
	all := [2]interval{emptyInterval(), emptyInterval()}
	for _, w := range views {
		u, v, z := w.outline(b)
		if !(z.lo > nearestSource*w.sadMM && z.hi < 3*w.sadMM && math.Abs(u.lo)+math.Abs(v.lo) < 100*w.sadMM) {
			return all, errors.New("the patient would touch the source or lie far from the beam: check the isocentre")
		}
		for i, r := range [2]interval{u, v} {
			all[i].include(r.lo)
			all[i].include(r.hi)
		}
	}
	return all, nil
}

// projector takes the voxels of a grid to the samples of a field.
type projector struct {
	origin                 [3]float64    // Voxel (0, 0, 0): x and y in samples, and z in source-axis distances.
	steps                  [3][3]float64 // The same for one step along each axis of the grid.
	firstU, firstV, nu, nv float64       // The first sample and the number of gaps between samples.
}

func newProjector(w *view, g dose.Grid, f *field) projector {
	p := projector{
		firstU: float64(f.u.first), nu: float64(f.u.samples - 1),
		firstV: float64(f.v.first), nv: float64(f.v.samples - 1),
	}
	p.origin[0], p.origin[1], p.origin[2] = w.locate(g.Origin)
	for c, unit := range [3]float64{sampleMM, sampleMM, w.sadMM} {
		p.origin[c] /= unit
		for a := range 3 {
			p.steps[a][c] = w.axes[c][a] * g.Step[a] / unit
		}
	}
	return p
}

// line is the start of one row of voxels, in a projector's coordinates.
type line struct{ x, y, z float64 }

func (p *projector) line(j, k int) line {
	fj, fk := float64(j), float64(k)
	return line{
		p.origin[0] + fj*p.steps[1][0] + fk*p.steps[2][0],
		p.origin[1] + fj*p.steps[1][1] + fk*p.steps[2][1],
		p.origin[2] + fj*p.steps[1][2] + fk*p.steps[2][2],
	}
}

// at returns where voxel i of a line falls among the samples, and its magnification.
func (p *projector) at(l line, i float64) (u, v, scale float64) {
	scale = 1 / (l.z + i*p.steps[0][2])
	return (l.x+i*p.steps[0][0])*scale - p.firstU, (l.y+i*p.steps[0][1])*scale - p.firstV, scale
}

// covers reports whether a position lies between samples.
func (p *projector) covers(u, v float64) bool { return u >= 0 && u < p.nu && v >= 0 && v < p.nv }
