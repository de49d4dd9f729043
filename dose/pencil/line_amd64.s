//go:build !noasm

// The twins of line.interpolatePlain and line.depositPlain, for eight points at a time.
// They fetch neighbouring values with one load, which beats the gather instructions.
//
// SI holds the line, Y15 the numbers of the points, and Y12 to Y14 are scratch.

#include "go_asm.h"
#include "textflag.h"

DATA numbers<>+0(SB)/4, $0.0
DATA numbers<>+4(SB)/4, $1.0
DATA numbers<>+8(SB)/4, $2.0
DATA numbers<>+12(SB)/4, $3.0
DATA numbers<>+16(SB)/4, $4.0
DATA numbers<>+20(SB)/4, $5.0
DATA numbers<>+24(SB)/4, $6.0
DATA numbers<>+28(SB)/4, $7.0
DATA numbers<>+32(SB)/4, $8.0
GLOBL numbers<>(SB), RODATA|NOPTR, $36

DATA depthMask<>+0(SB)/4, $(const_depthSteps-1)
GLOBL depthMask<>(SB), RODATA|NOPTR, $4

// As line.along.
#define ALONG(axis, out) \
	VBROADCASTSS (line_step+4*axis)(SI), out;  \
	VBROADCASTSS (line_start+4*axis)(SI), Y14; \
	VMULPS       Y15, out, out;                \
	VADDPS       Y14, out, out

// As line.project.
#define PROJECT(u, v, scale) \
	ALONG(3, scale);                   \
	VBROADCASTSS numbers<>+4(SB), Y14; \
	VDIVPS       scale, Y14, scale;    \
	ALONG(1, u);                       \
	VMULPS       scale, u, u;          \
	ALONG(2, v);                       \
	VMULPS       scale, v, v

// As line.clamp and line.split. The position becomes the share, the cell times its
// stride is added to the index, and inside tells which positions were not moved.
#define SPLIT(axis, position, index, inside) \
	VBROADCASTSS (line_low+4*axis)(SI), Y12;    \
	VMAXPS       Y12, position, Y13;            \
	VBROADCASTSS (line_high+4*axis)(SI), Y14;   \
	VMINPS       Y14, Y13, Y13;                 \
	VCMPPS       $0, Y13, position, inside;     \
	VROUNDPS     $9, Y13, Y14;                  \
	VSUBPS       Y14, Y13, position;            \
	VSUBPS       Y12, Y14, Y14;                 \
	VCVTTPS2DQ   Y14, Y14;                      \
	VPBROADCASTD (line_stride+4*axis)(SI), Y13; \
	VPMULLD      Y13, Y14, Y14;                 \
	VPADDD       Y14, index, index

// a += share·(b − a), which spoils b.
#define LERP(a, b, share) \
	VSUBPS      a, b, b; \
	VFMADD231PS share, b, a

// The pairs of floats at the two indices from a place on the stack.
#define TWOPAIRS(place, base, size, out) \
	MOVL    (place)(SP), AX;     \
	MOVL    (place+4)(SP), BX;   \
	VMOVSD  (base)(AX*size), out; \
	VMOVHPS (base)(BX*size), out, out

// The first and the second of the floats at each of eight indices on the stack.
#define PAIRS(place, base, size, first, second) \
	TWOPAIRS(place, base, size, X13);    \
	TWOPAIRS(place+16, base, size, X12); \
	VINSERTF128 $1, X12, Y13, Y13;       \
	TWOPAIRS(place+8, base, size, X14);  \
	TWOPAIRS(place+24, base, size, X12); \
	VINSERTF128 $1, X12, Y14, Y14;       \
	VSHUFPS     $0x88, Y14, Y13, first;  \
	VSHUFPS     $0xdd, Y14, Y13, second

// The plane's rows R8 and R9 at points k and k+4, interpolated by the shares in Y2.
// Each half of out then holds the terms of two neighbouring samples.
#define ROWS(k, outX, out) \
	MOVL        (4*k)(SP), AX;           \
	MOVL        (4*k+16)(SP), BX;        \
	VMOVUPS     (R8)(AX*8), outX;        \
	VINSERTF128 $1, (R8)(BX*8), out, out; \
	VMOVUPS     (R9)(AX*8), X13;         \
	VINSERTF128 $1, (R9)(BX*8), Y13, Y13; \
	VPERMILPS   $(k*0x55), Y2, Y14;      \
	LERP(out, Y13, Y14)

#define FIRST \
	VBROADCASTSS line_from(SI), Y15; \
	VADDPS       numbers<>(SB), Y15, Y15

#define NEXT \
	VBROADCASTSS numbers<>+32(SB), Y14; \
	VADDPS       Y14, Y15, Y15;         \
	ADDQ         $32, DI;               \
	SUBQ         $8, CX

// func interpolateAVX2(l *line, dst, values []float32)
TEXT ·interpolateAVX2(SB), NOSPLIT, $32-56
	MOVQ    l+0(FP), SI
	MOVQ    dst_base+8(FP), DI
	MOVQ    dst_len+16(FP), CX
	MOVQ    values_base+32(FP), R8
	MOVL    (line_stride+4)(SI), AX
	MOVL    (line_stride+8)(SI), BX
	LEAQ    (R8)(AX*4), R9
	LEAQ    (R8)(BX*4), R10
	LEAQ    (R9)(BX*4), R11
	FIRST

loop:
	ALONG(0, Y0)
	PROJECT(Y1, Y2, Y3)
	VPXOR   Y4, Y4, Y4
	SPLIT(0, Y0, Y4, Y3)
	SPLIT(1, Y1, Y4, Y3)
	SPLIT(2, Y2, Y4, Y3)
	VMOVDQU Y4, (SP)

	PAIRS(0, R8, 4, Y4, Y8)
	LERP(Y4, Y8, Y0)
	PAIRS(0, R9, 4, Y5, Y8)
	LERP(Y5, Y8, Y0)
	PAIRS(0, R10, 4, Y6, Y8)
	LERP(Y6, Y8, Y0)
	PAIRS(0, R11, 4, Y7, Y8)
	LERP(Y7, Y8, Y0)
	LERP(Y4, Y5, Y1)
	LERP(Y6, Y7, Y1)
	LERP(Y4, Y6, Y2)
	VMOVUPS Y4, (DI)

	NEXT
	JG loop
	VZEROUPPER
	RET

// func depositAVX2(l *line, gy []float32, depths []uint16, plane []terms, table *depthTable)
TEXT ·depositAVX2(SB), NOSPLIT, $64-88
	MOVQ    l+0(FP), SI
	MOVQ    gy_base+8(FP), DI
	MOVQ    gy_len+16(FP), CX
	MOVQ    depths_base+32(FP), DX
	MOVQ    plane_base+56(FP), R8
	MOVQ    table+80(FP), R10
	MOVL    (line_stride+8)(SI), AX
	LEAQ    (R8)(AX*8), R9
	FIRST

loop:
	// Y0 becomes the inverse square, or 0 beyond the plane.
	PROJECT(Y1, Y2, Y0)
	VMULPS  Y0, Y0, Y0
	VPXOR   Y4, Y4, Y4
	SPLIT(1, Y1, Y4, Y3)
	VANDPS  Y3, Y0, Y0
	SPLIT(2, Y2, Y4, Y3)
	VANDPS  Y3, Y0, Y0
	VMOVDQU Y4, (SP)

	VPMOVZXWD    (DX), Y4
	VPBROADCASTD depthMask<>(SB), Y14
	VPAND        Y14, Y4, Y4
	VMOVDQU      Y4, 32(SP)

	ROWS(0, X4, Y4)
	ROWS(1, X5, Y5)
	ROWS(2, X6, Y6)
	ROWS(3, X7, Y7)

	// Transpose: Y4 and Y6 become the primary terms, and Y5 and Y7 those of scatter.
	VUNPCKLPS Y5, Y4, Y8
	VUNPCKHPS Y5, Y4, Y9
	VUNPCKLPS Y7, Y6, Y10
	VUNPCKHPS Y7, Y6, Y11
	VUNPCKLPD Y10, Y8, Y4
	VUNPCKHPD Y10, Y8, Y5
	VUNPCKLPD Y11, Y9, Y6
	VUNPCKHPD Y11, Y9, Y7
	LERP(Y4, Y6, Y1)
	LERP(Y5, Y7, Y1)

	PAIRS(32, R10, 8, Y6, Y7)
	VMULPS      Y6, Y4, Y4
	VFMADD231PS Y7, Y5, Y4
	VFMADD213PS (DI), Y0, Y4
	VMOVUPS     Y4, (DI)

	ADDQ $16, DX
	NEXT
	JG   loop
	VZEROUPPER
	RET
