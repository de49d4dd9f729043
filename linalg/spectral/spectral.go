// Package spectral finds eigenvalues and singular values, with their vectors, on
// the kernels of package kernel. Reflections reduce a matrix to two or three
// diagonals, and the shifted QR iteration does the rest.
//
// Errors are a small multiple of the rounding unit times the norm of the matrix.
// A matrix with an entry that is not finite gives values that are all NaN.
package spectral

import (
	"cmp"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/internal/householder"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Matrix is a row-major matrix.
type Matrix = kernel.Matrix[float64]

const (
	roundoff = 0x1p-53
	// negligible is far below the error in any entry of a scaled matrix.
	negligible = roundoff / 1024
	// sweepsPerValue bounds the QR iteration, which needs about two.
	sweepsPerValue = 40
)

// Workspace holds the memory of the decompositions, which leave their input as
// it is. The zero value is ready, and serves any order. A Workspace is not safe
// for concurrent use.
type Workspace struct {
	memory      simd.Scratch
	a           Matrix    // The scaled copy, and then the reflections.
	diagonal, e []float64 // The reduced matrix; e lies above the diagonal.
	spare       Matrix    // A few vectors.
	ranks       []int
	left, right basis
}

// load copies a square matrix, or its upper triangle, and divides it by the power
// of two that it returns. That is NaN if an entry is not finite.
func (w *Workspace) load(a Matrix, upper bool) (unit float64) {
	const vectors = 6
	mustFit(a.Rows == a.Cols)
	n, stride := a.Rows, simd.Stride(a.Rows)
	all := kernel.View(n+vectors, stride, simd.Floats[float64](&w.memory, (n+vectors)*stride))
	w.a, w.diagonal, w.e, w.spare = all.Slice(0, n, 0, n), all.Row(n)[:n], all.Row(n + 1)[:n], all.Slice(n+2, n+vectors, 0, n)
	start := func(i int) int {
		if upper {
			return i
		}
		return 0
	}
	var largest uint64 // The bits of magnitudes are ordered as they are, with NaN last.
	for i := range n {
		for _, v := range a.Row(i)[start(i):] {
			largest = max(largest, math.Float64bits(v)<<1)
		}
	}
	const notFinite = 0x7ff
	if largest>>53 == notFinite {
		return math.NaN()
	}
	unit = math.Float64frombits(max(1, largest>>53) << 52)
	for i := range n {
		row := w.a.Row(i)
		clear(row)
		kernel.Axpy(1/unit, a.Row(i)[start(i):], row[start(i):])
	}
	return unit
}

// rank sorts the places of the diagonal by rising value.
func (w *Workspace) rank() {
	w.ranks = w.ranks[:0]
	for i := range w.diagonal {
		w.ranks = append(w.ranks, i)
	}
	slices.SortFunc(w.ranks, func(i, j int) int { return cmp.Compare(w.diagonal[i], w.diagonal[j]) })
}

// formRight sets q to the product of the reflections above the diagonal of w.a.
func (w *Workspace) formRight(q Matrix) {
	n := q.Rows
	if n == 0 {
		return
	}
	clear(q.Row(0))
	for i := range n {
		q.Row(i)[0] = 0
	}
	q.Data[0] = 1
	householder.Form(linalg.Kernels[float64]{}, q.Slice(1, n, 1, n), w.a.Slice(0, n-1, 1, n))
}

// iterate calls sweep on the last block of the reduced matrix that is still
// coupled, from row lo to row hi inclusive, until none is. It reports success.
func (w *Workspace) iterate(sweep func(lo, hi int)) bool {
	d, e := w.diagonal, w.e
	for hi, budget := len(d)-1, sweepsPerValue*len(d); hi > 0; budget-- {
		lo := hi
		for lo > 0 && math.Abs(e[lo-1]) > roundoff*(math.Abs(d[lo-1])+math.Abs(d[lo]))+negligible {
			lo--
		}
		if lo > 0 {
			e[lo-1] = 0
		}
		switch {
		case lo == hi:
			hi--
		case budget <= 0:
			return false
		default:
			sweep(lo, hi)
		}
	}
	return true
}

// rotation returns the cosine and sine that turn (x, y) into (r, 0).
func rotation(x, y float64) (cos, sin, r float64) {
	if r = math.Sqrt(x*x + y*y); r < 1e-140 {
		return 1, 0, x
	}
	return x / r, y / r, r
}

// nearerEigenvalue returns the eigenvalue of [a b; b c] that is nearer to c.
func nearerEigenvalue(a, b, c float64) float64 {
	half := (a - c) / 2
	return c - b*b/(half+math.Copysign(math.Sqrt(half*half+b*b), half))
}

func fail(values []float64) {
	for i := range values {
		values[i] = math.NaN()
	}
}

func mustFit(ok bool) {
	if !ok {
		panic("spectral: shapes do not fit")
	}
}
