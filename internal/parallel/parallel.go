// Package parallel spreads loops over the processors that GOMAXPROCS allows.
package parallel

import (
	"context"
	"runtime"
)

// Workers returns the most goroutines that a loop runs on.
func Workers() int { return runtime.GOMAXPROCS(0) }

// For calls body for every i below n, handing out the indices in order. The
// worker number is below Workers and lets the body keep scratch memory.
func For(n int, body func(worker, i int)) {
	helpers := min(n, Workers()) - 1
	if helpers <= 0 {
		for i := range n {
			body(0, i)
		}
		return
	}
	l := &loop{n: int64(n), body: body, done: make(chan struct{})}
	l.left.Store(l.n)
	l.enlist(helpers)
	l.work(0)
	l.wait()
}

// Chunks cuts the indices below n into runs of the given size and calls body
// for each. The runs do not depend on the number of workers.
func Chunks(n, size int, body func(worker, lo, hi int)) {
	For((n+size-1)/size, func(worker, i int) { body(worker, i*size, min(n, (i+1)*size)) })
}

// Try is For with a body that can fail. It starts no more work after the first
// error or once the context ends, and returns that error.
func Try(ctx context.Context, n int, body func(worker, i int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	For(n, func(worker, i int) {
		if ctx.Err() != nil {
			return
		}
		if err := body(worker, i); err != nil {
			cancel(err)
		}
	})
	return context.Cause(ctx)
}
