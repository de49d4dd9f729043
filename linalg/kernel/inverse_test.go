package kernel

import (
	"testing"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
)

func TestInverses(t *testing.T) { everywhere(t, testInverses[float32], testInverses[float64]) }

func testInverses[F Float](t *testing.T) {
	rng := check.Source(1)
	for _, n := range []int{0, 1, 2, 9, 33, 97, 200} {
		u := dominant[F](rng, n)
		x := New[F](n, n)
		for i := range n {
			x.Row(i)[i] = 1
			Trsv(blas.Trans, u, x.Row(i))
		}
		got := clone(u)
		InvertUpper(got)
		compare(t, got, u, func(i, j int) (float64, bool) { return float64(x.Row(i)[j]), j >= i })

		product := func(i, j int) float64 { return float64(Dot(x.Row(i), x.Row(j))) }
		got = clone(u)
		CholeskyInverse(got)
		compare(t, got, u, func(i, j int) (float64, bool) { return product(i, j), j >= i })
		Mirror(got)
		compare(t, got, u, func(i, j int) (float64, bool) { return product(i, j), true })
	}
}
