package linalg_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

func (t trial[F]) solves(what string, solver linalg.Solver[F], a table) {
	t.Helper()
	x := t.tuple(t.size(6), a.rows)
	b := tupleTable(x)
	solver.Solve(x)
	t.equal(what+" times its solutions", tupleTable(x).times(a.transposed()), b)
}

func TestEveryKindSolves(t *testing.T) {
	everywhere(t, everyKindSolves[float32], everyKindSolves[float64])
}

func everyKindSolves[F linalg.Float](t trial[F]) {
	for _, kind := range kinds {
		if kind == "Zero" {
			continue
		}
		n := t.size(40)
		a, entries := t.block(kind, n, n, F((3*n+5)*(2*t.rng.IntN(2)-1)))
		solver, err := linalg.Factor(t.Context(), a)
		t.must(err)
		t.solves(kind, solver, entries)
		inverse, err := linalg.Inverse(t.Context(), a)
		t.must(err)
		t.equal(kind+" times its inverse", entries.times(tableOf(inverse)), eye(n))
		if want := cmp.Or(map[string]string{"Sparse": "Dense", "Grid": "Dense", "foreign": "Dense"}[kind], kind); kindOf(inverse) != want {
			t.Fatalf("the inverse of a %s is a %s", kind, kindOf(inverse))
		}
		t.is(kind+" afterwards", a, kind, entries)
	}
}

func TestFactorisations(t *testing.T) {
	everywhere(t, factorisations[float32], factorisations[float64])
}

func factorisations[F linalg.Float](t trial[F]) {
	n := 1 + t.size(80)
	heavy := F(3 + 2*math.Sqrt(float64(n)))
	logDet := func(a table) (float64, float64) { return mat.LogDet(mat.NewDense(n, n, a.at)) }

	s, entries := t.block("Symmetric", n, n, heavy)
	var cholesky linalg.Cholesky[F]
	t.must(cholesky.Factor(t.Context(), s.(*linalg.Symmetric[F])))
	u := tableOf(cholesky.U())
	t.equal("UᵀU", u.transposed().times(u), entries)
	t.solves("Cholesky", &cholesky, entries)
	if want, _ := logDet(entries); !check.Near(cholesky.LogDet(), want, check.Tolerance[F]()) {
		t.Fatalf("Cholesky's determinant: got %g, want %g", cholesky.LogDet(), want)
	}

	_, dominant := t.block("Dense", n, n, heavy)
	order := t.rng.Perm(n)
	entries = tabulate(n, n, func(i, j int) float64 { return dominant.entry(order[i], j) })
	var lu linalg.LU[F]
	t.must(lu.Factor(t.Context(), linalg.DenseOf[F](mat.NewDense(n, n, entries.at))))
	t.solves("LU", &lu, entries)
	got, sign := lu.LogDet()
	if want, wantSign := logDet(entries); !check.Near(got, want, check.Tolerance[F]()) || sign != wantSign {
		t.Fatalf("LU's determinant: got %g·e^%g, want %g·e^%g", sign, got, wantSign, want)
	}

	m := n + t.size(30)
	tall, entries := t.block("Dense", m, n, heavy)
	var qr linalg.QR[F]
	t.must(qr.Factor(t.Context(), tall))
	q := tableOf(qr.Q())
	t.equal("QᵀQ", q.transposed().times(q), eye(n))
	t.equal("QR", q.times(tableOf(qr.R())), entries)
	b := t.tuple(t.size(10), m)
	t.equal("the fit's projection", tupleTable(qr.LeastSquares(b)).times(entries.transposed()).times(q), tupleTable(b).times(q))
	b = t.tuple(t.size(10), n)
	shortest := tupleTable(qr.LeastNorm(b))
	t.equal("Aᵀ times the shortest solution", shortest.times(entries), tupleTable(b))
	t.equal("the shortest solution's projection", shortest.times(q).times(q.transposed()), shortest)
}

type (
	block  = linalg.Block[float64]
	blocks = [][]linalg.Block[float64]
)

func dense(rows int, data ...float64) block { return linalg.NewDense(rows, len(data)/rows, data) }

func checkSolves(t *testing.T, a block) {
	t.Helper()
	n, _ := a.Dims()
	want := check.Random[float64](check.Source(1), n)
	got, err := linalg.Solve(t.Context(), a, linalg.MulVec(a, want))
	if err != nil {
		t.Fatal(err)
	}
	for i := range want {
		if !check.Near(got[i], want[i], 1e-9) {
			t.Fatalf("entry %d: got %g, want %g", i, got[i], want[i])
		}
	}
}

func TestStructureGivesWayWhereItWouldMislead(t *testing.T) {
	one := dense(1, 1)
	for name, a := range map[string]block{
		"zero corner":   linalg.NewGrid(blocks{{nil, one}, {one, one}}),
		"tiny corner":   linalg.NewGrid(blocks{{dense(1, 1e-30), one}, {one, one}}),
		"uneven grid":   linalg.NewGrid(blocks{{dense(2, 1, 2), dense(2, 3, 4)}}),
		"singular base": linalg.NewLowRank(linalg.NewDiagonal([]float64{0, 1}), dense(2, 1, 1), dense(1, 1, 1)),
		"tiny base":     linalg.NewLowRank(linalg.NewDiagonal([]float64{1e-13, 1}), dense(2, 1, 1), dense(1, 1, 1)),
		"indefinite":    linalg.NewSymmetric(2, []float64{0, 1, 1, 0}),
		"sparse swap":   linalg.SparseOf[float64](dense(2, 0, 1, 1, 0)),
	} {
		t.Run(name, func(t *testing.T) { checkSolves(t, a) })
	}
}

func TestLargeBlocksAreNeverExpanded(t *testing.T) {
	const n = 30000
	rng := check.Source(1)
	var is, js []int
	for i := range n {
		is, js = append(is, i, i), append(js, i, i+1)
	}
	band := linalg.NewSparse(sparse.FromTriplets(n, n+1, is, js, slices.Repeat([]float64{2, 1}, n)))
	thin := linalg.NewDense(n, 3, check.Random[float64](rng, 3*n))
	saddle := linalg.NewGrid(blocks{{linalg.NewIdentity(n+1, 2.0), linalg.Transpose(band)}, {band, nil}})
	for name, a := range map[string]block{
		"update":        linalg.NewLowRank(linalg.NewIdentity(n, 3.0), thin, linalg.Transpose(thin)),
		"saddle":        saddle,
		"sparse saddle": linalg.SparseOf[float64](saddle),
	} {
		t.Run(name, func(t *testing.T) { checkSolves(t, a) })
	}
	lopsided := linalg.Add(linalg.NewIdentity(n, 3.0), linalg.NewSparse(sparse.FromTriplets(n, n, []int{0}, []int{1}, []float64{1})))
	if _, err := linalg.Factor(t.Context(), lopsided); err == nil {
		t.Error("no error for a large sparse block that is not symmetric")
	}
}

func TestSingularBlocksAreErrors(t *testing.T) {
	one, singular := dense(1, 1), dense(3, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
	column := dense(3, 0.1, 0.7, 0.3)
	for name, a := range map[string]block{
		"zero":       linalg.NewZero[float64](2, 2),
		"identity":   linalg.NewIdentity(2, 0.0),
		"diagonal":   linalg.NewDiagonal([]float64{1, 0}),
		"dense":      singular,
		"NaN":        dense(2, 1, math.NaN(), 0, 1),
		"symmetric":  linalg.SymmetricOf[float64](linalg.Mul(column, linalg.Transpose(column))),
		"triangular": linalg.NewTriangular(2, mat.Lower, []float64{1, 0, 1, 0}),
		"sparse":     linalg.SparseOf[float64](dense(2, 1, 1, 1, 1)),
		"update":     linalg.NewLowRank(one, one, dense(1, -1)),
		"grid":       linalg.NewGrid(blocks{{one, one}, {one, one}}),
	} {
		if _, err := linalg.Inverse(t.Context(), a); !errors.As(err, new(*kernel.PivotError)) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	err := new(linalg.QR[float64]).Factor(t.Context(), singular)
	if pivot, ok := errors.AsType[*kernel.PivotError](err); !ok || pivot.Index != 2 {
		t.Errorf("QR: got %v", err)
	}
}

func TestFactorStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	a := dense(2, 2, 1, 1, 2)
	for _, b := range []block{a, linalg.SymmetricOf[float64](a), linalg.SparseOf[float64](a), linalg.NewLowRank(a, a, a)} {
		if _, err := linalg.Factor(ctx, b); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", kindOf(b), err)
		}
	}
}
