package parallel

import (
	"errors"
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
