package linalg_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
)

func TestResetReusesAndClearsTheStorage(t *testing.T) {
	s := linalg.NewSymmetric[float64](40, nil)
	first := &s.Raw().Data[0]
	s.Leading(3).Set(2, 1, 5)
	if s.Add(1, 2, 1); s.At(2, 1) != 6 {
		t.Errorf("the entry is %g, want 6", s.At(2, 1))
	}
	if s.Reset(20); &s.Raw().Data[0] != first || !mat.Equal(s, linalg.NewZero[float64](20, 20)) {
		t.Errorf("new storage, or entries left over:\n%v", mat.Formatted(s))
	}
}

func TestEquilibratedBlocksFitFloat32(t *testing.T) {
	wide, scales := linalg.NewSymmetric(2, []float64{1e60, 0.5, 0.5, 1e-60}), []float64{1e-30, 1e30}
	narrow := linalg.NewSymmetric[float32](2, nil)
	linalg.Equilibrate(narrow, wide, scales)
	var cholesky linalg.Cholesky[float32]
	if err := cholesky.Factor(t.Context(), narrow); err != nil {
		t.Fatal(err)
	}
	x, y := []float32{2, 2.5}, []float32{1, 0.5}
	cholesky.SolveVec(x, y)
	for i, got := range append(x, y...) {
		if want := []float64{1, 2, 1, 0}[i]; !check.Near(float64(got), want, 1e-6) {
			t.Errorf("entry %d: got %g, want %g", i, got, want)
		}
	}
}
