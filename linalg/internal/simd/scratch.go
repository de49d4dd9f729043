package simd

import (
	"sync"
	"unsafe"
)

// Scratch is reusable memory that starts on a cache line.
type Scratch struct{ words []float64 }

var scratches = sync.Pool{New: func() any { return new(Scratch) }}

// Borrow returns scratch memory from a pool.
func Borrow() *Scratch { return scratches.Get().(*Scratch) }

// Release hands the memory back to the pool.
func (s *Scratch) Release() { scratches.Put(s) }

// Floats returns n elements of the scratch memory, with arbitrary contents.
// They replace those of any earlier call.
func Floats[F Float](s *Scratch, n int) []F {
	const lineWords = 8
	words := (n*int(unsafe.Sizeof(F(0)))+7)/8 + lineWords
	if len(s.words) < words {
		s.words = Make[float64](words + words/4)
	}
	skip := -(uintptr(unsafe.Pointer(&s.words[0])) / 8) % lineWords
	return As[F](s.words[skip:])[:n:n]
}

// As returns some memory as elements of either precision.
func As[F Float](words []float64) []F {
	return unsafe.Slice((*F)(unsafe.Pointer(unsafe.SliceData(words))), len(words)*8/int(unsafe.Sizeof(F(0))))
}

// RoundUp returns the least multiple of step that is at least n.
func RoundUp(n, step int) int { return (n + step - 1) / step * step }

// Stride returns a good distance between rows of n elements: an odd number of
// the longest vectors, which spreads a column over the cache.
func Stride(n int) int { return ((n+MaxLanes-1)/MaxLanes | 1) * MaxLanes }
