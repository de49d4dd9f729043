package spectral_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/spectral"
)

// awkward draws a matrix of a kind that troubles the QR iteration, with entries up to about 1.
func awkward(t *rapid.T) spectral.Matrix {
	n, rng := rapid.IntRange(0, 70).Draw(t, "n"), check.Source(rapid.Uint64().Draw(t, "seed"))
	kinds := map[string]func(i, j int) float64{
		"random":    func(_, _ int) float64 { return rng.NormFloat64() },
		"zero":      func(_, _ int) float64 { return 0 },
		"ones":      func(_, _ int) float64 { return 1 },
		"falling":   func(i, j int) float64 { return rng.NormFloat64() * math.Pow(0.1, float64(i+j)) },
		"rising":    func(i, j int) float64 { return rng.NormFloat64() * math.Pow(0.1, float64(2*n-2-i-j)) },
		"sparse":    func(_, _ int) float64 { return indicator(rng.IntN(n) == 0) },
		"shift":     func(i, j int) float64 { return indicator(j == i+1) },
		"clustered": func(i, j int) float64 { return indicator(i == j) + 1e-13*rng.NormFloat64() },
		"hilbert":   func(i, j int) float64 { return 1 / float64(i+j+1) },
	}
	entry := kinds[rapid.SampledFrom(slices.Sorted(maps.Keys(kinds))).Draw(t, "kind")]
	a := kernel.New[float64](n, n+3).Slice(0, n, 0, n)
	for i := range n {
		for j := range n {
			a.Row(i)[j] = entry(i, j)
		}
	}
	return a
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func scaled(a spectral.Matrix, factor float64) spectral.Matrix {
	b := kernel.New[float64](a.Rows, a.Cols)
	for i := range a.Rows {
		kernel.Axpy(factor, a.Row(i), b.Row(i))
	}
	return b
}

// checkProduct tests that leftᵀ·diag(values)·right is the matrix with the given entries.
func checkProduct(t *rapid.T, left spectral.Matrix, values []float64, right spectral.Matrix, want func(i, j int) float64) {
	n := len(values)
	weighted, got := kernel.New[float64](n, n), kernel.New[float64](n, n)
	for k, v := range values {
		kernel.Axpy(v, right.Row(k), weighted.Row(k))
	}
	kernel.Gemm(blas.Trans, blas.NoTrans, 1, left, weighted, 0, got)
	for i := range n {
		for j, v := range got.Row(i) {
			if !check.Near(v, want(i, j), 3e-13) {
				t.Fatalf("entry (%d, %d): got %g, want %g", i, j, v, want(i, j))
			}
		}
	}
}

func checkOrthogonal(t *rapid.T, q spectral.Matrix) {
	checkProduct(t, q, slices.Repeat([]float64{1}, q.Rows), q, func(i, j int) float64 { return indicator(i == j) })
}

var units = rapid.SampledFrom([]float64{1, 1e-200, 1e200})

func TestEigenDecomposes(t *testing.T) {
	var w spectral.Workspace
	check.EachSet(t, rapid.MakeCheck(func(t *rapid.T) {
		a, unit := awkward(t), units.Draw(t, "unit")
		values, alone, vectors := make([]float64, a.Rows), make([]float64, a.Rows), scaled(a, unit)
		w.Values(vectors, alone)
		least := w.Least(vectors) / unit
		w.Eigen(vectors, values, vectors)
		if !slices.IsSorted(values) || !slices.Equal(values, alone) {
			t.Fatalf("values %v, and alone %v", values, alone)
		}
		for k := range values {
			values[k] /= unit
		}
		if a.Rows > 0 && !check.Near(least, values[0], 1e-13) {
			t.Fatalf("least %g, want %g", least, values[0])
		}
		checkOrthogonal(t, vectors)
		checkProduct(t, vectors, values, vectors, func(i, j int) float64 { return a.Row(min(i, j))[max(i, j)] })
	}))
}

func TestSVDDecomposes(t *testing.T) {
	var w spectral.Workspace
	check.EachSet(t, rapid.MakeCheck(func(t *rapid.T) {
		a, unit := awkward(t), units.Draw(t, "unit")
		values, ut, vt := make([]float64, a.Rows), kernel.New[float64](a.Rows, a.Rows), scaled(a, unit)
		w.SVD(vt, values, ut, vt)
		for k, v := range values {
			if !(v >= 0) || (k+1 < len(values) && v < values[k+1]) {
				t.Fatalf("values %v", values)
			}
			values[k] /= unit
		}
		checkOrthogonal(t, ut)
		checkOrthogonal(t, vt)
		checkProduct(t, ut, values, vt, func(i, j int) float64 { return a.Row(i)[j] })
	}))
}

// The matrix min(i, j) is the inverse of a second difference, whose modes are sines.
func TestEigenMatchesAClosedForm(t *testing.T) {
	const n = 300
	a, values := kernel.New[float64](n, n), make([]float64, n)
	for i := range n {
		for j := i; j < n; j++ {
			a.Row(i)[j] = float64(i + 1)
		}
	}
	new(spectral.Workspace).Eigen(a, values, a)
	for k, got := range values {
		angle := float64(2*(n-k)-1) * math.Pi / (2*n + 1)
		if want := 1 / math.Pow(2*math.Sin(angle/2), 2); !check.Near(got, want, 1e-10) {
			t.Fatalf("value %d: got %g, want %g", k, got, want)
		}
		if want := 2 * math.Sin(7*angle) / math.Sqrt(2*n+1); !check.Near(math.Abs(a.Row(k)[6]), math.Abs(want), 1e-6) {
			t.Fatalf("vector %d: got %g, want ±%g", k, a.Row(k)[6], want)
		}
	}
}

func TestEntriesThatAreNotFiniteGiveNaN(t *testing.T) {
	var w spectral.Workspace
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		a, values := kernel.View(2, 2, []float64{1, bad, 0, 1}), make([]float64, 6)
		w.Eigen(a, values[:2], kernel.New[float64](2, 2))
		w.Values(a, values[2:4])
		w.SVD(a, values[4:], kernel.New[float64](2, 2), kernel.New[float64](2, 2))
		if values = append(values, w.Least(a)); slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
			t.Errorf("with %g: got %v", bad, values)
		}
	}
}

func BenchmarkDecompositions(b *testing.B) {
	var w spectral.Workspace
	for _, n := range []int{10, 100, 500} {
		a, values := kernel.View(n, n, check.Random[float64](check.Source(1), n*n)), make([]float64, n)
		ut, vt := kernel.New[float64](n, n), kernel.New[float64](n, n)
		for name, run := range map[string]func(){
			"Eigen": func() { w.Eigen(a, values, vt) },
			"Least": func() { w.Least(a) },
			"SVD":   func() { w.SVD(a, values, ut, vt) },
		} {
			b.Run(fmt.Sprint(name, n), func(b *testing.B) {
				for b.Loop() {
					run()
				}
			})
		}
	}
}
