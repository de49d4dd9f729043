package kernel

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
)

var transposes = []blas.Transpose{blas.NoTrans, blas.Trans}

// everywhere runs a test in both precisions on every instruction set.
func everywhere(t *testing.T, single, double func(*testing.T)) {
	check.EachSet(t, func(t *testing.T) {
		t.Run("float32", single)
		t.Run("float64", double)
	})
}

// random returns a matrix with random gaps between its rows and none after the last.
func random[F Float](rng *rand.Rand, rows, cols int) Matrix[F] {
	stride := cols + rng.IntN(4)
	return Matrix[F]{rows, cols, check.Random[F](rng, max(0, (rows-1)*stride+cols)), stride}
}

func randomOp[F Float](rng *rand.Rand, t blas.Transpose, rows, cols int) Matrix[F] {
	if t == blas.NoTrans {
		return random[F](rng, rows, cols)
	}
	return random[F](rng, cols, rows)
}

// dominant returns a square matrix with a heavy positive diagonal.
func dominant[F Float](rng *rand.Rand, n int) Matrix[F] {
	a := random[F](rng, n, n)
	for i := range n {
		a.Row(i)[i] += F(2 + 2*math.Sqrt(float64(n)))
	}
	return a
}

func clone[F Float](m Matrix[F]) Matrix[F] {
	m.Data = slices.Clone(m.Data)
	return m
}

func entry[F Float](m Matrix[F], t blas.Transpose, i, j int) float64 {
	if t != blas.NoTrans {
		i, j = j, i
	}
	return float64(m.Data[i*m.Stride+j])
}

// compare checks the entries for which want gives a value, and that the rest of
// the storage is as it was before.
func compare[F Float](t *testing.T, got, before Matrix[F], want func(i, j int) (float64, bool)) {
	t.Helper()
	for at, v := range got.Data {
		i, j := at/got.Stride, at%got.Stride
		expected, tolerance := float64(before.Data[at]), 0.0
		if j < got.Cols {
			if w, ok := want(i, j); ok {
				expected, tolerance = w, check.Tolerance[F]()
			}
		}
		if !check.Near(float64(v), expected, tolerance) {
			t.Fatalf("%d×%d: entry (%d, %d) is %g, want %g", got.Rows, got.Cols, i, j, v, expected)
		}
	}
}

// shapes returns many small triples of sizes, and some that span several blocks.
func shapes(rng *rand.Rand) [][3]int {
	list := [][3]int{{0, 3, 2}, {3, 0, 2}, {3, 2, 0}, {205, 211, 53}, {21, 401, 270}, {275, 30, 261}, {3, 300, 40}, {300, 1, 40}}
	for range 120 {
		list = append(list, [3]int{1 + rng.IntN(20), 1 + rng.IntN(70), 1 + rng.IntN(12)})
	}
	return list
}

func TestGemm(t *testing.T) { everywhere(t, testGemm[float32], testGemm[float64]) }

func testGemm[F Float](t *testing.T) {
	rng := check.Source(1)
	for _, shape := range shapes(rng) {
		for variant := range 4 {
			m, n, k := shape[0], shape[1], shape[2]
			tA, tB, upper := transposes[variant%2], transposes[variant/2], rng.IntN(2) == 0
			a, b, c := randomOp[F](rng, tA, m, k), randomOp[F](rng, tB, k, n), random[F](rng, m, n)
			before, beta := clone(c), float64(rng.IntN(3))
			if beta == 0 && m*n > 0 {
				c.Data[0] = F(math.NaN())
			}
			if upper {
				GemmUpper(tA, tB, -0.5, a, b, F(beta), c)
			} else {
				Gemm(tA, tB, -0.5, a, b, F(beta), c)
			}
			compare(t, c, before, func(i, j int) (sum float64, ok bool) {
				for p := range k {
					sum += entry(a, tA, i, p) * entry(b, tB, p, j)
				}
				return beta*entry(before, blas.NoTrans, i, j) - sum/2, !upper || j >= i
			})
		}
	}
}

func TestSyrk(t *testing.T) { everywhere(t, testSyrk[float32], testSyrk[float64]) }

func testSyrk[F Float](t *testing.T) {
	rng := check.Source(2)
	for index, shape := range shapes(rng) {
		n, k, op := shape[1], shape[0], transposes[index%2]
		a, c := randomOp[F](rng, op, n, k), random[F](rng, n, n)
		before := clone(c)
		Syrk(op, 2, a, 1, c)
		compare(t, c, before, func(i, j int) (sum float64, ok bool) {
			for p := range k {
				sum += entry(a, op, i, p) * entry(a, op, j, p)
			}
			return entry(before, blas.NoTrans, i, j) + 2*sum, j >= i
		})
	}
}

func TestVectors(t *testing.T) { everywhere(t, testVectors[float32], testVectors[float64]) }

func testVectors[F Float](t *testing.T) {
	rng := check.Source(3)
	for _, shape := range append(shapes(rng), [3]int{531, 517}) {
		m, n := shape[0], shape[1]
		for _, op := range transposes {
			a, x, y := randomOp[F](rng, op, m, n), check.Random[F](rng, n), random[F](rng, m, 1)
			y = View(m, 1, y.Data)
			before := clone(y)
			Gemv(op, 2, a, x, 3, y.Data)
			compare(t, y, before, func(i, _ int) (sum float64, ok bool) {
				for j, v := range x {
					sum += entry(a, op, i, j) * float64(v)
				}
				return 2*sum + 3*float64(before.Data[i]), true
			})
		}
		x, y := check.Random[F](rng, n), View(1, n+1, check.Random[F](rng, n+1))
		before, want := clone(y), 0.0
		for j, v := range x {
			want += float64(v) * float64(y.Data[j])
		}
		if got := Dot(x, y.Data[:n]); !check.Near(float64(got), want, check.Tolerance[F]()) {
			t.Fatalf("a dot product of length %d is %g, want %g", n, got, want)
		}
		Axpy(2, x, y.Data[:n])
		compare(t, y, before, func(_, j int) (float64, bool) {
			if j == n {
				return 0, false
			}
			return float64(before.Data[j] + 2*x[j]), true
		})
	}
}

func TestTrsm(t *testing.T) { everywhere(t, testTrsm[float32], testTrsm[float64]) }

func testTrsm[F Float](t *testing.T) {
	rng := check.Source(4)
	for _, shape := range [][2]int{{0, 2}, {2, 0}, {1, 1}, {41, 3}, {7, 29}, {23, 5}, {37, 101}, {270, 9}, {200, 110}} {
		for variant := range 16 {
			side, uplo := []blas.Side{blas.Left, blas.Right}[variant&1], []blas.Uplo{blas.Upper, blas.Lower}[variant>>1&1]
			op, diag := transposes[variant>>2&1], []blas.Diag{blas.NonUnit, blas.Unit}[variant>>3]
			n := shape[0]
			a, full := dominant[F](rng, n), New[F](n, n)
			scale(1/F(2+2*math.Sqrt(float64(n))), a.Data)
			for i := range n {
				for j, v := range a.Row(i) {
					if i == j && diag == blas.Unit {
						full.Row(i)[j] = 1
					} else if i == j || (j > i) == (uplo == blas.Upper) {
						full.Row(i)[j] = v
					}
				}
			}
			x := randomOp[F](rng, transposes[variant&1], n, shape[1])
			b := clone(x)
			if side == blas.Left {
				Gemm(op, blas.NoTrans, 1, full, x, 0, b)
			} else {
				Gemm(blas.NoTrans, op, 1, x, full, 0, b)
			}
			Trsm(side, uplo, op, diag, a, b)
			compare(t, b, x, func(i, j int) (float64, bool) { return entry(x, blas.NoTrans, i, j), true })
		}
	}
}

func TestCholesky(t *testing.T) { everywhere(t, testCholesky[float32], testCholesky[float64]) }

func testCholesky[F Float](t *testing.T) {
	rng := check.Source(5)
	for _, n := range []int{0, 1, 2, 7, 9, 16, 17, 33, 97, 211, 1301} {
		if n > 1000 && InstructionSet() == "plain" {
			continue
		}
		a := dominant[F](rng, n)
		u := clone(a)
		if err := Cholesky(t.Context(), u); err != nil {
			t.Fatal(err)
		}
		compare(t, u, a, func(i, j int) (float64, bool) { return entry(u, blas.NoTrans, i, j), j >= i })
		x, b := random[F](rng, 3, n), New[F](3, n)
		for v := range 3 {
			for i := range n {
				sum := 0.0
				for j, value := range x.Row(v) {
					sum += entry(a, blas.NoTrans, min(i, j), max(i, j)) * float64(value)
				}
				b.Row(v)[i] = F(sum)
			}
		}
		CholeskySolve(u, b.Row(0), b.Row(1), b.Row(2))
		compare(t, b, b, func(i, j int) (float64, bool) { return entry(x, blas.NoTrans, i, j), true })
	}
}

func TestLDL(t *testing.T) { everywhere(t, testLDL[float32], testLDL[float64]) }

func testLDL[F Float](t *testing.T) {
	rng := check.Source(6)
	for _, shape := range [][2]int{{1, 1}, {1, 9}, {5, 5}, {13, 16}, {30, 77}, {203, 230}} {
		a := dominant[F](rng, shape[1]).Slice(0, shape[0], 0, shape[1])
		a.Data = a.Data[:(a.Rows-1)*a.Stride+a.Cols]
		for i := 0; i < a.Rows; i += 3 {
			a.Row(i)[i] *= -1
		}
		w := clone(a)
		if err := LDL(t.Context(), w, nil); err != nil {
			t.Fatal(err)
		}
		compare(t, a, w, func(i, j int) (sum float64, ok bool) {
			for p := range i + 1 {
				sum += float64(w.Row(p)[i]) * float64(w.Row(p)[j]) / float64(w.Row(p)[p])
			}
			return sum, j >= i
		})
	}
}

func TestCholeskyNamesABadPivot(t *testing.T) {
	for _, bad := range []float64{-1, math.NaN(), math.Inf(1)} {
		a := dominant[float64](check.Source(7), 150)
		a.Row(120)[120] = bad
		var pivot *PivotError
		if err := Cholesky(t.Context(), clone(a)); !errors.As(err, &pivot) || pivot.Index != 120 {
			t.Errorf("a diagonal entry of %g gave %v", bad, err)
		}
		err := CholeskyWith(t.Context(), a, func(i int, d float64) float64 {
			if i == 120 {
				return 1e64
			}
			return d
		})
		if err != nil || a.Row(120)[120] != 1e32 {
			t.Errorf("the rule left %g on the diagonal, with error %v", a.Row(120)[120], err)
		}
	}
}

func TestCholeskyStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	pivots := 0
	err := CholeskyWith(ctx, dominant[float64](check.Source(8), 300), func(_ int, d float64) float64 {
		cancel()
		pivots++
		return d
	})
	if !errors.Is(err, context.Canceled) || pivots == 300 {
		t.Errorf("got %v after %d pivots", err, pivots)
	}
}

func TestThreadsDoNotChangeResults(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var first []float64
	for _, threads := range []int{1, 2, 5} {
		runtime.GOMAXPROCS(threads)
		rng := check.Source(9)
		a, x := dominant[float64](rng, 1400), check.Random[float64](rng, 1400)
		if err := Cholesky(t.Context(), a); err != nil {
			t.Fatal(err)
		}
		CholeskySolve(a, x)
		if first == nil {
			first = x
		} else if !slices.Equal(x, first) {
			t.Errorf("%d threads give another solution than one", threads)
		}
	}
}

func TestWrongShapesPanic(t *testing.T) {
	square, short := New[float64](9, 9), Matrix[float64]{9, 9, make([]float64, 80), 9}
	for name, call := range map[string]func(){
		"short storage": func() { Gemm(blas.NoTrans, blas.NoTrans, 1, square, short, 0, clone(square)) },
		"inner size":    func() { Gemm(blas.NoTrans, blas.NoTrans, 1, square, New[float64](8, 9), 0, clone(square)) },
		"short vector":  func() { CholeskySolve(square, make([]float64, 8)) },
		"dot":           func() { Dot(make([]float64, 20), make([]float64, 19)) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
	if err := UseInstructionSet("mmx"); err == nil {
		t.Error("an unknown instruction set was accepted")
	}
}
