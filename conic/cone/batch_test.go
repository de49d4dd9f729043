package cone_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/planted"
)

func ExamplePacked() {
	// The matrix [2 1; 1 2] is positive definite, and [2 3; 3 2] is not.
	batch := cone.Semidefinite(2, 1)
	for _, corner := range []float64{1, 3} {
		v := []float64{2, 0, 2}
		index, factor := cone.Packed(1, 0)
		v[index] = factor * corner
		fmt.Println(batch.Outside(v, 0) < 0)
	}
	// Output:
	// true
	// false
}

func TestConesHoldTheirBoundaryAndNoMore(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for _, b := range planted.Cones {
		b.Count = 1
		for range 20 {
			s, z := planted.Boundary(random, b)
			if b.Outside(s, 1e-9) >= 0 || b.OutsideDual(z, 1e-7) >= 0 || math.Abs(floats.Dot(s, z)) > 1e-9 {
				t.Fatalf("%v: %v and %v are not complementary points of the cone and its dual", b.Kind, s, z)
			}
			// Each point is the other's inward normal.
			if floats.Norm(z, 2) > 0 && b.Outside(plus(s, -0.01, z), 1e-9) < 0 {
				t.Fatalf("%v: a point beyond %v passed", b.Kind, s)
			}
			if floats.Norm(s, 2) > 0 && b.OutsideDual(plus(z, -0.01, s), 1e-9) < 0 {
				t.Fatalf("%v: a dual point beyond %v passed", b.Kind, z)
			}
			if s[0] = math.NaN(); b.Outside(s, 1e-9) < 0 {
				t.Fatalf("%v holds a NaN", b.Kind)
			}
		}
	}
}

type wrongDegree struct{ planted.MaxNorm }

func (wrongDegree) Degree() float64 { return 2 }

func TestValidateNamesTheFault(t *testing.T) {
	for want, b := range map[string]cone.Batch{
		"-1 orthant cones":         cone.Orthant(-1),
		"dimension 0":              cone.SecondOrder(0, 1),
		"cannot have dimension 1":  cone.Rotated(1, 1),
		"cannot have dimension 4":  {Kind: cone.KindSemidefinite, Dim: 4, Count: 1},
		"cannot have dimension 2":  cone.GeneralPower([]float64{1, 1, 1}, 2, 1),
		"not at 1":                 cone.Power(1, 1),
		"not at NaN":               cone.DualPower(math.NaN(), 1),
		"weights must be positive": cone.GeneralPower([]float64{1, -1}, 3, 1),
		"p ≥ 1":                    cone.PNorm(0.5, 3, 1),
		"needs a barrier":          {Kind: cone.KindCustom, Dim: 3, Count: 1},
		"not homogeneous":          cone.Custom(wrongDegree{3}, 1),
		"unknown kind":             {Dim: 1},
	} {
		if err := b.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
