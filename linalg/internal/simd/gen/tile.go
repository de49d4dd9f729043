package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sliceBytes is the size of a slice header.
const sliceBytes = 24

// mix writes the Mix kernels, or the Accumulate kernels if add is set. Each
// step turns one vector of float32 columns into two of float64.
func (t target) mix(rows int, add bool) {
	name := "mix"
	if add {
		name = "accumulate"
	}
	t.begin(fmt.Sprint(name, rows),
		"func(k, n int, l []float64, lRow int, a []float32, aRow int, dst []%[1]s, dstRow, dstVector int)")
	d := t.double()
	a, aRow, lRows := pointer("a"), stride("aRow", 4), newQuad(stride("lRow", 8))
	dst, dstRow, dstVector := pointer("dst"), stride("dstRow", t.size), stride("dstVector", t.size)
	while(integer("n"), 2*d.lanes(), func() {
		t.zero(2 * rows)
		l, pa := pointer("l"), clone(a)
		while(integer("k"), 1, func() {
			asm.VCVTPS2PD(at(pa, 0), t.v(8))
			asm.VCVTPS2PD(at(pa, t.bytes/2), t.v(9))
			for i := range rows {
				d.broadcast(lRows.row(l, i), t.v(10))
				d.fma(t.v(8), t.v(10), t.v(2*i))
				d.fma(t.v(9), t.v(10), t.v(2*i+1))
			}
			advance(l, 8)
			asm.ADDQ(aRow, pa)
		})
		block{target: t, height: rows}.eachRow(dst, dstRow, func(i int, row reg.Register) {
			for half := range 2 {
				t.storeMixed(2*i+half, half, row, dstVector, add)
			}
		})
		advance(a, t.bytes)
		asm.LEAQ(indexed(dst, dstVector, t.size/4), dst)
	})
	end()
}

// storeMixed writes float64 vector i as the first or second half of a step.
func (t target) storeMixed(i, half int, row, dstVector reg.Register, add bool) {
	switch {
	case t.size == 8:
		if add {
			t.add(indexed(row, dstVector, half), t.v(i), t.v(i))
		}
		t.move(t.v(i), indexed(row, dstVector, half))
	case t.wide():
		asm.VCVTPD2PS(t.v(i), vector(i, reg.S256))
		t.move(vector(i, reg.S256), at(row, half*32))
	default:
		asm.VCVTPD2PSY(t.v(i), vector(i, reg.S128))
		t.move(vector(i, reg.S128), at(row, half*16))
	}
}

func (t target) project(vectors int) {
	t.begin(fmt.Sprint("project", vectors), "func(n int, a []float32, x, dst []%[1]s, dstRow int)")
	a, rows := pointer("a"), newQuad(stride("n", 4))
	x, xRow := pointer("x"), stride("n", 8)
	t.zero(4 * vectors)
	while(integer("n"), t.lanes(), func() {
		for j := range vectors {
			t.move(indexed(x, xRow, j), t.v(12+j))
		}
		for i := range 4 {
			asm.VCVTPS2PD(rows.row(a, i), t.v(15))
			for j := range vectors {
				t.fma(t.v(15), t.v(12+j), t.v(4*j+i))
			}
		}
		advance(a, t.bytes/2)
		advance(x, t.bytes)
	})
	dst, dstRow := pointer("dst"), stride("dstRow", 8)
	for j := range vectors {
		for i := range 4 {
			asm.VMOVSD(t.sum(4*j+i, 15), indexed(dst, dstRow, j).Offset(8*i))
		}
	}
	end()
}

func (t target) gram(vectors int) {
	t.begin(fmt.Sprint("gram", vectors),
		"func(k int, a, b []%[1]s, bVector int, buffer []%[1]s, skip int, windows []uint64, rows *[8][]%[1]s)")
	blk := block{t, t.rows, vectors, false}
	k, a, b, bVector := integer("k"), pointer("a"), pointer("b"), stride("bVector", t.size)
	rows := integer("rows")
	steps := func(count int, between func(step int)) {
		for s := range count {
			between(s)
			blk.update(
				func(i int) op.Mem { return at(a, s*t.bytes+i*t.size) },
				func(j int) op.Mem { return indexed(b, bVector, j).Offset(s * t.bytes) })
		}
		advance(a, count*t.bytes)
		advance(b, count*t.bytes)
	}
	t.zero(t.rows * vectors)

	// The first steps fetch the destination, one window in every four.
	window, windows, fetched := pointer("windows"), length("windows"), newLabel("fetched")
	while(windows, 1, func() {
		asm.CMPQ(k, op.I32(4))
		asm.JL(fetched)
		column, row := asm.GP64(), asm.GP64()
		asm.MOVL(at(window, 0), column.As32())
		steps(4, func(s int) {
			for i := s; i < t.rows; i += 4 {
				asm.MOVQ(at(rows, i*sliceBytes), row)
				asm.PREFETCHT0(indexed(row, column, t.size))
			}
		})
		advance(window, 8)
		advance(k, -4)
	})
	place(fetched)
	while(k, 2, func() { steps(2, func(int) {}) })
	while(k, 1, func() { steps(1, func(int) {}) })

	buffer, first := pointer("buffer"), integer("skip")
	asm.LEAQ(indexed(buffer, first, t.size), first)
	for i := range t.rows {
		for j := range vectors {
			t.move(blk.total(i, j), at(first, (i*maxVectors+j)*t.bytes))
		}
	}
	t.scatter(buffer, rows)
	end()
}

// scatter adds the buffered block to its windows in the rows.
func (t target) scatter(buffer, rows reg.Register) {
	starts := make([]reg.Register, t.rows)
	for i := range starts {
		starts[i] = asm.GP64()
		asm.MOVQ(at(rows, i*sliceBytes), starts[i])
	}
	window := pointer("windows")
	while(length("windows"), 1, func() {
		column, source := asm.GP64(), asm.GP64()
		asm.MOVWQZX(at(window, 6), source)
		t.setExpansion(source, column)
		asm.MOVL(at(window, 0), column.As32())
		asm.MOVWQZX(at(window, 4), source)
		for i, start := range starts {
			from, r := indexed(buffer, source, t.size).Offset(i*maxVectors*t.bytes), t.v(i)
			t.move(from, r)
			t.expandLanes(r)
			t.add(indexed(start, column, t.size), r, r)
			t.move(r, indexed(start, column, t.size))
		}
		advance(window, 8)
	})
}

// setExpansion prepares expandLanes for a mask. It spoils both registers.
func (t target) setExpansion(mask, scratch reg.GPVirtual) {
	if t.wide() {
		asm.KMOVW(mask.As32(), reg.K1)
		return
	}
	asm.SHLQ(op.U8(5), mask)
	asm.LEAQ(expansions[t.size], scratch)
	asm.VMOVUPS(indexed(scratch, mask, 1), t.v(14))
	asm.VPSRAD(op.U8(31), t.v(14), t.v(15))
}

// expandLanes moves the first lanes to those of the mask, and clears the others.
func (t target) expandLanes(r reg.Register) {
	switch {
	case !t.wide():
		asm.VPERMPS(r, t.v(14), r)
		asm.VANDPS(r, t.v(15), r)
	case t.size == 4:
		asm.VEXPANDPS_Z(r, reg.K1, r)
	default:
		asm.VEXPANDPD_Z(r, reg.K1, r)
	}
}

func (t target) expand() {
	const ahead = 6 << 10 // Bytes: a few rows.
	t.begin("expand", "func(dst []%[1]s, masks []uint16, values []%[1]s)")
	dst, masks, values := pointer("dst"), pointer("masks"), pointer("values")
	while(length("masks"), 1, func() {
		asm.PREFETCHT0(at(values, ahead))
		for part := range 16 / t.lanes() {
			mask, count, scratch := asm.GP64(), asm.GP64(), asm.GP64()
			if t.wide() {
				asm.MOVWQZX(at(masks, 0), mask)
			} else {
				asm.MOVBQZX(at(masks, part), mask)
			}
			asm.POPCNTQ(mask, count)
			t.setExpansion(mask, scratch)
			t.move(at(values, 0), t.v(0))
			t.expandLanes(t.v(0))
			t.move(t.v(0), at(dst, part*t.bytes))
			asm.LEAQ(indexed(values, count, t.size), values)
		}
		advance(masks, 2)
		advance(dst, 16*t.size)
	})
	end()
}

// compress serves AVX-512 too: it works in the first-level cache, and is little of a product's time.
func (t target) compress() {
	t.begin("compress", "func(dst []%[1]s, masks []uint16, row []%[1]s)")
	dst, masks, row, table := pointer("dst"), pointer("masks"), pointer("row"), asm.GP64()
	asm.LEAQ(compressions, table)
	while(length("masks"), 1, func() {
		for part := range 2 {
			mask := asm.GP64()
			asm.MOVBQZX(at(masks, part), mask)
			asm.VPMOVZXBD(indexed(table, mask, 8), t.v(0))
			asm.VPERMPS(at(row, part*t.bytes), t.v(0), t.v(0))
			t.move(t.v(0), at(dst, 0))
			asm.POPCNTQ(mask, mask)
			asm.LEAQ(indexed(dst, mask, t.size), dst)
		}
		advance(masks, 2)
		advance(row, 16*t.size)
	})
	end()
}
