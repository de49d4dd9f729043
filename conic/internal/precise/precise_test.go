package precise

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/planted"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

func TestNumbersKeepWhatAFloatLoses(t *testing.T) {
	const small = 0x1p-40
	if got := exact(1 + small).times(exact(1 - small)).plus(exact(-1)); got.hi != -small*small {
		t.Errorf("(1 + ε)(1 − ε) − 1 is %v, want %v", got, -small*small)
	}
	if got := exact(3).inverse().scaled(3).plus(exact(-1)); math.Abs(got.hi) > 1e-31 {
		t.Errorf("3/3 − 1 is %v", got)
	}
}

// The two equations are the same, the last variable is in no cone, and the
// orthant's weights are so far apart that GᵀWG is singular in float64.
func TestSolvesTheNewtonEquations(t *testing.T) {
	const n, rows = 6, 2 + 3 + 4 + 3 + 12
	random := rand.New(rand.NewPCG(1, 2))
	p := &conic.Problem{
		C: make([]float64, n), H: make([]float64, rows),
		Cones: []cone.Batch{cone.Zero(2), cone.Orthant(3), cone.SecondOrder(4, 1), cone.Exponential(1), cone.Semidefinite(3, 2)},
	}
	for j := range n {
		column := planted.Normal(random, rows)
		if column[1] = column[0]; j == n-1 {
			column = column[:2]
		}
		for i, v := range column {
			p.G = append(p.G, conic.Entry{Row: i, Col: j, Value: v})
		}
	}
	product, system := cone.NewProduct(p.Cones), New(p.Matrix(), p.Cones)
	s, z := planted.Normal(random, rows), make([]float64, rows)
	product.Centre(s, z, 1, 1)
	product.Centre(planted.Normal(random, rows), z, 1, 1)
	s[2], z[2] = 1e-9, 1e9
	if !product.Scale(s, z) {
		t.Fatal("the pair is not interior")
	}
	e := &conic.Equation{BY: planted.Normal(random, n), BZ: planted.Normal(random, rows), Y: make([]float64, n)}
	e.BZ[1] = e.BZ[0]
	vec.Make(rows, &e.Z, &e.GY)
	if err := system.Factor(t.Context(), product.Scalings(), 0); err != nil {
		t.Fatal(err)
	}
	if err := system.Solve(t.Context(), e); err != nil {
		t.Fatal(err)
	}
	same := func(what string, got, want []float64) {
		if !floats.EqualApprox(got, want, 1e-10) {
			t.Errorf("%s is %v, want %v", what, got, want)
		}
	}
	gtz, gy := make([]float64, n), make([]float64, rows)
	system.MulGT(gtz, e.Z)
	same("Gᵀz", gtz, e.BY)
	system.MulG(gy, e.Y)
	same("Gy", e.GY, gy)
	for _, w := range product.Scalings() {
		part := e.Z[w.Offset:][:w.Len()]
		w.MulInverse(part, part)
	}
	same("Gy − W⁻¹z", floats.SubTo(gy, gy, e.Z), e.BZ)

	ds, dz, want := planted.Normal(random, rows), planted.Normal(random, rows), make([]float64, rows)
	product.SecondOrderTerm(want, s, ds, dz)
	got := slices.Clone(want)
	clear(got[rows-12:])
	system.SecondOrderTerm(got, ds, dz)
	same("the second-order term", got, want)
}
