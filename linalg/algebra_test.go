package linalg_test

import (
	"cmp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

func TestEveryKind(t *testing.T) { everywhere(t, everyKind[float32], everyKind[float64]) }

func everyKind[F linalg.Float](t trial[F]) {
	for _, kind := range kinds {
		rows := t.size(70)
		cols := t.sizeFor(kind, rows, 70)
		b, want := t.block(kind, rows, cols, 0)
		t.is(kind, b, kind, want)
		t.is(kind+".T", b.T(), "", want.transposed())

		k := t.size(6)
		x, y := t.tuple(k, cols), t.tuple(k, rows)
		before := tupleTable(y)
		b.AddMul(y, -0.5, blas.NoTrans, x)
		t.equal(kind+" times vectors", tupleTable(y), before.plus(-0.5, tupleTable(x).times(want.transposed())))
		y, before = t.tuple(k, rows), tupleTable(x)
		b.AddMul(x, 2, blas.Trans, y)
		t.equal(kind+"ᵀ times vectors", tupleTable(x), before.plus(2, tupleTable(y).times(want)))

		same := cmp.Or(map[string]string{"foreign": "Dense"}[kind], kind)
		flipped := cmp.Or(map[string]string{"Upper": "Lower", "Lower": "Upper"}[kind], same)
		t.is("3·"+kind, linalg.Scale(3, b), same, want.plus(2, want))
		t.is(kind+"ᵀ", linalg.Transpose(b), flipped, want.transposed())
		t.is("dense "+kind, linalg.DenseOf[F](b), "Dense", want)
		t.is("sparse "+kind, linalg.SparseOf[F](b), "Sparse", want)
		t.is("float64 "+kind, linalg.DenseOf[float64](b), "Dense", want)
		t.is(kind+" afterwards", b, kind, want)
	}
}

// keptKind is the kind that a sum or product must have, or "" where that depends
// on a grid's parts.
func keptKind(a, b string, product bool) string {
	either := func(kind string) bool { return a == kind || b == kind }
	both := func(allowed ...string) bool {
		allowed = append(allowed, "Zero", "Identity", "Diagonal")
		return slices.Contains(allowed, a) && slices.Contains(allowed, b)
	}
	switch {
	case either("Zero") && (product || a == b):
		return "Zero"
	case either("LowRank"):
		return "LowRank"
	case both() && either("Diagonal"):
		return "Diagonal"
	case both():
		return "Identity"
	case both("Symmetric") && product && !either("Identity"):
		return "Dense"
	}
	for _, kind := range []string{"Grid", "Sparse", "Symmetric", "Upper", "Lower"} {
		if both(kind) {
			return kind
		}
	}
	if either("Grid") && either("Sparse") {
		return ""
	}
	return "Dense"
}

func TestEveryPair(t *testing.T) { everywhere(t, everyPair[float32], everyPair[float64]) }

func everyPair[F linalg.Float](t trial[F]) {
	const most = 10
	n := t.size(most)
	for _, left := range kinds {
		for _, right := range kinds {
			a, first := t.block(left, t.sizeFor(left, n, most), n, 0)
			b, second := t.block(right, n, t.sizeFor(right, n, most), 0)
			t.is(left+"·"+right, linalg.Mul(a, b), keptKind(left, right, true), first.times(second))

			cols := min(t.sizeFor(left, n, most), n)
			if slices.Contains(squareKinds, right) {
				cols = n
			}
			a, first = t.block(left, n, cols, 0)
			b, second = t.block(right, n, cols, 0)
			t.is(left+"+"+right, linalg.Add(a, b), keptKind(left, right, false), first.plus(1, second))
			t.is(left+" afterwards", a, left, first)
			t.is(right+" afterwards", b, right, second)
		}
	}
}

func TestGridsThatAreCutDifferentlyStaySparse(t *testing.T) {
	d := func(values ...float64) linalg.Block[float64] { return linalg.NewDiagonal(values) }
	a := linalg.NewGrid([][]linalg.Block[float64]{{d(1), nil}, {nil, d(2, 3)}})
	b := linalg.NewGrid([][]linalg.Block[float64]{{d(4, 5), nil}, {nil, d(6)}})
	if sum := linalg.Add(a, b); kindOf(sum) != "Sparse" || !mat.Equal(sum, d(5, 7, 9)) {
		t.Errorf("the sum is the %s\n%v", kindOf(sum), mat.Formatted(sum))
	}
	if product := linalg.Mul(a, b); kindOf(product) != "Sparse" || !mat.Equal(product, d(4, 10, 18)) {
		t.Errorf("the product is the %s\n%v", kindOf(product), mat.Formatted(product))
	}
}

func TestWrongShapesPanic(t *testing.T) {
	type blocks = [][]linalg.Block[float64]
	square, wide := linalg.NewIdentity(2, 1.0), linalg.NewDense[float64](2, 3, nil)
	for name, call := range map[string]func(){
		"data":       func() { linalg.NewDense(2, 2, []float64{1}) },
		"sum":        func() { linalg.Add(square, wide) },
		"product":    func() { linalg.Mul(wide, square) },
		"vector":     func() { linalg.MulVec(wide, []float64{1, 2}) },
		"index":      func() { square.At(2, 2) },
		"update":     func() { linalg.NewLowRank(square, wide, wide) },
		"grid":       func() { linalg.NewGrid(blocks{{square}, {wide}}) },
		"empty line": func() { linalg.NewGrid(blocks{{square, nil}}) },
		"sparse":     func() { linalg.NewSparse(&sparse.CSC[float64]{Rows: 1, Cols: 1}) },
		"factor":     func() { _, _ = linalg.Factor(t.Context(), wide) },
		"wide QR":    func() { _ = new(linalg.QR[float64]).Factor(t.Context(), wide) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if _, ok := recover().(string); !ok {
					t.Error("no panic with a message")
				}
			}()
			call()
		})
	}
}
