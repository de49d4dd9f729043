//go:build !amd64 || noasm

package simd

func accelerated() []*Set { return nil }
