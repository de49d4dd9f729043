package main

import (
	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rotatedColumns is the width of the panels that rotations are applied to.
const rotatedColumns = 32

func (t target) rotate() {
	t.begin("rotate", "func(rotations [][2]%[1]s, panel []%[1]s)")
	rotation, row, vectors := pointer("rotations"), pointer("panel"), rotatedColumns/t.lanes()
	cos, sin, next, done := t.v(8), t.v(9), t.v(10), t.v(11)
	for j := range vectors {
		t.move(at(row, j*t.bytes), t.v(j))
	}
	while(length("rotations"), 1, func() {
		t.broadcast(at(rotation, 0), cos)
		t.broadcast(at(rotation, 8), sin)
		for j := range vectors {
			t.move(at(row, (vectors+j)*t.bytes), next)
			t.mul(next, sin, done)
			t.fma(t.v(j), cos, done)
			t.move(done, at(row, j*t.bytes))
			t.mul(next, cos, next)
			asm.VFNMADD213PD(next, sin, t.v(j))
		}
		advance(rotation, 16)
		advance(row, vectors*t.bytes)
	})
	for j := range vectors {
		t.move(t.v(j), at(row, j*t.bytes))
	}
	end()
}

func (t target) reflect() {
	t.begin("reflect", "func(row, v, w, x, y []%[1]s, a, b, c %[1]s) %[1]s")
	row, v, w, x, y := pointer("row"), pointer("v"), pointer("w"), pointer("x"), pointer("y")
	a, b, c, entry, other, offset := t.v(2), t.v(3), t.v(4), t.v(5), t.v(6), asm.GP64()
	t.broadcast(argument("a"), a)
	t.broadcast(argument("b"), b)
	t.broadcast(argument("c"), c)
	t.zero(1)
	asm.XORQ(offset, offset)
	here := func(base reg.Register) op.Mem { return indexed(base, offset, 1) }
	t.sweep(length("row"), func(masked bool) {
		t.load(here(row), entry, masked)
		t.load(here(v), other, masked)
		t.fma(other, a, entry)
		t.load(here(w), other, masked)
		t.fma(other, b, entry)
		t.store(entry, here(row), masked)
		t.load(here(x), other, masked)
		t.fma(other, entry, t.v(0))
		t.load(here(y), other, masked)
		t.fma(entry, c, other)
		t.store(other, here(y), masked)
		advance(offset, t.bytes)
	})
	t.returnSum()
}
