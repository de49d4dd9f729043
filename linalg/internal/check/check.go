// Package check holds what the tests of the linear algebra share.
package check

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// EachSet runs a test once on every instruction set that the processor has.
func EachSet(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	defer use(t, simd.Active().Name)
	for _, name := range simd.Names() {
		use(t, name)
		t.Run(name, test)
	}
}

func use(t *testing.T, name string) {
	t.Helper()
	if err := simd.Use(name); err != nil {
		t.Fatal(err)
	}
}

// Source returns a seeded random generator.
func Source(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// Random returns n numbers between -1 and 1.
func Random[F simd.Float](rng *rand.Rand, n int) []F {
	x := make([]F, n)
	for i := range x {
		x[i] = F(2*rng.Float64() - 1)
	}
	return x
}

// Tolerance returns the error allowed in a well-conditioned result near 1.
func Tolerance[F simd.Float]() float64 {
	if _, single := any(F(0)).(float32); single {
		return 2e-4
	}
	return 1e-12
}

// Near reports whether got is within the tolerance of want, relative to 1 or
// to want, whichever is larger. NaN is near nothing.
func Near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}
