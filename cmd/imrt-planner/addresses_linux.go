package main

import (
	"math"
	"os"
	"syscall"
)

// spareAddresses restarts the program with one malloc arena if its address space is
// capped. Go links the C library for name look-ups, and that would reserve 64 MB for
// each thread, which it only lets the environment change.
func spareAddresses() {
	const arenas = "MALLOC_ARENA_MAX"
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur == math.MaxUint64 || os.Getenv(arenas) != "" {
		return
	}
	if self, err := os.Executable(); err == nil && os.Setenv(arenas, "1") == nil {
		_ = syscall.Exec(self, os.Args, os.Environ()) // If it fails, the program goes on as it is.
	}
}
