package kernel

import (
	"testing"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
)

func TestInstructionSetsAgree(t *testing.T) {
	t.Run("float32", testInstructionSetsAgree[float32])
	t.Run("float64", testInstructionSetsAgree[float64])
}

// The order is large enough for packing, several slabs and threads.
func testInstructionSetsAgree[F Float](t *testing.T) {
	const n = 413
	rng := check.Source(1)
	a, start := random[F](rng, 300, n), dominant[F](rng, n)
	var first Matrix[F]
	check.EachSet(t, func(t *testing.T) {
		u := clone(start)
		Syrk(blas.Trans, 1, a, 1, u)
		if err := Cholesky(t.Context(), u); err != nil {
			t.Fatal(err)
		}
		if first.Data == nil {
			first = u
		}
		compare(t, u, start, func(i, j int) (float64, bool) { return float64(first.Row(i)[j]), j >= i })
	})
}

func TestAnUnknownInstructionSetIsRefused(t *testing.T) {
	before := InstructionSet()
	if err := UseInstructionSet("neon"); err == nil || InstructionSet() != before {
		t.Errorf("got error %v and the set %s", err, InstructionSet())
	}
}
