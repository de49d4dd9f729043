package spectral

import (
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/linalg/internal/householder"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Eigen finds the rising eigenvalues of the symmetric matrix with the upper
// triangle of A. Row k of vectors, which may be A itself, becomes the unit
// eigenvector of values[k].
func (w *Workspace) Eigen(a Matrix, values []float64, vectors Matrix) {
	mustFit(len(values) == a.Rows && vectors.Rows == a.Rows && vectors.Cols == a.Rows)
	unit := w.load(a, true)
	if fail(values); math.IsNaN(unit) {
		return
	}
	w.tridiagonalise()
	w.formRight(vectors)
	w.right.load(vectors)
	if !w.iterate(func(lo, hi int) { w.chase(lo, hi, w.right.sweep(lo, hi)) }) {
		return
	}
	w.rank()
	w.right.store(vectors, w.ranks)
	for k, i := range w.ranks {
		values[k] = unit * w.diagonal[i]
	}
}

// Values is Eigen without the vectors.
func (w *Workspace) Values(a Matrix, values []float64) {
	mustFit(len(values) == a.Rows)
	unit := w.load(a, true)
	if fail(values); math.IsNaN(unit) {
		return
	}
	w.tridiagonalise()
	if !w.iterate(func(lo, hi int) { w.chase(lo, hi, nil) }) {
		return
	}
	for k, v := range w.diagonal {
		values[k] = unit * v
	}
	slices.Sort(values)
}

// Least returns the least eigenvalue, which costs less than Values. It is +Inf
// for an empty matrix.
func (w *Workspace) Least(a Matrix) float64 {
	unit := w.load(a, true)
	if math.IsNaN(unit) {
		return unit
	}
	w.tridiagonalise()
	lo, hi, above := math.Inf(1), math.Inf(1), 0.0 // Gershgorin's bound, and the least of the diagonal.
	for i, v := range w.diagonal {
		below := math.Abs(w.e[i])
		lo, hi, above = min(lo, v-above-below), min(hi, v), below
	}
	for hi-lo > 8*roundoff*(math.Abs(lo)+math.Abs(hi))+negligible {
		step := (hi - lo) / 4
		passed := float64(w.countBelowSpectrum(lo+step, lo+2*step, lo+3*step))
		lo, hi = lo+passed*step, lo+(passed+1)*step
	}
	return unit * (lo + hi) / 2
}

// countBelowSpectrum returns how many of three rising shifts leave the tridiagonal
// matrix positive definite. Three take no longer than one.
func (w *Workspace) countBelowSpectrum(x, y, z float64) int {
	count, p, q, r, square := 3, 1.0, 1.0, 1.0, 0.0
	for i, d := range w.diagonal {
		p, q, r = d-x-square/p, d-y-square/q, d-z-square/r
		switch {
		case p <= 0:
			return 0
		case q <= 0:
			count, q, r = 1, 1, 1
		case r <= 0:
			count, r = min(count, 2), 1
		}
		square = w.e[i] * w.e[i]
	}
	return count
}

// tridiagonalise reflects each row in turn. A reflection v changes the rest by
// −vᵀu − uᵀv, where u = v·A − (v·A·vᵀ/2)·v. One pass makes that change and finds
// the next v·A.
func (w *Workspace) tridiagonalise() {
	set, n := simd.Active(), w.a.Rows
	for i := range w.spare.Rows {
		clear(w.spare.Row(i))
	}
	v, u, next := w.spare.Row(0), w.spare.Row(1), w.spare.Row(2)
	for k := range n {
		x := w.a.Row(k)
		kernel.Axpy(-v[k], u[k:], x[k:])
		kernel.Axpy(-u[k], v[k:], x[k:])
		if w.diagonal[k], w.e[k] = x[k], 0; k == n-1 {
			break
		}
		w.e[k] = householder.Make(x[k+1:])
		clear(next[k+1:])
		for i := k + 1; i < n; i++ {
			row := w.a.Data[i*w.a.Stride:][:n]
			row[i] -= 2 * v[i] * u[i]
			sum := next[i] + row[i]*x[i]
			if j := i + 1; j < n {
				sum += set.Reflect(row[j:], v[j:], u[j:], x[j:], next[j:], -u[i], -v[i], x[i])
			}
			next[i] = sum
		}
		kernel.Axpy(-kernel.Dot(next[k+1:], x[k+1:])/2, x[k+1:], next[k+1:])
		v, u, next = x, next, u
	}
}

// chase makes one implicit QR step with Wilkinson's shift on rows lo to hi of the
// tridiagonal matrix, and records its rotations unless they are nil.
func (w *Workspace) chase(lo, hi int, rotations [][2]float64) {
	d, e := w.diagonal, w.e
	x, bulge := d[lo]-nearerEigenvalue(d[hi-1], e[hi-1], d[hi]), e[lo]
	for k := lo; k < hi; k++ {
		cos, sin, r := rotation(x, bulge)
		if k > lo {
			e[k-1] = r
		}
		if rotations != nil {
			rotations[k-lo] = [2]float64{cos, sin}
		}
		t := sin*(d[k+1]-d[k]) + 2*cos*e[k]
		d[k], d[k+1], x = d[k]+sin*t, d[k+1]-sin*t, cos*t-e[k]
		bulge, e[k+1] = sin*e[k+1], cos*e[k+1]
	}
	e[hi-1] = x
}
