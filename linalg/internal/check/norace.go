//go:build !race

package check

// Race reports whether the race detector is on, under which pools drop memory.
const Race = false
