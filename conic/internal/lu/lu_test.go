package lu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// randomMatrix has small whole entries, so that its columns are often exactly dependent.
func randomMatrix(random *rand.Rand, m, n int, density float64) (*sparse.CSC[float64], *mat.Dense) {
	var is, js []int
	var vs []float64
	dense := mat.NewDense(m, n, nil)
	for k := range m * n {
		if random.Float64() < density {
			v := []float64{-2, -1, 1, 3}[random.IntN(4)]
			is, js, vs = append(is, k/n), append(js, k%n), append(vs, v)
			dense.Set(k/n, k%n, v)
		}
	}
	return sparse.FromTriplets(m, n, is, js, vs), dense
}

func checkSolves(t *rapid.T, f *Factors, basis *mat.Dense, random *rand.Rand) {
	m, _ := basis.Dims()
	for k, solve := range []func([]float64){f.Solve, f.SolveTransposed} {
		b := make([]float64, m)
		for range 3 {
			b[random.IntN(m)] = random.NormFloat64()
		}
		x := slices.Clone(b)
		solve(x)
		var product mat.VecDense
		product.MulVec([]mat.Matrix{basis, basis.T()}[k], mat.NewVecDense(m, x))
		if residual := floats.Distance(product.RawVector().Data, b, 2); !(residual <= 1e-9*(1+floats.Norm(x, 2))) {
			t.Fatalf("solve %d has a residual of %g after %d updates", k, residual, f.Updates())
		}
	}
}

func TestFactorsSolveAndRevealTheRank(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		m, n := 1+random.IntN(20), 1+random.IntN(25)
		a, dense := randomMatrix(random, m, n, 0.05+0.4*random.Float64())
		f, columns, basis, rank := New(m), random.Perm(n), mat.NewDense(m, m, nil), 0
		f.Factor(a, columns[:n/2]) // It must leave nothing behind.
		for i, k := range f.Factor(a, columns) {
			if basis.Set(i, i, 1); k >= 0 {
				basis.SetCol(i, mat.Col(nil, columns[k], dense))
				rank++
			}
		}
		var svd mat.SVD
		if svd.Factorize(dense, mat.SVDNone); rank != svd.Rank(1e-12) {
			t.Fatalf("%d pivots in a matrix of rank %d", rank, svd.Rank(1e-12))
		}
		for range 30 {
			checkSolves(t, f, basis, random)
			entering := mat.Col(nil, random.IntN(n), dense)
			x := slices.Clone(entering)
			f.SolveEntering(x)
			if p := random.IntN(m); math.Abs(x[p]) > 0.1*max(1e-3, floats.Norm(x, math.Inf(1))) {
				if basis.SetCol(p, entering); !f.Update(p, x[p]) {
					t.Fatal("a sound update was called inaccurate")
				}
			}
		}
	})
}

func TestUpdateNoticesAWrongPivot(t *testing.T) {
	f := New(2)
	f.Factor(sparse.FromTriplets[float64](2, 0, nil, nil, nil), nil)
	f.SolveEntering([]float64{2, 1})
	if f.Update(0, 2.001) {
		t.Error("the update was called accurate")
	}
}
