package pencil

import (
	"context"
	"math"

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
	*scratch = padded(*scratch, n.nu*n.nv*n.nz)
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

// gather interpolates the fan's depths at the voxels. Those beyond the field's reach get the nearest ray's.
func (t *tracer) gather(dst []uint16, depths []float32, n fan, w *view, p *projector) {
	perSample, perSAD, step := sampleMM/t.rayMM, w.sadMM/t.rayMM, p.steps[0]
	l := line{step: [4]float32{float32(step[2] * perSAD), float32(step[0] * perSample), float32(step[1] * perSample), float32(step[2])}}
	first := func(mm float64) int { return int(math.Round(mm / t.rayMM)) }
	l.setAxis(0, first(n.z0), n.nz, 1)
	l.setAxis(1, first(n.u0), n.nu, n.nz)
	l.setAxis(2, first(n.v0), n.nv, n.nu*n.nz)
	var mm []float32
	for _, r := range t.runs {
		x, y, z := p.place(r.j, r.k)
		l.start, l.from = [4]float32{float32(z * perSAD), float32(x * perSample), float32(y * perSample), float32(z)}, float32(r.i)
		mm = padded(mm, r.length)
		l.interpolate(mm, depths)
		out := dst[r.slot:][:len(mm)]
		for i, depth := range mm {
			out[i] = uint16(min(max(int(depth*depthStepsPerMM+0.5), 0), depthSteps-1))
		}
	}
}
