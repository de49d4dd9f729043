package model

import (
	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// chunkVoxels is how many voxels one goroutine takes at a time.
const chunkVoxels = 512

// workspace holds the vectors that one right-hand side needs.
type workspace struct {
	columns []float64 // Over the beamlets and scatter nodes.
	rows    []float64 // Over the dose rows.
	links   []float64
	amounts []float64 // Over the basis.
}

func (s *System) workspaces(n int) []workspace {
	rows, _ := s.rows.Dims()
	for len(s.work) < n {
		s.work = append(s.work, workspace{
			columns: make([]float64, s.source.columns), rows: make([]float64, rows), links: make([]float64, len(s.links)),
			amounts: make([]float64, s.reduced),
		})
	}
	return s.work[:n]
}

// MulG sets dst = Gy.
func (s *System) MulG(dst, y []float64) { s.mulKnowingDoses(dst, y, s.doseRows(y)) }

// doseRows returns the product of the dose rows with y's intensities. It is valid until the next product.
func (s *System) doseRows(y []float64) []float64 {
	w := s.workspaces(1)[0]
	s.source.extend(w.columns, y)
	s.rows.MulVec(w.rows, w.columns)
	return w.rows
}

func (s *System) mulKnowingDoses(dst, y, rows []float64) {
	for i, variable := range s.signed {
		dst[i] = -y[variable]
	}
	for _, l := range s.links {
		dst[l.row] = kernel.Dot(l.g, y[:s.reduced])
	}
	for _, f := range s.families {
		parallel.Chunks(len(f.Voxels), chunkVoxels, func(_, lo, hi int) {
			own := s.ownVector(f, y)
			for i := lo; i < hi; i++ {
				copy(own, f.locals(y, i))
				f.gather(own[f.Locals:], rows, i)
				for _, p := range f.parts {
					for row := range p.dim {
						dst[p.firstRow+i*p.dim+row] = dot(own, p.g[row*f.width:])
					}
				}
			}
		})
		if f.link != nil {
			for i, share := range f.link.Shares {
				dst[f.link.row] -= share * y[f.firstLocal+i*f.Locals]
			}
		}
	}
}

// ownVector returns room for a voxel's own vector, with y's globals in place.
func (s *System) ownVector(f *family, y []float64) []float64 {
	own := make([]float64, f.width)
	for j, global := range f.Globals {
		own[f.Locals+f.doses+j] = y[s.source.beamlets+global]
	}
	return own
}

// MulGT sets dst = Gᵀz.
func (s *System) MulGT(dst, z []float64) {
	w := s.workspaces(1)[0]
	clear(dst)
	s.addTransposed(dst, w.rows, z)
	s.rows.MulVecTrans(w.columns, w.rows)
	s.source.fold(dst, w.columns)
}

// addTransposed adds Gᵀz to dst, but for what passes through the dose rows: it sets rows to that.
func (s *System) addTransposed(dst, rows, z []float64) {
	for i, variable := range s.signed {
		dst[variable] -= z[i]
	}
	for _, l := range s.links {
		kernel.Axpy(z[l.row], l.g, dst[:s.reduced])
	}
	clear(rows)
	for _, f := range s.families {
		s.collect(f, dst, rows, func(own []float64, i int) {
			for _, p := range f.parts {
				for row := range p.dim {
					axpy(z[p.firstRow+i*p.dim+row], p.g[row*f.width:][:f.width], own)
				}
			}
			if f.link != nil {
				own[0] -= f.link.Shares[i] * z[f.link.row]
			}
		})
	}
}

// collect has fill add to a zeroed own vector for each voxel, and adds that to y and rows.
func (s *System) collect(f *family, y, rows []float64, fill func(own []float64, i int)) {
	sums := make([][maxGlobals]float64, len(f.Voxels)/chunkVoxels+1)
	parallel.Chunks(len(f.Voxels), chunkVoxels, func(_, lo, hi int) {
		own := make([]float64, f.width)
		for i := lo; i < hi; i++ {
			clear(own[:f.Locals+f.doses]) // The globals' entries keep their running sums.
			fill(own, i)
			axpy(1, own[:f.Locals], f.locals(y, i))
			f.spread(rows, own[f.Locals:], i)
		}
		copy(sums[lo/chunkVoxels][:], own[f.Locals+f.doses:])
	})
	for _, sum := range sums {
		for j, global := range f.Globals {
			y[s.source.beamlets+global] += sum[j]
		}
	}
}
