package spectral

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/internal/householder"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// SVD finds the falling singular values of a square matrix, so that
// A = utᵀ·diag(values)·vt. Either of ut and vt may be A itself.
func (w *Workspace) SVD(a Matrix, values []float64, ut, vt Matrix) {
	n := a.Rows
	mustFit(len(values) == n && ut.Rows == n && ut.Cols == n && vt.Rows == n && vt.Cols == n)
	unit := w.load(a, false)
	if fail(values); math.IsNaN(unit) {
		return
	}
	w.bidiagonalise(vt)
	householder.Form(linalg.Kernels[float64]{}, ut, vt)
	w.formRight(vt)
	w.left.load(ut)
	w.right.load(vt)
	if !w.iterate(w.sweepBidiagonal) {
		return
	}
	signs := w.spare.Data[:n]
	for i, v := range w.diagonal {
		signs[i], w.diagonal[i] = math.Copysign(1, v), math.Abs(v)
	}
	w.rank()
	slices.Reverse(w.ranks)
	w.left.store(ut, w.ranks)
	w.right.store(vt, w.ranks)
	for k, i := range w.ranks {
		values[k] = unit * w.diagonal[i]
		for j := range n {
			vt.Data[k*vt.Stride+j] *= signs[i]
		}
	}
}

// bidiagonalise reflects a column and a row in turn. The reflections of the
// columns go to the rows of left.
func (w *Workspace) bidiagonalise(left Matrix) {
	n := w.a.Rows
	for k := range n {
		u := left.Row(k)[k:]
		for i := range u {
			u[i] = w.a.Data[(k+i)*w.a.Stride+k]
		}
		if w.diagonal[k], w.e[k] = householder.Make(u), 0; k == n-1 {
			break
		}
		rest, sum := w.a.Slice(k, n, k+1, n), w.spare.Row(0)[k+1:]
		kernel.Gemv(blas.Trans, 1, rest, u, 0, sum)
		v := rest.Row(0)
		kernel.Axpy(-u[0], sum, v)
		w.e[k] = householder.Make(v)
		for i := 1; i < rest.Rows; i++ {
			row := rest.Row(i)
			kernel.Axpy(-u[i], sum, row)
			kernel.Axpy(-kernel.Dot(row, v), v, row)
		}
	}
}

// sweepBidiagonal makes one implicit QR step on rows lo to hi.
func (w *Workspace) sweepBidiagonal(lo, hi int) {
	d, e := w.diagonal[lo:hi+1], w.e[lo:hi+1]
	left, right := w.left.sweep(lo, hi), w.right.sweep(lo, hi)
	if k := slices.IndexFunc(d, func(v float64) bool { return math.Abs(v) <= roundoff }); k >= 0 {
		d[k] = 0
		sweepUnshifted(d, e, left, right)
		return
	}
	last := hi - lo
	shift := nearerEigenvalue(d[last-1]*d[last-1]+e[last-1]*e[last-1], d[last]*e[last-1], d[last]*d[last])
	x, bulge := d[0]-shift/d[0], e[0]
	for k := range last {
		cos, sin, r := rotation(x, bulge)
		if right[k] = [2]float64{cos, sin}; k > 0 {
			e[k-1] = r
		}
		above, below := cos*e[k]-sin*d[k], cos*d[k+1]
		cos, sin, d[k] = rotation(cos*d[k]+sin*e[k], sin*d[k+1])
		left[k] = [2]float64{cos, sin}
		x, d[k+1] = cos*above+sin*below, cos*below-sin*above
		bulge, e[k+1] = sin*e[k+1], cos*e[k+1]
	}
	e[last-1] = x
}

// sweepUnshifted is Demmel and Kahan's step, which splits off a zero singular value.
func sweepUnshifted(d, e []float64, left, right [][2]float64) {
	cos, leftCos, leftSin := 1.0, 1.0, 0.0
	for k := range left {
		var sin, r float64
		if cos, sin, r = rotation(cos*d[k], e[k]); k > 0 {
			e[k-1] = leftSin * r
		}
		leftCos, leftSin, d[k] = rotation(leftCos*r, sin*d[k+1])
		left[k], right[k] = [2]float64{leftCos, leftSin}, [2]float64{cos, sin}
	}
	last := len(left)
	e[last-1], d[last] = leftSin*cos*d[last], leftCos*cos*d[last]
}
