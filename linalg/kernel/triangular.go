package kernel

import (
	"math/bits"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// solveColumns is the number of right-hand sides that are substituted together.
const solveColumns = 96

// triangle is op(A) for a triangular A, with its rows as the operand's lines.
type triangle[F Float] struct {
	operand[F]
	lower, unit bool
}

// part returns rows i0 to i1 and columns j0 to j1.
func (t triangle[F]) part(i0, i1, j0, j1 int) triangle[F] {
	t.data, t.lines, t.depth = t.data[i0*t.line+j0*t.step:], i1-i0, j1-j0
	return t
}

// Trsm replaces B by op(A)⁻¹·B, or by B·op(A)⁻¹ if the side is blas.Right. It
// reads only the given triangle of A.
func Trsm[F Float](side blas.Side, uplo blas.Uplo, t blas.Transpose, diag blas.Diag, a, b Matrix[F]) {
	b.check()
	direct := (t == blas.NoTrans) == (side == blas.Left)
	tri := triangle[F]{factorOf(a, direct), (uplo == blas.Lower) == direct, diag == blas.Unit}
	order := b.Rows
	if side != blas.Left {
		order = b.Cols
	}
	mustFit(a.Rows == order && a.Cols == order)
	if b.Rows == 0 || b.Cols == 0 {
		return
	}
	if side == blas.Left {
		tri.solve(b)
		return
	}
	if uplo == blas.Upper && diag == blas.NonUnit && b.Rows <= fewVectors {
		solveRows(t, a, b)
		return
	}
	scratch := simd.Borrow()
	defer scratch.Release()
	flipped := View(b.Cols, b.Rows, simd.Floats[F](scratch, b.Rows*b.Cols))
	Transpose(flipped, b)
	tri.solve(flipped)
	Transpose(b, flipped)
}

// solveRows replaces B by B·op(U)⁻¹, as so many vectors.
func solveRows[F Float](t blas.Transpose, u, b Matrix[F]) {
	rows := make([][]F, b.Rows)
	for i := range rows {
		rows[i] = b.Row(i)
	}
	Trsv(flip(t), u, rows...)
}

// solve halves a large triangle, so that most of the work is a product.
func (t triangle[F]) solve(b Matrix[F]) {
	n := b.Rows
	if n > slabDepth {
		half := simd.RoundUp(n/2, simd.MaxLanes)
		i0, i1, j0, j1 := 0, half, half, n // The rows solved first, and the others.
		if !t.lower {
			i0, i1, j0, j1 = j0, j1, i0, i1
		}
		first, second := b.Slice(i0, i1, 0, b.Cols), b.Slice(j0, j1, 0, b.Cols)
		t.part(i0, i1, i0, i1).solve(first)
		multiply(false, -1, t.part(j0, j1, i0, i1).operand, factorOf(first, false), 1, second)
		t.part(j0, j1, j0, j1).solve(second)
		return
	}
	k := simd.For[F]()
	if n*n*b.Cols >= 2*threadedWork {
		t.substituteThreaded(k, b)
		return
	}
	for j := 0; j < b.Cols; j += solveColumns {
		t.substitute(k, b.Slice(0, n, j, min(b.Cols, j+solveColumns)))
	}
}

func (t triangle[F]) substituteThreaded(k *simd.Kernels[F], b Matrix[F]) {
	parallel.Chunks(b.Cols, solveColumns, func(_, lo, hi int) { t.substitute(k, b.Slice(0, b.Rows, lo, hi)) })
}

// substitute solves strip by strip: it takes the solved rows out of a whole
// strip at once, and then solves the strip's rows one by one.
func (t triangle[F]) substitute(k *simd.Kernels[F], b Matrix[F]) {
	n := b.Rows
	// update sets some rows to factor·(rows − T·B), summing over rows lo to hi of B.
	update := func(i, height, lo, hi int, factor F) {
		if lo == hi {
			lo, hi = i, i
		}
		k.Multiply[bits.TrailingZeros(uint(height))](hi-lo, b.Cols, t.data[i*t.line+lo*t.step:], t.line, t.step,
			b.Data[lo*b.Stride:], b.Stride, k.Lanes, b.Data[i*b.Stride:], b.Stride, -factor, factor)
	}
	for done, height := 0, k.Rows; done < n; done += height {
		for height > n-done {
			height /= 2
		}
		if t.lower {
			update(done, height, 0, done, 1)
			for i := done; i < done+height; i++ {
				update(i, 1, done, i, t.reciprocal(i))
			}
			continue
		}
		end := n - done
		update(end-height, height, end, n, 1)
		for i := end - 1; i >= end-height; i-- {
			update(i, 1, i+1, end, t.reciprocal(i))
		}
	}
}

func (t *triangle[F]) reciprocal(i int) F {
	if t.unit {
		return 1
	}
	return 1 / t.data[i*(t.line+t.step)]
}

// Trsv replaces each vector x by op(U)⁻¹·x, for an upper triangular U. It reads
// U once for all of them.
func Trsv[F Float](t blas.Transpose, u Matrix[F], xs ...[]F) {
	u.check()
	mustFit(u.Rows == u.Cols)
	for _, x := range xs {
		mustFit(len(x) == u.Rows)
	}
	if t == blas.NoTrans {
		backward(simd.For[F](), u, xs, 0, u.Rows)
	} else {
		forward(simd.For[F](), u, xs, 0, u.Rows)
	}
}

// leadingRows returns how many of n rows a substitution treats as one block.
// Large blocks feed the threads, and bands of rows stream best from memory.
func leadingRows(n int) int {
	if n > 4*slabDepth {
		return slabDepth
	}
	return min(n, bandRows)
}

// forward solves with the transpose of U's diagonal block from lo to hi.
func forward[F Float](k *simd.Kernels[F], u Matrix[F], xs [][]F, lo, hi int) {
	for hi-lo > bandRows {
		next := lo + leadingRows(hi-lo)
		forward(k, u, xs, lo, next)
		addProducts(k, true, -1, u.Slice(lo, next, next, hi), xs, lo, xs, next)
		lo = next
	}
	for _, x := range xs {
		for i := lo; i < hi; i++ {
			row := u.Data[i*u.Stride:]
			x[i] /= row[i]
			for j := i + 1; j < hi; j++ {
				x[j] -= row[j] * x[i]
			}
		}
	}
}

// backward solves with U's diagonal block from lo to hi.
func backward[F Float](k *simd.Kernels[F], u Matrix[F], xs [][]F, lo, hi int) {
	if hi-lo > bandRows {
		next := lo + leadingRows(hi-lo)
		backward(k, u, xs, next, hi)
		addProducts(k, false, -1, u.Slice(lo, next, next, hi), xs, next, xs, lo)
		backward(k, u, xs, lo, next)
		return
	}
	for _, x := range xs {
		for i := hi - 1; i >= lo; i-- {
			row, sum := u.Data[i*u.Stride:], x[i]
			for j := hi - 1; j > i; j-- {
				sum -= row[j] * x[j]
			}
			x[i] = sum / row[i]
		}
	}
}
