package dose

import (
	"cmp"
	"slices"
	"sort"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// Mask is a structure as the voxels of a grid, or the rows of a matrix, see it.
type Mask struct {
	Voxels    []int32   // Rising.
	VolumesCC []float64 // How much of the structure lies in each of Voxels.
	OutsideCC float64   // The part beyond the grid.

	// Extremes lists the voxels that count for a minimum or a maximum: those at
	// least half inside, or the fullest one if none is. It is a subset of Voxels.
	Extremes []int32
}

const (
	// halfFull lets a voxel that is exactly half inside count despite rounding.
	halfFull = 0.5 - 1e-9

	// leastShare is the share of a voxel, or of a smaller shape, that is taken for rounding.
	leastShare = 1e-7

	// stripsPerRow is the least number of lines along which a row of voxels is read.
	stripsPerRow = 6
)

// NewMask returns the mask of voxels that come in any order, with insideCC of the
// structure in each. A repeated voxel counts once, with its largest volume, and one
// without volume is dropped. wholeCC holds the full volume of every voxel, by
// index; if it is nil, every voxel counts for the extremes.
func NewMask(voxels []int32, insideCC, wholeCC []float64) *Mask {
	order := make([]int32, len(voxels))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(voxels[a], voxels[b]), cmp.Compare(insideCC[b], insideCC[a]))
	})
	m := new(Mask)
	for n, i := range order {
		if insideCC[i] > 0 && (n == 0 || voxels[i] != voxels[order[n-1]]) {
			m.Voxels, m.VolumesCC = append(m.Voxels, voxels[i]), append(m.VolumesCC, insideCC[i])
		}
	}
	m.findExtremes(func(i int) float64 {
		if wholeCC == nil {
			return 1
		}
		return m.VolumesCC[i] / wholeCC[m.Voxels[i]]
	})
	return m
}

func (m *Mask) findExtremes(share func(i int) float64) {
	fullest := 0
	for i, voxel := range m.Voxels {
		if share(i) >= halfFull {
			m.Extremes = append(m.Extremes, voxel)
		} else if share(i) > share(fullest) {
			fullest = i
		}
	}
	if len(m.Extremes) == 0 && len(m.Voxels) > 0 {
		m.Extremes = []int32{m.Voxels[fullest]}
	}
}

// InsideCC returns the volume that lies in the voxels.
func (m *Mask) InsideCC() float64 {
	var sum float64
	for _, v := range m.VolumesCC {
		sum += v
	}
	return sum
}

// VolumeCC returns the whole volume, with the part beyond the grid.
func (m *Mask) VolumeCC() float64 { return m.InsideCC() + m.OutsideCC }

// Paint moves each value of an image towards a new one, by the share of the voxel
// that the shape fills.
func (s *Shape) Paint(im *Image, value float64) {
	rasters := make([]rowRaster, parallel.Workers())
	parallel.For(im.N[2], func(worker, k int) {
		s.rasterisePlane(im.Grid, k, &rasters[worker], func(j, first int, shares []float64) {
			row := im.Values[im.Index(first, j, k):]
			for i, share := range shares {
				if share > leastShare {
					row[i] = float32(lerp(float64(row[i]), value, min(share, 1)))
				}
			}
		})
	})
}

// Mask returns how much of the shape lies in each voxel of a grid. The volumes add
// up to the shape's own, however coarse the grid.
func (s *Shape) Mask(g Grid) *Mask {
	least := leastShare * min(g.VoxelCC(), s.VolumeCC())
	planes := make([]Mask, g.N[2])
	rasters := make([]rowRaster, parallel.Workers())
	voxelCC := g.VoxelCC()
	parallel.For(len(planes), func(worker, k int) {
		p := &planes[k]
		s.rasterisePlane(g, k, &rasters[worker], func(j, first int, shares []float64) {
			start := g.Index(first, j, k)
			for i, share := range shares {
				if cc := min(share, 1) * voxelCC; cc > least {
					p.Voxels, p.VolumesCC = append(p.Voxels, int32(start+i)), append(p.VolumesCC, cc)
				}
			}
		})
	})
	count := 0
	for _, p := range planes {
		count += len(p.Voxels)
	}
	m := &Mask{Voxels: make([]int32, 0, count), VolumesCC: make([]float64, 0, count)}
	for _, p := range planes {
		m.Voxels, m.VolumesCC = append(m.Voxels, p.Voxels...), append(m.VolumesCC, p.VolumesCC...)
	}
	m.findExtremes(func(i int) float64 { return m.VolumesCC[i] / voxelCC })
	if b := s.Bounds(); b.Intersect(g.Bounds().Grow(1e-6)) != b {
		if outside := s.VolumeCC() - m.InsideCC(); outside > 1e-5*s.VolumeCC() {
			m.OutsideCC = outside
		}
	}
	return m
}

// rasterisePlane calls emit for each row of voxels in plane k that the shape reaches,
// with the share inside of each voxel from column first on.
func (s *Shape) rasterisePlane(g Grid, k int, row *rowRaster, emit func(j, first int, shares []float64)) {
	b, z0, z1 := s.Bounds(), g.face(2, k), g.face(2, k+1)
	first, last := max(0, g.cellAt(0, b.Min[0])), min(g.N[0]-1, g.cellAt(0, b.Max[0]))
	if b.Empty() || first > last || z1 <= b.Min[2] || z0 >= b.Max[2] {
		return
	}
	layers := s.layersFrom(z0)
	for j := max(0, g.cellAt(1, b.Min[1])); j <= min(g.N[1]-1, g.cellAt(1, b.Max[1])); j++ {
		row.reset(g.face(0, first), g.Step[0], last-first+1)
		for _, l := range layers {
			if l.lo >= z1 {
				break
			}
			row.addSection(l.section, g.face(1, j), g.face(1, j+1), (min(l.hi, z1)-max(l.lo, z0))/g.Step[2])
		}
		if row.touched {
			emit(j, first, row.shares())
		}
	}
}

// rowRaster adds up spans along one row of voxels.
type rowRaster struct {
	x0, step float64
	changes  []float64 // How the share inside changes from each voxel to the next.
	spans    []float64
	touched  bool
}

func (r *rowRaster) reset(x0, step float64, n int) {
	r.x0, r.step, r.touched = x0, step, false
	r.changes = slices.Grow(r.changes[:0], n+2)[:n+2]
	clear(r.changes)
}

// addSection adds the part of a section between y0 and y1, in strips that end at its cuts.
func (r *rowRaster) addSection(sec section, y0, y1, weight float64) {
	cuts := sec.cuts()
	for c := max(1, sort.SearchFloat64s(cuts, y0)); c < len(cuts) && cuts[c-1] < y1; c++ {
		lo, hi := max(cuts[c-1], y0), min(cuts[c], y1)
		if hi <= lo {
			continue
		}
		share := (hi - lo) / (y1 - y0)
		strips := 1
		if _, constant := sec.(*rowSection); !constant {
			strips += int(share * stripsPerRow)
		}
		for n := range strips {
			r.spans = sec.spans(r.spans[:0], lerp(lo, hi, (float64(n)+0.5)/float64(strips)))
			r.addSpans(weight * share / float64(strips))
		}
	}
}

func (r *rowRaster) addSpans(weight float64) {
	end := float64(len(r.changes) - 2)
	for _, x := range r.spans {
		u := min(max((x-r.x0)/r.step, 0), end)
		i := int(u)
		r.changes[i] += weight * (1 - (u - float64(i)))
		r.changes[i+1] += weight * (u - float64(i))
		weight, r.touched = -weight, true
	}
}

func (r *rowRaster) shares() []float64 {
	for i := 1; i < len(r.changes); i++ {
		r.changes[i] += r.changes[i-1]
	}
	return r.changes[:len(r.changes)-2]
}
