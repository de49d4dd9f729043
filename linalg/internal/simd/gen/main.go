// Command gen writes the AVX-512 and AVX2 kernels of package simd. It is a
// module of its own, so that users of the library do not depend on avo.
package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// maxVectors is the width of a register block, in vectors.
const maxVectors = 3

// target is an instruction set together with a precision.
type target struct {
	set   string
	bytes int // In a vector.
	size  int // Bytes in an element.
	rows  int // In a register block.

	move, broadcast, fma, mul, add func(...op.Op)
}

func newTarget(set string, bytes, size int) target {
	t := target{set: set, bytes: bytes, size: size, rows: bytes / 8}
	t.move, t.broadcast, t.fma, t.mul, t.add = asm.VMOVUPD, asm.VBROADCASTSD, asm.VFMADD231PD, asm.VMULPD, asm.VADDPD
	if size == 4 {
		t.move, t.broadcast, t.fma, t.mul, t.add = asm.VMOVUPS, asm.VBROADCASTSS, asm.VFMADD231PS, asm.VMULPS, asm.VADDPS
	}
	return t
}

func main() {
	asm.ConstraintExpr("!noasm")
	declareTables()
	for _, t := range []target{
		newTarget("AVX512", 64, 8), newTarget("AVX512", 64, 4),
		newTarget("AVX2", 32, 8), newTarget("AVX2", 32, 4),
	} {
		for rows := 1; rows <= t.rows; rows *= 2 {
			t.multiply(rows)
		}
		t.pack()
		t.dot()
		t.dot4()
		t.axpy()
		if t.size == 8 {
			t.rotate()
			t.reflect()
		} else {
			t.expand()
		}
		if t.size == 4 && !t.wide() {
			t.compress()
		}
		for rows := 1; rows <= 4; rows++ {
			t.mix(rows, false)
			if t.size == 8 {
				t.mix(rows, true)
			}
		}
		for vectors := 1; vectors <= maxVectors; vectors++ {
			t.gram(vectors)
			if t.size == 8 {
				t.project(vectors)
			}
		}
	}
	asm.Generate()
}

// tailMasks holds 32 set bytes and then 32 clear ones. expansions stands in for
// VEXPANDPS and VEXPANDPD under AVX2: for each size of element and each mask, it
// holds a permutation of eight words whose signs mark those to keep. compressions
// holds the permutations that bring the words of each mask to the front.
var (
	tailMasks, compressions op.Mem
	expansions              = map[int]op.Mem{}
)

func declareTables() {
	tailMasks = asm.GLOBL("tailMasks", asm.RODATA|asm.NOPTR)
	for i := range 8 {
		asm.DATA(8*i, allOrNone(i < 4))
	}
	compressions = asm.GLOBL("compressions", asm.RODATA|asm.NOPTR)
	for mask := range 256 {
		var lanes uint64 // A byte for each.
		for lane := 7; lane >= 0; lane-- {
			if mask>>lane&1 == 1 {
				lanes = lanes<<8 | uint64(lane)
			}
		}
		asm.DATA(8*mask, op.U64(lanes))
	}
	for _, size := range []int{4, 8} {
		expansions[size] = asm.GLOBL(fmt.Sprint("expansions", 8*size), asm.RODATA|asm.NOPTR)
		for mask := range 1 << (32 / size) {
			var words [8]uint64
			source := uint64(0)
			for i := range words {
				if mask>>(4*i/size)&1 == 1 {
					words[i] = 1<<31 | source
					source++
				}
			}
			for i := range 4 {
				asm.DATA(32*mask+8*i, op.U64(words[2*i]|words[2*i+1]<<32))
			}
		}
	}
}

func allOrNone(all bool) op.U64 {
	if all {
		return ^op.U64(0)
	}
	return 0
}

func (t target) wide() bool { return t.bytes == 64 }
func (t target) lanes() int { return t.bytes / t.size }

// double returns the float64 target of the same instruction set.
func (t target) double() target { return newTarget(t.set, t.bytes, 8) }

// begin opens a function. In the signature, %[1]s is the element type.
func (t target) begin(name, signature string) {
	element := fmt.Sprintf("float%d", 8*t.size)
	asm.TEXT(fmt.Sprintf("%s%sF%d", name, t.set, 8*t.size), asm.NOSPLIT, fmt.Sprintf(signature, element))
	asm.Pragma("noescape")
}

func end() {
	asm.VZEROUPPER()
	asm.RET()
}

func vector(i int, spec reg.Spec) reg.Register {
	return reg.LookupPhysical(reg.KindVector, reg.Index(i), spec)
}

// v returns vector register i at the target's full width.
func (t target) v(i int) reg.Register {
	if t.wide() {
		return vector(i, reg.S512)
	}
	return vector(i, reg.S256)
}

// zero clears the first count vector registers.
func (t target) zero(count int) {
	for i := range count {
		asm.VXORPS(t.v(i), t.v(i), t.v(i))
	}
}

func integer(name string) reg.Register { return asm.Load(asm.Param(name), asm.GP64()) }
func pointer(name string) reg.Register { return asm.Load(asm.Param(name).Base(), asm.GP64()) }
func length(name string) reg.Register  { return asm.Load(asm.Param(name).Len(), asm.GP64()) }

// stride loads a count of elements of the given size, in bytes.
func stride(name string, size int) reg.Register {
	r := integer(name)
	asm.SHLQ(op.U8(map[int]int{4: 2, 8: 3}[size]), r)
	return r
}

// argument returns the address of a scalar parameter.
func argument(name string) op.Mem {
	basic, err := asm.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

func at(base reg.Register, offset int) op.Mem { return op.Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, scale int) op.Mem {
	if scale == 0 {
		return op.Mem{Base: base}
	}
	return op.Mem{Base: base, Index: index, Scale: uint8(scale)}
}

func clone(r reg.Register) reg.Register {
	c := asm.GP64()
	asm.MOVQ(r, c)
	return c
}

func advance(r reg.Register, by int) { asm.ADDQ(op.I32(by), r) }

// quad addresses four rows that lie one stride apart.
type quad struct{ one, three reg.Register }

func newQuad(stride reg.Register) quad {
	q := quad{stride, asm.GP64()}
	asm.LEAQ(indexed(stride, stride, 2), q.three)
	return q
}

func (q quad) row(base reg.Register, i int) op.Mem {
	if i == 3 {
		return indexed(base, q.three, 1)
	}
	return indexed(base, q.one, i)
}

var labels int

func newLabel(name string) op.LabelRef {
	labels++
	return op.LabelRef(fmt.Sprintf("%s%d", name, labels))
}

func place(l op.LabelRef) { asm.Label(string(l)) }

// while repeats body, taking step from count each time, as long as count is at
// least step.
func while(count reg.Register, step int, body func()) {
	loop, done := newLabel("loop"), newLabel("done")
	asm.SUBQ(op.I32(step), count)
	asm.JL(done)
	place(loop)
	body()
	asm.SUBQ(op.I32(step), count)
	asm.JGE(loop)
	place(done)
	advance(count, step)
}

// above runs body if count exceeds the limit.
func above(count reg.Register, limit int, body func()) {
	skip := newLabel("skip")
	asm.CMPQ(count, op.I32(limit))
	asm.JLE(skip)
	body()
	place(skip)
}

// maskRegister is the vector that holds the tail mask under AVX2.
const maskRegister = 14

// setMask selects the first count lanes, or all if there are no more.
func (t target) setMask(count reg.Register) {
	lanes, scratch := asm.GP64(), asm.GP64()
	asm.MOVQ(op.I32(t.lanes()), lanes)
	asm.CMPQ(count, lanes)
	asm.CMOVQLT(count, lanes)
	if t.wide() {
		asm.MOVQ(op.I32(-1), scratch)
		asm.BZHIQ(lanes, scratch, scratch)
		asm.KMOVW(scratch.As32(), reg.K1)
		return
	}
	asm.NEGQ(lanes)
	asm.LEAQ(tailMasks, scratch)
	asm.VMOVUPS(indexed(scratch, lanes, t.size).Offset(32), t.v(maskRegister))
}

// load reads a vector. Lanes that the mask leaves out become zero.
func (t target) load(m op.Mem, r reg.Register, masked bool) {
	switch {
	case !masked:
		t.move(m, r)
	case !t.wide():
		asm.VMASKMOVPS(m, t.v(maskRegister), r)
	case t.size == 8:
		asm.VMOVUPD_Z(m, reg.K1, r)
	default:
		asm.VMOVUPS_Z(m, reg.K1, r)
	}
}

func (t target) store(r reg.Register, m op.Mem, masked bool) {
	switch {
	case !masked:
		t.move(r, m)
	case t.wide():
		t.move(r, reg.K1, m)
	default:
		asm.VMASKMOVPS(r, t.v(maskRegister), m)
	}
}

// sum adds up the lanes of vector i in its first lane, and returns it.
func (t target) sum(i, scratch int) reg.Register {
	x, y := vector(i, reg.S128), vector(i, reg.S256)
	sx, sy := vector(scratch, reg.S128), vector(scratch, reg.S256)
	if t.wide() {
		asm.VEXTRACTF64X4(op.U8(1), t.v(i), sy)
		t.add(sy, y, y)
	}
	asm.VEXTRACTF128(op.U8(1), y, sx)
	t.add(sx, x, x)
	asm.VUNPCKHPD(x, x, sx)
	t.add(sx, x, x)
	if t.size == 4 {
		asm.VMOVSHDUP(x, sx)
		t.add(sx, x, x)
	}
	return x
}
