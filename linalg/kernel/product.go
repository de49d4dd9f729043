package kernel

import (
	"math/bits"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

const (
	// A product is cut into slabs of at most this depth, and its result into
	// blocks whose share of B stays in the second-level cache.
	slabDepth    = 256
	blockRows    = 192
	blockColumns = 192

	// threadedWork is the number of multiplications that pays for waking a thread.
	threadedWork = 1 << 21
	// unpackedLimit is the number of elements up to which an operand is read where it lies.
	unpackedLimit = 6144
	// fewVectors is the number of vectors up to which packing a matrix does not pay.
	fewVectors = 4
)

// Gemm sets C to alpha·op(A)·op(B) + beta·C. It does not read C if beta is zero.
func Gemm[F Float](tA, tB blas.Transpose, alpha F, a, b Matrix[F], beta F, c Matrix[F]) {
	if tA == blas.NoTrans && a.Rows == c.Rows && c.Rows > 0 && c.Rows <= fewVectors && b.Rows*b.Cols > unpackedLimit {
		for i := range c.Rows {
			Gemv(flip(tB), alpha, b, a.Row(i), beta, c.Row(i))
		}
		return
	}
	multiply(false, alpha, factorOf(a, tA == blas.NoTrans), factorOf(b, tB != blas.NoTrans), beta, c)
}

// GemmUpper is Gemm for the entries of C on and above the diagonal.
func GemmUpper[F Float](tA, tB blas.Transpose, alpha F, a, b Matrix[F], beta F, c Matrix[F]) {
	multiply(true, alpha, factorOf(a, tA == blas.NoTrans), factorOf(b, tB != blas.NoTrans), beta, c)
}

// Syrk sets the upper triangle of C to that of alpha·op(A)·op(A)ᵀ + beta·C.
func Syrk[F Float](t blas.Transpose, alpha F, a Matrix[F], beta F, c Matrix[F]) {
	f := factorOf(a, t == blas.NoTrans)
	multiply(true, alpha, f, f, beta, c)
}

// operand is a factor of a product, seen as lines: the rows of the left factor
// or the columns of the right one. The product sums along the lines.
type operand[F Float] struct {
	data         []F
	lines, depth int
	line, step   int // The distances between lines, and along one.
	panel        int // The distance between panels, or 0 if it is not packed.
}

func factorOf[F Float](m Matrix[F], linesAreRows bool) operand[F] {
	m.check()
	if linesAreRows {
		return operand[F]{data: m.Data, lines: m.Rows, depth: m.Cols, line: m.Stride, step: 1}
	}
	return operand[F]{data: m.Data, lines: m.Cols, depth: m.Rows, line: 1, step: m.Stride}
}

// slab returns a part of every line.
func (o operand[F]) slab(from, depth int) operand[F] {
	o.data, o.depth = o.data[from*o.step:], depth
	return o
}

// from returns the data that start with line i.
func (o *operand[F]) from(i, lanes int) []F {
	if o.panel == 0 {
		return o.data[i*o.line:]
	}
	return o.data[i>>bits.TrailingZeros(uint(lanes))*o.panel+i&(lanes-1):]
}

// leads reports whether o is the first lines of other.
func (o *operand[F]) leads(other *operand[F]) bool {
	return &o.data[0] == &other.data[0] && o.line == other.line && o.step == other.step && o.lines <= other.lines
}

// packed returns a copy of the operand in panels.
func (o operand[F]) packed(k *simd.Kernels[F], scratch *simd.Scratch, threaded bool) operand[F] {
	p := operand[F]{lines: o.lines, depth: o.depth, line: 1, step: k.Lanes, panel: (o.depth | 1) * k.Lanes}
	p.data = simd.Floats[F](scratch, simd.RoundUp(o.lines, k.Lanes)/k.Lanes*p.panel)
	if threaded {
		packThreaded(k, p, o)
	} else {
		packLines(k, p, o, 0, o.lines)
	}
	return p
}

func packThreaded[F Float](k *simd.Kernels[F], dst, src operand[F]) {
	lines := simd.RoundUp(max(blockColumns, src.lines/parallel.Workers()+1), simd.MaxLanes)
	parallel.Chunks(src.lines, lines, func(_, lo, hi int) { packLines(k, dst, src, lo, hi) })
}

func packLines[F Float](k *simd.Kernels[F], dst, src operand[F], lo, hi int) {
	if src.line == 1 {
		const streams = 8 // Few enough for the hardware to fetch ahead.
		for p := 0; p < src.depth; p += streams {
			k.Pack(min(streams, src.depth-p), hi-lo, src.data[p*src.step+lo:], src.step, dst.from(lo, k.Lanes)[p*k.Lanes:], dst.panel)
		}
		return
	}
	for i := lo; i < hi; i += k.Lanes {
		lines := Matrix[F]{Rows: min(k.Lanes, hi-i), Cols: src.depth, Data: src.data[i*src.line:], Stride: src.line}
		transpose(dst.from(i, k.Lanes), k.Lanes, lines)
	}
}

// product is one slab's share of a matrix product.
type product[F Float] struct {
	kernels     *simd.Kernels[F]
	upper       bool
	alpha, beta F
	a, b        operand[F]
	c           Matrix[F]
}

func multiply[F Float](upper bool, alpha F, a, b operand[F], beta F, c Matrix[F]) {
	c.check()
	mustFit(a.lines == c.Rows && b.lines == c.Cols && a.depth == b.depth)
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	if a.depth == 0 || alpha == 0 {
		scaleMatrix(upper, beta, c)
		return
	}
	p := product[F]{kernels: simd.For[F](), upper: upper, alpha: alpha, beta: beta, c: c}
	depth := a.depth
	if depth > slabDepth {
		slabs := (depth + slabDepth - 1) / slabDepth
		depth = (depth + slabs - 1) / slabs
	}
	for from := 0; from < a.depth; from += depth {
		depth = min(depth, a.depth-from)
		p.a, p.b = a.slab(from, depth), b.slab(from, depth)
		p.run()
		p.beta = 1
	}
}

// run packs what is worth packing, and computes the slab.
func (p *product[F]) run() {
	k, m, n, depth := p.kernels, p.c.Rows, p.c.Cols, p.a.depth
	threaded := m*n*depth >= threadedWork && parallel.Workers() > 1
	if p.b.line != 1 || (n*depth > unpackedLimit && m > 2*k.Rows) {
		scratch := simd.Borrow()
		defer scratch.Release()
		shared := p.a.leads(&p.b)
		p.b = p.b.packed(k, scratch, threaded)
		if shared {
			p.a = p.b
		}
	}
	if p.a.panel == 0 && p.a.step != 1 && m*depth > unpackedLimit && n > simd.Vectors*k.Lanes {
		scratch := simd.Borrow()
		defer scratch.Release()
		p.a = p.a.packed(k, scratch, threaded)
	}
	if threaded {
		p.runThreaded()
		return
	}
	width := max(1, slabDepth/2/depth) * blockColumns
	for j := 0; j < n; j += width {
		p.block(0, m, j, min(n, j+width))
	}
}

// runThreaded takes a copy, so that small products need no heap memory.
func (p product[F]) runThreaded() {
	m, n := p.c.Rows, p.c.Cols
	height := min(blockRows, simd.RoundUp(max(m/4, 32), simd.MaxLanes))
	down, across := (m+height-1)/height, (n+blockColumns-1)/blockColumns
	parallel.For(down*across, func(_, task int) {
		i, j := task%down*height, (across-1-task/down)*blockColumns
		p.block(i, min(m, i+height), j, min(n, j+blockColumns))
	})
}

// block computes rows i0 to i1 and columns j0 to j1, strip by strip.
func (p *product[F]) block(i0, i1, j0, j1 int) {
	if p.upper {
		i1 = min(i1, j1)
	}
	for i, height := i0, p.kernels.Rows; i < i1; i += height {
		for height > i1-i {
			height /= 2
		}
		if p.upper && i+height > j0 {
			p.diagonalStrip(i, height, j1)
		} else {
			p.strip(i, height, j0, j1)
		}
	}
}

func (p *product[F]) strip(i, height, j0, j1 int) {
	k, a, b := p.kernels, &p.a, &p.b
	panel := b.panel
	if panel == 0 {
		panel = k.Lanes
	}
	k.Multiply[bits.TrailingZeros(uint(height))](a.depth, j1-j0, a.from(i, k.Lanes), a.line, a.step,
		b.from(j0, k.Lanes), b.step, panel, p.c.Data[i*p.c.Stride+j0:], p.c.Stride, p.alpha, p.beta)
}

// diagonalStrip computes a strip from the panel that holds its diagonal, and
// puts back the entries below the diagonal.
func (p *product[F]) diagonalStrip(i, height, j1 int) {
	var saved [simd.MaxRows][simd.MaxLanes]F
	j0 := i &^ (p.kernels.Lanes - 1)
	for r := range height {
		start := (i + r) * p.c.Stride
		copy(saved[r][:], p.c.Data[start+j0:start+i+r])
	}
	p.strip(i, height, j0, j1)
	for r := range height {
		start := (i + r) * p.c.Stride
		copy(p.c.Data[start+j0:start+i+r], saved[r][:])
	}
}

func scaleMatrix[F Float](upper bool, beta F, c Matrix[F]) {
	for i := range c.Rows {
		row := c.Row(i)
		if upper {
			row = row[min(i, len(row)):]
		}
		scale(beta, row)
	}
}
