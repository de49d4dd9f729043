package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// elimination is what remains of a family's weights once its locals are gone.
//
// Let H be GᵀWG over one voxel's own vector, a its locals and u the rest. Near
// the optimum H is singular to working precision, so the Schur complement comes
// from a QR factorisation of the rows √W·G, never from H.
type elimination struct {
	rest    int       // The length of u.
	inverse []float64 // For each voxel, H_aa⁻¹.
	follow  []float64 // For each voxel, H_aa⁻¹H_au: how a follows u.
	schur   []float64 // For each voxel, H_uu − H_ua·H_aa⁻¹·H_au.
}

func (f *family) allocate() {
	n := len(f.Voxels)
	f.rest = f.width - f.Locals
	f.inverse = make([]float64, n*f.Locals*f.Locals)
	f.follow = make([]float64, n*f.Locals*f.rest)
	f.schur = make([]float64, n*f.rest*f.rest)
}

func (f *family) inverseOf(i int) []float64 { return block(f.inverse, i, f.Locals*f.Locals) }
func (f *family) followOf(i int) []float64  { return block(f.follow, i, f.Locals*f.rest) }
func (f *family) schurOf(i int) []float64   { return block(f.schur, i, f.rest*f.rest) }

func block(all []float64, i, size int) []float64 { return all[i*size:][:size] }

// eliminate fills the elimination for the weights w.
func (f *family) eliminate(w []cone.Scaling) {
	height := 0
	for _, p := range f.parts {
		height += p.dim
	}
	parallel.Chunks(len(f.Voxels), chunkVoxels/4, func(_, lo, hi int) {
		columns, root := make([]float64, f.width*height), make([]float64, height*height)
		for i := lo; i < hi; i++ {
			f.weighRows(columns, root, height, w, i)
			f.factorVoxel(columns, height, i)
		}
	})
}

// weighRows sets columns to voxel i's √W·G, column after column.
func (f *family) weighRows(columns, root []float64, height int, w []cone.Scaling, i int) {
	top := 0
	for _, p := range f.parts {
		if w := w[p.batch]; w.Kind == cone.KindOrthant {
			root[0] = math.Sqrt(w.Diagonal()[i])
		} else {
			w.Root(root[:p.dim*p.dim], i)
		}
		for row := range p.dim {
			for j := range f.width {
				sum := 0.0
				for k, r := range block(root, row, p.dim) {
					sum += r * p.g[k*f.width+j]
				}
				columns[j*height+top+row] = sum
			}
		}
		top += p.dim
	}
}

// factorVoxel takes the locals' columns out of the others by modified Gram–Schmidt.
func (f *family) factorVoxel(columns []float64, height, i int) {
	var norms [maxLocals]float64 // Squared.
	var coupling float64         // The second local's share of the first's column.
	inverse, follow, schur := f.inverseOf(i), f.followOf(i), f.schurOf(i)
	for a := range f.Locals {
		pivot := block(columns, a, height)
		norms[a] = dot(pivot, pivot)
		for j := a + 1; j < f.width; j++ {
			column := block(columns, j, height)
			share := dot(pivot, column) / norms[a]
			axpy(-share, pivot, column)
			if j < f.Locals {
				coupling = share
			} else {
				follow[a*f.rest+j-f.Locals] = share
			}
		}
	}
	switch f.Locals {
	case 1:
		inverse[0] = 1 / norms[0]
	case 2:
		inverse[3] = 1 / norms[1]
		inverse[1], inverse[2] = -coupling*inverse[3], -coupling*inverse[3]
		inverse[0] = 1/norms[0] - coupling*inverse[1]
		axpy(-coupling, follow[f.rest:], follow)
	}
	rest := columns[f.Locals*height:]
	for j := range f.rest {
		for k := range j + 1 {
			schur[j*f.rest+k] = dot(block(rest, j, height), block(rest, k, height))
			schur[k*f.rest+j] = schur[j*f.rest+k]
		}
	}
}

// rootOf overwrites root with rows L for which LᵀL is the n×n matrix q, but for
// negligible weights, and returns them. It spoils q.
//
// The first row takes all the weight on a dose that is the same in every scenario.
// So the rest, which a pivoted Cholesky factorisation gives, weigh only differences.
func rootOf(root, q []float64, n int, negligible float64) []float64 {
	rank, floor := 0, 0.0
	take := func(row []float64, pivot float64) {
		floor = max(floor, 1e-15*pivot, negligible)
		floats.Scale(1/math.Sqrt(pivot), row)
		for j := range n {
			axpy(-row[j], row, q[j*n:])
		}
		rank++
	}
	if n > 1 && negligible > 0 {
		for j := range n {
			root[j] = floats.Sum(block(q, j, n))
		}
		if common := floats.Sum(root[:n]); common > 0 {
			take(root[:n], common)
		}
	}
	for rank < n {
		pivot := 0
		for j := range n {
			if q[j*n+j] > q[pivot*n+pivot] {
				pivot = j
			}
		}
		if q[pivot*n+pivot] <= floor {
			break
		}
		row := block(root, rank, n)
		copy(row, block(q, pivot, n))
		take(row, row[pivot])
		for j := range n {
			q[pivot*n+j], q[j*n+pivot] = 0, 0
		}
	}
	return root[:rank*n]
}
