package precise

import (
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/symmetric"
)

// weigh sets the weighted rows to W times the rows.
func (s *System) weigh() {
	clear(s.weighted)
	for i, w := range s.w {
		for k := range w.Count {
			dst, v := s.weighted[w.Offset+k*w.Dim:][:w.Dim], s.rows[w.Offset+k*w.Dim:][:w.Dim]
			switch {
			case !slices.ContainsFunc(v, func(v number) bool { return v.hi != 0 }):
			case w.Kind == cone.KindZero:
				copy(dst, v)
			case w.Kind == cone.KindSemidefinite:
				a, b := w.Kronecker(k)
				s.mulKronecker(dst, v, a, b, w.Order())
			default:
				addGram(dst, v, s.roots[i][k*w.Dim*w.Dim:][:w.Dim*w.Dim])
			}
		}
	}
}

// SecondOrderTerm sets the semidefinite rows of dst as [cone.Product.SecondOrderTerm]
// does. In float64 that product loses all its digits before the iterates do.
func (s *System) SecondOrderTerm(dst, ds, dz []float64) {
	for _, w := range s.w {
		if w.Kind != cone.KindSemidefinite {
			continue
		}
		left := symmetric.New(w.Order())
		for k := range w.Count {
			at := w.Offset + k*w.Dim
			symmetric.Unpack(left, dz[at:])
			for i, v := range ds[at:][:w.Dim] {
				s.rows[i] = exact(v)
			}
			_, inverse := w.Kronecker(k)
			s.mulKronecker(s.weighted, s.rows, left.Data, inverse, w.Order())
			for i, v := range s.weighted[:w.Dim] {
				dst[at+i] = v.hi
			}
		}
	}
}

// addGram adds RᵀRv to dst.
func addGram(dst, v []number, root []float64) {
	for row := range slices.Chunk(root, len(v)) {
		var sum number
		for j, r := range row {
			sum = sum.plus(v[j].scaled(r))
		}
		addScaled(dst, sum, row)
	}
}

// mulKronecker sets dst to the symmetric part of A·V·B. It and V are packed, and of order n.
func (s *System) mulKronecker(dst, v []number, a, b []float64, n int) {
	const offDiagonal = 1 / math.Sqrt2
	clear(s.scratch[:2*n*n])
	half, whole := s.scratch[:n*n], s.scratch[n*n:]
	for i, at := 0, 0; i < n; i, at = i+1, at+i+1 {
		for j, packed := range v[at : at+i] {
			entry := packed.scaled(offDiagonal)
			addScaled(half[i*n:], entry, b[j*n:][:n])
			addScaled(half[j*n:], entry, b[i*n:][:n])
		}
		addScaled(half[i*n:], v[at+i], b[i*n:][:n])
	}
	for at, entry := range half {
		addScaled(whole[at%n*n:], entry, a[at/n*n:][:n])
	}
	for i, at := 0, 0; i < n; i, at = i+1, at+i+1 {
		for j := range i {
			dst[at+j] = whole[i*n+j].plus(whole[j*n+i]).scaled(offDiagonal)
		}
		dst[at+i] = whole[i*n+i]
	}
}
