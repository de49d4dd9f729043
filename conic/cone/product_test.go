package cone_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/planted"
)

// nativeBatches are what the harness tests. A new cone needs only a line here.
var nativeBatches = []cone.Batch{
	cone.Orthant(5),
	cone.SecondOrder(2, 2), cone.SecondOrder(3, 3), cone.SecondOrder(17, 1),
	cone.Semidefinite(2, 3), cone.Semidefinite(5, 2), cone.Semidefinite(50, 1),
	cone.Exponential(4),
	cone.Power(0.5, 3), cone.Power(0.02, 3), cone.Power(0.9, 3),
	cone.Custom(planted.MaxNorm(4), 2),
}

// harness is a product of one batch, with an interior pair that is off the central path.
type harness struct {
	*testing.T
	*cone.Product
	batch  cone.Batch
	random *rand.Rand
	s, z   []float64
}

func forEachCone(t *testing.T, check func(h harness)) {
	for _, b := range nativeBatches {
		t.Run(fmt.Sprintf("%v/%d/%g", b.Kind, b.Dim, b.Alpha), func(t *testing.T) {
			for seed := range uint64(1 + 200/b.Len()) {
				h := harness{T: t, Product: cone.NewProduct([]cone.Batch{b}), batch: b, random: rand.New(rand.NewPCG(seed, 7))}
				h.s, _ = h.central(0.7)
				_, h.z = h.central(1.5)
				check(h)
			}
		})
	}
}

func (h harness) vector() []float64 { return planted.Normal(h.random, h.batch.Len()) }

func (h harness) central(mu float64) (s, z []float64) {
	s, z = h.vector(), h.vector()
	h.Centre(s, z, mu, 1)
	return s, z
}

// of calls a method that fills a vector.
func (h harness) of(method func(dst, v []float64), v []float64) []float64 {
	dst := make([]float64, len(v))
	method(dst, v)
	return dst
}

func (h harness) equal(what string, got, want []float64, tolerance float64) {
	h.Helper()
	if miss := floats.Distance(got, want, 2) / (1 + floats.Norm(want, 2)); !(miss <= tolerance) {
		h.Fatalf("%s is off by %.1e at s = %.4g", what, miss, h.s[:min(len(h.s), 12)])
	}
}

func plus(x []float64, t float64, y []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, t, y)
}

func times(t float64, x []float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), t, x) }

// derivative differentiates f at s along v, by central differences.
func (h harness) derivative(f func(s []float64) []float64, v []float64) []float64 {
	const step = 1e-6
	return times(0.5/step, plus(f(plus(h.s, step, v)), -1, f(plus(h.s, -step, v))))
}

func (h harness) gradient(s []float64) []float64 { return h.of(h.Gradient, s) }

func (h harness) hessianTimes(v []float64) func(s []float64) []float64 {
	return func(s []float64) []float64 {
		if !h.ScaleHessian(s, 1) {
			h.Fatalf("%v is not interior", s)
		}
		return h.of(h.Mul, v)
	}
}

func TestBarriersAreHomogeneous(t *testing.T) {
	forEachCone(t, func(h harness) {
		g, nu := h.gradient(h.s), h.Degree()
		h.equal("s·g", []float64{floats.Dot(h.s, g)}, []float64{-nu}, 1e-10)
		h.equal("F(3s)", []float64{h.Barrier(times(3, h.s))}, []float64{h.Barrier(h.s) - nu*math.Log(3)}, 1e-10)
		h.equal("Hs", h.hessianTimes(h.s)(h.s), times(-1, g), 1e-9)
	})
}

func TestDerivativesMatchDifferences(t *testing.T) {
	forEachCone(t, func(h harness) {
		u, v := h.vector(), h.vector()
		barrier := func(s []float64) []float64 { return []float64{h.Barrier(s)} }
		h.equal("the gradient", []float64{floats.Dot(h.gradient(h.s), v)}, h.derivative(barrier, v), 1e-6)
		hv := h.hessianTimes(v)(h.s)
		h.equal("the Hessian", hv, h.derivative(h.gradient, v), 1e-6)

		// On the central path, Mehrotra's term is the third derivative too.
		want, got := times(-0.5, h.derivative(h.hessianTimes(v), u)), make([]float64, len(v))
		h.Scale(h.s, times(-1, h.gradient(h.s)))
		h.SecondOrderTerm(got, h.s, u, hv)
		h.equal("the second-order term", got, want, 1e-3)
	})
}

func TestCentreFindsTheCentralPair(t *testing.T) {
	forEachCone(t, func(h harness) {
		const mu, ratio = 0.3, 4.0
		s, z := h.vector(), h.vector()
		kept := plus(s, -ratio, z)
		h.Centre(s, z, mu, ratio)
		h.equal("z", z, times(-mu, h.gradient(s)), 1e-9)
		h.equal("s − ratio×z", plus(s, -ratio, z), kept, 1e-2)
		omega, worst := h.Proximity(s, z, mu)
		h.equal("the proximity", []float64{omega, worst}, []float64{0, 1}, 1e-7)
	})
}

func TestProximityMeasuresThroughTheConjugate(t *testing.T) {
	forEachCone(t, func(h harness) {
		// For z = −g(x), F*(z) is −F(x) − ν.
		x, _ := h.central(1)
		z := times(-1, h.gradient(x))
		mu := floats.Dot(h.s, z) / h.Degree()
		omega, worst := h.Proximity(h.s, z, mu)
		h.equal("Ω", []float64{omega}, []float64{h.Barrier(h.s) - h.Barrier(x) + h.Degree()*math.Log(mu)}, 1e-8)
		if omega < 0 || worst < 1 {
			h.Fatalf("the proximities %g and %g are below those of the central path", omega, worst)
		}
		for _, pair := range [][2][]float64{{times(-1, h.s), z}, {h.s, times(-1, z)}} {
			if omega, _ := h.Proximity(pair[0], pair[1], mu); !math.IsInf(omega, 1) || h.Scale(pair[0], pair[1]) {
				h.Fatalf("a pair outside the cones passed, with Ω = %g", omega)
			}
		}
	})
}

func TestScalingsMapSToZ(t *testing.T) {
	forEachCone(t, func(h harness) {
		if !h.Scale(h.s, h.z) {
			h.Fatal("an interior pair was refused")
		}
		u, v := h.vector(), h.vector()
		wu, wv := h.of(h.Mul, u), h.of(h.Mul, v)
		h.equal("Ws", h.of(h.Mul, h.s), h.z, 1e-9)
		h.equal("u·Wv", []float64{floats.Dot(u, wv)}, []float64{floats.Dot(v, wu)}, 1e-9)
		h.equal("W⁻¹Wv", h.of(h.Scalings()[0].MulInverse, wv), v, 1e-8)
		if floats.Dot(v, wv) <= 0 {
			h.Fatal("W is not positive definite")
		}
	})
}

func TestScalingsSurviveTheBoundary(t *testing.T) {
	forEachCone(t, func(h harness) {
		s, z := h.central(1e-7)
		if z = plus(z, 1e-7, h.z); !h.Scale(s, z) {
			h.Fatal("a pair near the boundary was refused")
		}
		h.equal("Ws", h.of(h.Mul, s), z, 1e-4)
	})
}

func TestRootsGiveTheScaling(t *testing.T) {
	forEachCone(t, func(h harness) {
		if h.batch.Kind == cone.KindSemidefinite {
			return
		}
		h.Scale(h.s, h.z)
		w, n, v := h.Scalings()[0], h.batch.Dim, h.vector()
		for k, want := range slices.Collect(slices.Chunk(h.of(h.Mul, v), n)) {
			root, inverse, part := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(n, 1, v[k*n:][:n])
			w.Root(root.RawMatrix().Data, k)
			w.InverseRoot(inverse.RawMatrix().Data, k)
			var weighted, same mat.Dense
			weighted.Product(root.T(), root, part)
			same.Product(inverse, root, part)
			h.equal("RᵀRv", weighted.RawMatrix().Data, want, 1e-10)
			h.equal("R⁻¹Rv", same.RawMatrix().Data, v[k*n:][:n], 1e-10)
		}
	})
}

func TestStepsEndAtTheBoundary(t *testing.T) {
	forEachCone(t, func(h harness) {
		h.Scale(h.s, h.z)
		for _, side := range []struct {
			from    []float64
			maxStep func(v, dv []float64, limit float64) float64
			outside func(v []float64, margin float64) int
		}{{h.s, h.MaxStep, h.batch.Outside}, {h.z, h.MaxDualStep, h.batch.OutsideDual}} {
			d := h.vector()
			step := side.maxStep(side.from, d, 100)
			if side.outside(plus(side.from, 0.995*step, d), 0) >= 0 {
				h.Fatalf("the step %g is too long", step)
			}
			if step < 100 && side.outside(plus(side.from, 1.005*step, d), 0) < 0 {
				h.Fatalf("the step %g is too short", step)
			}
		}
	})
}

func TestRecentreMendsOnlyOutliers(t *testing.T) {
	forEachCone(t, func(h harness) {
		s, z := h.central(1)
		h.Scale(s, z)
		change := make([]float64, len(s))
		h.Recentre(change, s, s, z, 2)
		h.equal("the change of a central pair", change, make([]float64, len(s)), 0)
		if h.batch.Kind != cone.KindSemidefinite {
			// A product of 1 must rise to a tenth of μ.
			h.Recentre(change, s, s, z, 50)
			h.equal("the change of an outlier", change, times(4, z), 1e-8)
		}
	})
}

func TestLargeProductsEqualTheirParts(t *testing.T) {
	batches := []cone.Batch{cone.Zero(7), cone.Orthant(20000), cone.Power(0.3, 1500), cone.SecondOrder(9, 2000)}
	whole, random := cone.NewProduct(batches), rand.New(rand.NewPCG(1, 1))
	s, z := planted.Normal(random, cone.Len(batches)), planted.Normal(random, cone.Len(batches))
	whole.Centre(s, z, 1, 1)
	sum := 0.0
	for _, w := range whole.Scalings() {
		single := w.Batch
		single.Count = 1
		one := cone.NewProduct([]cone.Batch{single})
		for part := range slices.Chunk(s[w.Offset:][:w.Len()], w.Dim) {
			sum += one.Barrier(part)
		}
	}
	if got := whole.Barrier(s); math.Abs(got-sum) > 1e-9*math.Abs(sum) {
		t.Errorf("the barrier is %g, but its parts add up to %g", got, sum)
	}
}
