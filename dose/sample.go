package dose

import (
	"math"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// Limits on the fine grid of Shape.Histogram: the voxels inside the shape that are
// aimed at, and the most within its bounds.
const (
	fineSamples = 300_000
	fineVoxels  = 1 << 24
)

// Histogram returns the histogram of a dose image, interpolated linearly and
// sampled more finely than its grid wherever the shape is small enough for that
// to matter.
func (s *Shape) Histogram(gy *Image) *Histogram {
	g, ok := s.fineGrid(gy.Grid)
	if !ok {
		return newHistogram(nil, &Mask{OutsideCC: s.VolumeCC()})
	}
	m := s.Mask(g)
	samples := make([]float64, len(m.Voxels), len(m.Voxels)+1)
	bounds := s.Bounds()
	parallel.Chunks(len(samples), 1<<14, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			samples[i] = gy.At(scatteredPoint(&g, int(m.Voxels[i]), i, &bounds), 0)
		}
	})
	h := newHistogram(samples, m)
	i := 0
	for n, voxel := range m.Extremes {
		for m.Voxels[i] != voxel {
			i++
		}
		h.extend(samples[i], n == 0)
		h.extend(gy.At(g.Centre(int(voxel)), 0), false)
	}
	return h
}

// fineGrid splits the voxels of g that the shape reaches. An odd number of parts
// keeps the old centres, where the dose has its peaks, among the new ones.
func (s *Shape) fineGrid(g Grid) (Grid, bool) {
	b := s.Bounds().Intersect(g.Bounds())
	if b.Empty() {
		return Grid{}, false
	}
	size := b.Size()
	stepMM := math.Cbrt(max(s.VolumeCC()/ccPerMM3/fineSamples, size[0]*size[1]*size[2]/fineVoxels))
	stepMM = max(stepMM, max(size[0], size[1], size[2])/2048)
	fine := g
	for a := range 3 {
		parts := 2*int(min(g.Step[a]/stepMM, 200)/2) + 1
		fine.Step[a], fine.N[a] = g.Step[a]/float64(parts), g.N[a]*parts
		fine.Origin[a] = g.face(a, 0) + fine.Step[a]/2
		first, last := max(0, fine.cellAt(a, b.Min[a])), min(fine.N[a]-1, fine.cellAt(a, b.Max[a]))
		fine.Origin[a], fine.N[a] = fine.Coordinate(a, first), max(1, last-first+1)
	}
	return fine, true
}

// scatteredPoint returns the n-th point of a low-discrepancy sequence, placed in
// the part of a voxel that is within a box. Sampling the centres would turn a
// gradient along an axis into a staircase.
func scatteredPoint(g *Grid, voxel, n int, within *Box) [3]float64 {
	p := g.Centre(voxel)
	for a, stride := range [3]float64{0.8191725133961645, 0.6710436067037893, 0.5497004779019703} {
		u := 0.5 + float64(n)*stride
		p[a] = lerp(max(p[a]-g.Step[a]/2, within.Min[a]), min(p[a]+g.Step[a]/2, within.Max[a]), u-math.Floor(u))
	}
	return p
}
