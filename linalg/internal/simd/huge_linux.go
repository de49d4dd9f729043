package simd

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Make returns n zeros. If they are many it asks for large pages, which take
// fewer faults to map and fewer misses to reach.
func Make[F Float](n int) []F {
	const page, largePage = 4 << 10, 2 << 20
	x := make([]F, n)
	if size := n * int(unsafe.Sizeof(F(0))); size >= 2*largePage {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), size&^(page-1))
		_ = unix.Madvise(bytes, unix.MADV_HUGEPAGE) // It is only advice.
	}
	return x
}
