package parallel

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
)

func TestChunksVisitEveryIndexOnce(t *testing.T) {
	for _, n := range []int{0, 1, 7, 1000} {
		visits := make([]int, n)
		Chunks(n, 7, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				visits[i]++
			}
		})
		for i, count := range visits {
			if count != 1 {
				t.Fatalf("n = %d: index %d visited %d times", n, i, count)
			}
		}
	}
}

// Loops share their helpers, one after another and side by side.
func TestNoTwoWorkersOfALoopShareANumber(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	For(6, func(_, _ int) {
		for n := range 300 {
			busy, sums := make([]atomic.Bool, Workers()), make([]int, Workers())
			For(n%20, func(worker, i int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d runs twice at once", worker)
				}
				runtime.Gosched()
				sums[worker] += i + 1
				busy[worker].Store(false)
			})
			if got, want := sums[0]+sums[1]+sums[2]+sums[3], n%20*(n%20+1)/2; got != want {
				t.Errorf("a loop returned with the sum %d, want %d", got, want)
			}
		}
	})
}

func TestTryReturnsTheError(t *testing.T) {
	want := errors.New("third")
	got := Try(t.Context(), 100, func(_, i int) error {
		if i == 3 {
			return want
		}
		return nil
	})
	if !errors.Is(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if err := Try(t.Context(), 5, func(_, _ int) error { return nil }); err != nil {
		t.Errorf("a loop without failures gave %v", err)
	}
}
