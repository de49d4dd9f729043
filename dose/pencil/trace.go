package pencil

import (
	"context"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
)

// tracer finds the radiological depths of a scene's voxels. It casts a fan of
// rays from the source, and each voxel interpolates between its nearest four.
type tracer struct {
	volume volume
	rayMM  float64
	runs   []run
	box    dose.Box // Holds the centres of the voxels.
}

// fan is a lattice of rays. Depths along a ray are adjacent, then come rays along U.
type fan struct {
	u0, v0, z0 float64 // The first ray in the plane of the isocentre, and where all rays start.
	nu, nv, nz int
}

func (t *tracer) fanFor(w *view, f *field) fan {
	_, _, z := w.outline(t.box)
	_, _, matter := w.outline(t.volume.Bounds())
	// Rays and steps keep their places against the beam, whatever the extent of the scene.
	cover := func(lo, hi float64) (first float64, n int) {
		first = math.Floor(lo/t.rayMM) * t.rayMM
		return first, int((hi-first)/t.rayMM) + 3
	}
	var n fan
	n.u0, n.nu = cover(float64(f.u.first)*sampleMM, float64(f.u.first+f.u.samples)*sampleMM)
	n.v0, n.nv = cover(float64(f.v.first)*sampleMM, float64(f.v.first+f.v.samples)*sampleMM)
	n.z0, n.nz = cover(max(0, min(z.lo, matter.lo)-t.rayMM), z.hi)
	return n
}

// trace fills dst with each voxel's depth step. It grows scratch as it needs.
func (t *tracer) trace(ctx context.Context, dst []uint16, scratch *[]float32, w *view, f *field, p *projector) error {
	n := t.fanFor(w, f)
	*scratch = slices.Grow((*scratch)[:0], n.nu*n.nv*n.nz)[:n.nu*n.nv*n.nz]
	depths := *scratch
	for j := range n.nv {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i := range n.nu {
			u, v := (n.u0+float64(i)*t.rayMM)/w.sadMM, (n.v0+float64(j)*t.rayMM)/w.sadMM
			var start, step [3]float64
			for a := range 3 {
				direction := u*w.axes[0][a] + v*w.axes[1][a] + w.axes[2][a]
				start[a], step[a] = w.source[a]+n.z0*direction, t.rayMM*direction
			}
			t.volume.march(depths[(j*n.nu+i)*n.nz:][:n.nz], start, step)
		}
	}
	t.gather(dst, depths, n, w, p)
	return nil
}

// gather interpolates the fan's depths at the voxels that the field can reach.
func (t *tracer) gather(dst []uint16, depths []float32, n fan, w *view, p *projector) {
	perSample, perSAD := sampleMM/t.rayMM, w.sadMM/t.rayMM
	u0, v0, z0 := p.firstU*perSample-n.u0/t.rayMM, p.firstV*perSample-n.v0/t.rayMM, -n.z0/t.rayMM
	for _, r := range t.runs {
		l, out := p.line(r.j, r.k), dst[r.slot:][:r.length]
		for i := range out {
			along := float64(r.i + i)
			u, v, _ := p.at(l, along)
			if !p.covers(u, v) {
				continue
			}
			iu, fu := fixedOf(u0 + u*perSample).split()
			iv, fv := fixedOf(v0 + v*perSample).split()
			iz, fz := fixedOf(z0 + (l.z+along*p.steps[0][2])*perSAD).split()
			depth := trilinear(depths, (iv*n.nu+iu)*n.nz+iz, n.nz, n.nu*n.nz, fz, fu, fv)
			out[i] = uint16(min(max(int(depth*depthStepsPerMM+0.5), 0), depthSteps-1))
		}
	}
}

// deposit adds one beam's dose to a run of voxels, given their depth steps.
func deposit(gy []float64, depths []uint16, r run, p *projector, plane []terms, table *depthTable) {
	l, width := p.line(r.j, r.k), int(p.nu)+1
	gy, depths = gy[r.voxel:][:r.length], depths[r.slot:][:r.length]
	for i := range gy {
		u, v, scale := p.at(l, float64(r.i+i))
		if !p.covers(u, v) {
			continue
		}
		iu, fu := fixedOf(u).split()
		iv, fv := fixedOf(v).split()
		at := iv*width + iu
		a, b := plane[at:at+2:at+2], plane[at+width:at+width+2:at+width+2]
		primary := lerp(lerp(a[0].primary, a[1].primary, fu), lerp(b[0].primary, b[1].primary, fu), fv)
		scatter := lerp(lerp(a[0].scatter, a[1].scatter, fu), lerp(b[0].scatter, b[1].scatter, fu), fv)
		weight := table[depths[i]%depthSteps]
		gy[i] += scale * scale * float64(weight.primary*primary+weight.scatter*scatter)
	}
}
