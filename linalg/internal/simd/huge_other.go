//go:build !linux

package simd

// Make returns n zeros.
func Make[F Float](n int) []F { return make([]F, n) }
