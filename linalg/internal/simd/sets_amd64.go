//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

// accelerated returns the assembly sets that the processor can run.
func accelerated() (sets []*Set) {
	x := &cpu.X86
	if !x.HasAVX2 || !x.HasFMA {
		return nil
	}
	if x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL && x.HasBMI2 {
		sets = append(sets, avx512)
	}
	return append(sets, avx2)
}

var avx512 = &Set{
	Name: "avx512",
	Single: Kernels[float32]{
		Lanes: 16, Rows: 8,
		Multiply: [4]MultiplyFunc[float32]{multiply1AVX512F32, multiply2AVX512F32, multiply4AVX512F32, multiply8AVX512F32},
		Mix:      [...]MixFunc[float32]{mix1AVX512F32, mix2AVX512F32, mix3AVX512F32, mix4AVX512F32},
		Gram:     [...]GramFunc[float32]{gram1AVX512F32, gram2AVX512F32, gram3AVX512F32},
		Pack:     packAVX512F32, Dot: dotAVX512F32, Dot4: dot4AVX512F32, Axpy: axpyAVX512F32,
	},
	Double: Kernels[float64]{
		Lanes: 8, Rows: 8,
		Multiply: [4]MultiplyFunc[float64]{multiply1AVX512F64, multiply2AVX512F64, multiply4AVX512F64, multiply8AVX512F64},
		Mix:      [...]MixFunc[float64]{mix1AVX512F64, mix2AVX512F64, mix3AVX512F64, mix4AVX512F64},
		Gram:     [...]GramFunc[float64]{gram1AVX512F64, gram2AVX512F64, gram3AVX512F64},
		Pack:     packAVX512F64, Dot: dotAVX512F64, Dot4: dot4AVX512F64, Axpy: axpyAVX512F64,
	},
	Accumulate: [...]MixFunc[float64]{accumulate1AVX512F64, accumulate2AVX512F64, accumulate3AVX512F64, accumulate4AVX512F64},
	Project:    [...]ProjectFunc{project1AVX512F64, project2AVX512F64, project3AVX512F64},
	Expand:     expandAVX512F32,
	Compress:   compressAVX2F32,
	Rotate:     rotateAVX512F64,
	Reflect:    reflectAVX512F64,
}

var avx2 = &Set{
	Name: "avx2",
	Single: Kernels[float32]{
		Lanes: 8, Rows: 4,
		Multiply: [4]MultiplyFunc[float32]{multiply1AVX2F32, multiply2AVX2F32, multiply4AVX2F32},
		Mix:      [...]MixFunc[float32]{mix1AVX2F32, mix2AVX2F32, mix3AVX2F32, mix4AVX2F32},
		Gram:     [...]GramFunc[float32]{gram1AVX2F32, gram2AVX2F32, gram3AVX2F32},
		Pack:     packAVX2F32, Dot: dotAVX2F32, Dot4: dot4AVX2F32, Axpy: axpyAVX2F32,
	},
	Double: Kernels[float64]{
		Lanes: 4, Rows: 4,
		Multiply: [4]MultiplyFunc[float64]{multiply1AVX2F64, multiply2AVX2F64, multiply4AVX2F64},
		Mix:      [...]MixFunc[float64]{mix1AVX2F64, mix2AVX2F64, mix3AVX2F64, mix4AVX2F64},
		Gram:     [...]GramFunc[float64]{gram1AVX2F64, gram2AVX2F64, gram3AVX2F64},
		Pack:     packAVX2F64, Dot: dotAVX2F64, Dot4: dot4AVX2F64, Axpy: axpyAVX2F64,
	},
	Accumulate: [...]MixFunc[float64]{accumulate1AVX2F64, accumulate2AVX2F64, accumulate3AVX2F64, accumulate4AVX2F64},
	Project:    [...]ProjectFunc{project1AVX2F64, project2AVX2F64, project3AVX2F64},
	Expand:     expandAVX2F32,
	Compress:   compressAVX2F32,
	Rotate:     rotateAVX2F64,
	Reflect:    reflectAVX2F64,
}
