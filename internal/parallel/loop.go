package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// patience is how long a goroutine looks out for work, or for the end of a loop,
// before it lets its thread sleep. Waking a thread can take longer than a whole
// loop, above all in a virtual machine, and a solver runs thousands of loops a second.
const patience = time.Millisecond

// loop is one call of For.
type loop struct {
	n    int64
	body func(worker, i int)
	next atomic.Int64 // The first index that no worker has taken.
	left atomic.Int64 // The indices that are not finished.
	done chan struct{}
}

// seat is a place among a loop's workers.
type seat struct {
	*loop
	worker int
}

// A bench holds a helper that has finished one loop and looks out for the next.
// It is nil while empty, and points to waiting until the helper is given a seat.
type bench struct {
	atomic.Pointer[seat]
	_ [56]byte // Keeps benches off each other's cache lines.
}

var (
	benches = make([]bench, runtime.NumCPU()-1)
	waiting = new(seat)
)

// enlist gives the loop its helpers: those that wait, and then new ones.
func (l *loop) enlist(helpers int) {
	for i := 0; i < len(benches) && helpers > 0; i++ {
		if benches[i].Load() == waiting && benches[i].CompareAndSwap(waiting, &seat{l, helpers}) {
			helpers--
		}
	}
	for ; helpers > 0; helpers-- {
		go help(&seat{l, helpers})
	}
}

func help(s *seat) {
	for ; s != nil; s = nextSeat() {
		s.work(s.worker)
	}
}

// nextSeat waits on a free bench. It returns nil if there is none, or if no loop comes.
func nextSeat() *seat {
	for i := range benches {
		if b := &benches[i]; b.CompareAndSwap(nil, waiting) {
			watch(func() bool { return b.Load() != waiting })
			if s := b.Swap(nil); s != waiting {
				return s
			}
			break
		}
	}
	return nil
}

func (l *loop) work(worker int) {
	var finished int64
	for i := l.next.Add(1) - 1; i < l.n; i = l.next.Add(1) - 1 {
		l.body(worker, int(i))
		finished++
	}
	if finished > 0 && l.left.Add(-finished) == 0 {
		close(l.done)
	}
}

// wait returns when every index is finished. A helper that comes too late is not waited for.
func (l *loop) wait() {
	if !watch(func() bool { return l.left.Load() == 0 }) {
		<-l.done
	}
}

// watch reports whether something happens within patience. Other goroutines may run meanwhile.
func watch(happened func() bool) bool {
	for start := time.Now(); time.Since(start) < patience; runtime.Gosched() {
		for range 4096 {
			if happened() {
				return true
			}
		}
	}
	return false
}
