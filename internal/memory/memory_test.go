package memory

import (
	"runtime/debug"
	"strings"
	"testing"
)

func TestBudgetFollowsTheLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(100e6))
	if got := Available(); got < 50e6 || got > 100e6 {
		t.Fatalf("under a limit of 100 MB, %d bytes are available", got)
	}
	if err := NewBudget().Take(1e300); err == nil {
		t.Error("a size beyond int64 fits")
	}
	b := NewBudget()
	if err := b.Take(40e6); err != nil {
		t.Error(err)
	}
	if err := b.Take(60e6); err == nil || !strings.Contains(err.Error(), "at least 100 MB") {
		t.Errorf("the second part gives %v", err)
	}
}
