package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// block is a register block of accumulators, row after row. The registers
// after the largest block hold the operands.
type block struct {
	target
	height, vectors int
	masked          bool // The last vector is cut short.
}

func (b block) total(i, j int) reg.Register { return b.v(i*b.vectors + j) }
func (b block) operand(j int) reg.Register  { return b.v(b.rows*maxVectors + j) }
func (b block) cut(j int) bool              { return b.masked && j == b.vectors-1 }

// update adds the outer product of a column of A and a row of B.
func (b block) update(column, row func(int) op.Mem) {
	for j := range b.vectors {
		b.load(row(j), b.operand(j), b.cut(j))
	}
	for i := range b.height {
		b.broadcast(column(i), b.operand(maxVectors))
		for j := range b.vectors {
			b.fma(b.operand(j), b.operand(maxVectors), b.total(i, j))
		}
	}
}

// eachRow visits the block's rows of C.
func (b block) eachRow(c, cRow reg.Register, visit func(i int, row reg.Register)) {
	row := clone(c)
	for i := range b.height {
		if i > 0 {
			asm.ADDQ(cRow, row)
		}
		visit(i, row)
	}
}

// finish sets C to alpha times the block plus beta times C, which it does not
// read if beta is zero.
func (b block) finish(c, cRow reg.Register) {
	alpha, beta, old := b.operand(0), b.operand(1), b.operand(maxVectors)
	write := func(keep bool) {
		b.eachRow(c, cRow, func(i int, row reg.Register) {
			for j := range b.vectors {
				b.mul(alpha, b.total(i, j), b.total(i, j))
				if keep {
					b.load(at(row, j*b.bytes), old, b.cut(j))
					b.fma(old, beta, b.total(i, j))
				}
			}
		})
	}
	overwrite, done := newLabel("overwrite"), newLabel("store")
	b.broadcast(argument("alpha"), alpha)
	b.broadcast(argument("beta"), beta)
	bits := asm.GP64()
	if b.size == 8 {
		asm.MOVQ(argument("beta"), bits)
		asm.ADDQ(bits, bits)
	} else {
		asm.MOVL(argument("beta"), bits.As32())
		asm.ADDL(bits.As32(), bits.As32())
	}
	asm.JZ(overwrite)
	write(true)
	asm.JMP(done)
	place(overwrite)
	write(false)
	place(done)
	b.eachRow(c, cRow, func(i int, row reg.Register) {
		for j := range b.vectors {
			b.store(b.total(i, j), at(row, j*b.bytes), b.cut(j))
		}
	})
}

func (t target) multiply(rows int) {
	t.begin(fmt.Sprint("multiply", rows),
		"func(k, n int, a []%[1]s, aRow, aStep int, b []%[1]s, bStep, bVector int, c []%[1]s, cRow int, alpha, beta %[1]s)")
	n, b, c := integer("n"), pointer("b"), pointer("c")
	aRows, aStep := newQuad(stride("aRow", t.size)), stride("aStep", t.size)
	bStep, bVector, cRow := stride("bStep", t.size), stride("bVector", t.size), stride("cRow", t.size)

	run := func(vectors int, masked bool) {
		blk := block{t, rows, vectors, masked}
		if rows == t.rows && !masked {
			blk.eachRow(c, cRow, func(_ int, row reg.Register) {
				for offset := 0; offset < vectors*t.bytes; offset += 64 {
					asm.PREFETCHT0(at(row, offset))
				}
				asm.PREFETCHT0(at(row, vectors*t.bytes-1))
			})
		}
		t.zero(rows * vectors)
		halves, pb := []reg.Register{pointer("a")}, clone(b)
		if rows > 4 {
			halves = append(halves, asm.GP64())
			asm.LEAQ(indexed(halves[0], aRows.one, 4), halves[1])
		}
		while(integer("k"), 1, func() {
			blk.update(
				func(i int) op.Mem { return aRows.row(halves[i/4], i%4) },
				func(j int) op.Mem { return indexed(pb, bVector, j) })
			for _, half := range halves {
				asm.ADDQ(aStep, half)
			}
			asm.ADDQ(bStep, pb)
		})
		blk.finish(c, cRow)
		for range vectors {
			asm.ADDQ(bVector, b)
		}
		advance(c, vectors*t.bytes)
	}
	while(n, maxVectors*t.lanes(), func() { run(maxVectors, false) })
	above(n, t.lanes(), func() {
		advance(n, -t.lanes())
		t.setMask(n)
		run(2, true)
		advance(n, -t.lanes())
	})
	above(n, 0, func() {
		t.setMask(n)
		run(1, true)
	})
	end()
}

// sweep runs body over n elements, a vector at a time, the last one masked.
func (t target) sweep(n reg.Register, body func(masked bool)) {
	while(n, t.lanes(), func() { body(false) })
	above(n, 0, func() {
		t.setMask(n)
		body(true)
	})
}

func (t target) pack() {
	t.begin("pack", "func(k, n int, src []%[1]s, srcRow int, dst []%[1]s, dstVector int)")
	src, srcRow, dst, dstVector := pointer("src"), stride("srcRow", t.size), pointer("dst"), stride("dstVector", t.size)
	t.sweep(integer("n"), func(masked bool) {
		from, to := clone(src), clone(dst)
		while(integer("k"), 1, func() {
			t.load(at(from, 0), t.v(0), masked)
			t.move(t.v(0), at(to, 0))
			asm.ADDQ(srcRow, from)
			advance(to, t.bytes)
		})
		advance(src, t.bytes)
		asm.ADDQ(dstVector, dst)
	})
	end()
}

func (t target) dot() {
	t.begin("dot", "func(x, y []%[1]s) %[1]s")
	x, y, n := pointer("x"), pointer("y"), length("x")
	step := func(vectors int, masked bool) {
		for j := range vectors {
			t.load(at(x, j*t.bytes), t.v(4), masked)
			t.load(at(y, j*t.bytes), t.v(5), masked)
			t.fma(t.v(4), t.v(5), t.v(j))
		}
		advance(x, vectors*t.bytes)
		advance(y, vectors*t.bytes)
	}
	t.zero(4)
	while(n, 4*t.lanes(), func() { step(4, false) })
	t.sweep(n, func(masked bool) { step(1, masked) })
	t.add(t.v(1), t.v(0), t.v(0))
	t.add(t.v(3), t.v(2), t.v(2))
	t.add(t.v(2), t.v(0), t.v(0))
	t.returnSum()
}

// returnSum returns the sum of the lanes of the first vector.
func (t target) returnSum() {
	total := t.sum(0, 1)
	asm.VZEROUPPER()
	asm.Store(total, asm.ReturnIndex(0))
	asm.RET()
}

func (t target) dot4() {
	t.begin("dot4", "func(x, a []%[1]s, aRow int) (s0, s1, s2, s3 %[1]s)")
	x, a, rows := pointer("x"), pointer("a"), newQuad(stride("aRow", t.size))
	t.zero(4)
	t.sweep(length("x"), func(masked bool) {
		t.load(at(x, 0), t.v(4), masked)
		for i := range 4 {
			t.load(rows.row(a, i), t.v(5), masked)
			t.fma(t.v(4), t.v(5), t.v(i))
		}
		advance(x, t.bytes)
		advance(a, t.bytes)
	})
	var totals [4]reg.Register
	for i := range totals {
		totals[i] = t.sum(i, 4)
	}
	asm.VZEROUPPER()
	for i, total := range totals {
		asm.Store(total, asm.ReturnIndex(i))
	}
	asm.RET()
}

func (t target) axpy() {
	t.begin("axpy", "func(alpha %[1]s, x, y []%[1]s)")
	x, y := pointer("x"), pointer("y")
	t.broadcast(argument("alpha"), t.v(0))
	t.sweep(length("x"), func(masked bool) {
		t.load(at(x, 0), t.v(1), masked)
		t.load(at(y, 0), t.v(2), masked)
		t.fma(t.v(0), t.v(1), t.v(2))
		t.store(t.v(2), at(y, 0), masked)
		advance(x, t.bytes)
		advance(y, t.bytes)
	})
	end()
}
