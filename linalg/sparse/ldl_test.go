package sparse_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// system builds a matrix that is diagonally dominant, with any signs.
type system struct {
	rng    *rand.Rand
	is, js []int
	vs     []float64
	sums   []float64
}

func newSystem(seed uint64, n int) *system {
	return &system{rng: check.Source(seed), sums: make([]float64, n)}
}

func (s *system) link(i, j int) {
	if v := 2*s.rng.Float64() - 1; i != j {
		s.is, s.js, s.vs = append(s.is, min(i, j)), append(s.js, max(i, j)), append(s.vs, v)
		s.sums[i] += math.Abs(v)
		s.sums[j] += math.Abs(v)
	}
}

func (s *system) finish() (upper *sparse.CSC[float64], signs []int8) {
	for i, sum := range s.sums {
		signs = append(signs, int8(2*s.rng.IntN(2)-1))
		s.is, s.js, s.vs = append(s.is, i), append(s.js, i), append(s.vs, float64(signs[i])*(sum+1))
	}
	return sparse.FromTriplets(len(signs), len(signs), s.is, s.js, s.vs), signs
}

func grid(side int) (*sparse.CSC[float64], []int8) {
	s := newSystem(1, side*side)
	for i := range side {
		for j := range side - 1 {
			s.link(i*side+j, i*side+j+1)
			s.link(j*side+i, (j+1)*side+i)
		}
	}
	return s.finish()
}

// mixture has scattered entries, dense rows and nearly dense rectangles.
func mixture(seed uint64, n, scattered, rectangles int) (*sparse.CSC[float64], []int8) {
	s := newSystem(seed, n)
	for range scattered * n / 2 {
		s.link(s.rng.IntN(n), s.rng.IntN(n))
	}
	for range rectangles {
		rows, cols := s.rng.Perm(n)[:s.rng.IntN(n/6+1)], s.rng.Perm(n)[:s.rng.IntN(n+1)]
		for _, i := range rows {
			for _, j := range cols {
				if s.rng.IntN(20) > 0 {
					s.link(i, j)
				}
			}
		}
	}
	return s.finish()
}

type failer interface{ Fatalf(string, ...any) }

func checkSolves(t failer, f *sparse.LDL, upper *sparse.CSC[float64], sides int) {
	if err := f.Factor(context.Background(), upper.Values); err != nil {
		t.Fatalf("%v", err)
	}
	var want, got [][]float64
	for v := range sides {
		x, b := check.Random[float64](check.Source(uint64(v)), upper.Rows), make([]float64, upper.Rows)
		sparse.AddMulSymmetric(b, 1, upper, x)
		want, got = append(want, x), append(got, b)
	}
	f.Solve(got...)
	for v := range want {
		for i, x := range want[v] {
			if !check.Near(got[v][i], x, 1e-11) {
				t.Fatalf("side %d, entry %d: got %g, want %g", v, i, got[v][i], x)
			}
		}
	}
}

func TestLDLSolvesAnyPatternInAnyOrder(t *testing.T) {
	check.EachSet(t, func(t *testing.T) {
		rapid.Check(t, func(t *rapid.T) {
			seed, n := rapid.Uint64().Draw(t, "seed"), rapid.IntRange(0, 260).Draw(t, "n")
			upper, signs := mixture(seed, n, rapid.IntRange(0, 6).Draw(t, "scattered"), rapid.IntRange(0, 2).Draw(t, "rectangles"))
			var order []int
			if rapid.Bool().Draw(t, "shuffled") {
				order = check.Source(seed).Perm(n)
			}
			f := sparse.NewLDL(upper, order)
			f.Signs = signs
			checkSolves(t, f, upper, 3)
			for k := range upper.Values {
				upper.Values[k] *= 3
			}
			checkSolves(t, f, upper, 1)
		})
	})
}

func TestMinimumDegreeKeepsAGridSparse(t *testing.T) {
	const side = 100
	upper, signs := grid(side)
	f := sparse.NewLDL(upper, nil)
	f.Signs = signs
	checkSolves(t, f, upper, 2)
	// Nested dissection takes about 20·side³ operations, and a band side⁴.
	if limit := 25.0 * side * side * side; f.Flops() > limit {
		t.Errorf("%g operations, want under %g", f.Flops(), limit)
	}
}

func TestDenseRowsGoLast(t *testing.T) {
	const n = 3000
	s := newSystem(1, n)
	for i := 2; i < n; i++ {
		s.link(0, i)
		s.link(1, i)
	}
	upper, _ := s.finish()
	if last := sparse.MinimumDegree(upper)[n-2:]; !slices.Equal(last, []int{0, 1}) {
		t.Errorf("the last rows are %v", last)
	}
	if entries := sparse.NewLDL(upper, nil).Entries(); entries > 3*n {
		t.Errorf("%d entries for an arrow of %d rows", entries, n)
	}
}

// ones returns the singular matrix of ones, which is one supernode.
func ones(n int) *sparse.CSC[float64] {
	var is, js []int
	for j := range n {
		for i := range j + 1 {
			is, js = append(is, i), append(js, j)
		}
	}
	return sparse.FromTriplets(n, n, is, js, slices.Repeat([]float64{1}, len(is)))
}

func TestSmallPivotsAreReplacedOrReported(t *testing.T) {
	for _, n := range []int{3, 60} {
		upper, order := ones(n), check.Source(1).Perm(n)
		f := sparse.NewLDL(upper, order)
		if pivot, ok := errors.AsType[*kernel.PivotError](f.Factor(t.Context(), upper.Values)); !ok || pivot.Index != order[1] {
			t.Errorf("order %d: got %v, want a breakdown in row %d", n, pivot, order[1])
		}
		f.Threshold, f.Replacement = 1e-12, 2
		if err := f.Factor(t.Context(), upper.Values); err != nil || f.Replaced() != n-1 {
			t.Fatalf("order %d: %d pivots replaced, error %v", n, f.Replaced(), err)
		}
		b := slices.Repeat([]float64{float64(n) + 2}, n)
		b[order[0]] -= 2
		f.Solve(b)
		if slices.Min(b) != 1 || slices.Max(b) != 1 {
			t.Errorf("order %d: got %v, want ones", n, b)
		}
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			upper.Values[1] = bad
			if f.Factor(t.Context(), upper.Values) == nil {
				t.Errorf("order %d: factored a matrix that holds %g", n, bad)
			}
		}
	}
}

func TestStaticRegularisationFillsAMissingDiagonal(t *testing.T) {
	upper := sparse.FromTriplets(2, 2, []int{0}, []int{1}, []float64{1})
	f := sparse.NewLDL(upper, nil)
	f.Signs, f.Static = []int8{1, -1}, 2
	if err := f.Factor(t.Context(), upper.Values); err != nil {
		t.Fatal(err)
	}
	b := []float64{5, -5}
	if f.Solve(b); !check.Near(b[0], 1, 1e-15) || !check.Near(b[1], 3, 1e-15) {
		t.Errorf("got %v, want [1 3]", b)
	}
}

func TestFactorStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	upper, signs := grid(10)
	f := sparse.NewLDL(upper, nil)
	f.Signs = signs
	if err := f.Factor(ctx, upper.Values); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestFactorAndSolveReuseTheirMemory(t *testing.T) {
	upper, signs := grid(40)
	f, b := sparse.NewLDL(upper, nil), make([]float64, upper.Rows)
	f.Signs = signs
	allocations := testing.AllocsPerRun(20, func() {
		if err := f.Factor(t.Context(), upper.Values); err != nil {
			t.Fatal(err)
		}
		f.Solve(b)
	})
	if allocations > 0 && !check.Race {
		t.Errorf("%g allocations", allocations)
	}
}

func BenchmarkLDL(b *testing.B) {
	upper, signs := grid(200)
	f, x := sparse.NewLDL(upper, nil), make([]float64, upper.Rows)
	f.Signs = signs
	checkSolves(b, f, upper, 1)
	b.Run("analyse", func(b *testing.B) {
		for b.Loop() {
			sparse.NewLDL(upper, nil)
		}
	})
	b.Run("factor", func(b *testing.B) {
		for b.Loop() {
			_ = f.Factor(b.Context(), upper.Values)
		}
	})
	b.Run("solve", func(b *testing.B) {
		for b.Loop() {
			f.Solve(x)
		}
	})
}
