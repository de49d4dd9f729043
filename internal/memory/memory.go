// Package memory tells how much more memory the process can use, so that work
// which would not fit is refused before it starts.
package memory

import (
	"fmt"
	"math"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

// Available returns the bytes that the process can still allocate: the least
// that the machine, its container, its own limits and GOMEMLIMIT allow. Garbage
// that is yet to be collected counts as used.
func Available() int64 {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
	}
	metrics.Read(samples)
	free, released, used := int64(samples[0].Value.Uint64()), int64(samples[1].Value.Uint64()), int64(samples[2].Value.Uint64())
	physical, addresses := systemRoom()
	return max(0, min(physical+free, addresses+free+released, debug.SetMemoryLimit(-1)-used))
}

// unlimited stands for a limit that is absent or unknown.
const unlimited = math.MaxInt64 / 4

// Budget shares out the memory that was available when it was made. It is safe
// for concurrent use.
type Budget struct {
	total int64
	taken atomic.Int64
}

// NewBudget returns a budget that leaves a tenth of the available memory for other uses.
func NewBudget() *Budget { return &Budget{total: Available() / 10 * 9} }

// Fits says why bytes would not fit beside those that are booked, or returns nil.
// It takes a float so that products of sizes from a file cannot overflow.
func (b *Budget) Fits(bytes float64) error {
	if needed := bytes + float64(b.taken.Load()); !(needed <= float64(b.total)) {
		return fmt.Errorf("this needs at least %s of memory, and %s is available", Size(needed), Size(float64(b.total)))
	}
	return nil
}

// Take books bytes that are about to be allocated, or says why they do not fit.
func (b *Budget) Take(bytes float64) error {
	if err := b.Fits(bytes); err != nil {
		return err
	}
	b.taken.Add(int64(bytes))
	return b.Fits(0) // Another goroutine may have booked some meanwhile.
}

// Size writes a number of bytes for people.
func Size(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", math.Ceil(bytes/1e6))
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}
