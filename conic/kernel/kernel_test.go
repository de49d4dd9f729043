package kernel

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/integrate/quad"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
	"github.com/imrt-planner/imrt-planner/conic/internal/jordan"
	"github.com/imrt-planner/imrt-planner/internal/collection"
)

func TestKernelsMatchTheirDefinitions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := math.Exp(rapid.Float64Range(-3, 4).Draw(t, "log t"))
		p, q, sigma := rapid.Float64Range(0, 1).Draw(t, "p"), rapid.Float64Range(1.01, 5).Draw(t, "q"), rapid.Float64Range(1, 8).Draw(t, "sigma")
		const e = math.E
		square, growth, wall := (x*x-1)/2, (math.Pow(x, 1+p)-1)/(1+p), (math.Pow(x, 1-q)-1)/(q-1)
		// The integral of ψ₆, with ξ = exp(u·log t).
		integral := math.Log(x) * quad.Fixed(func(u float64) float64 { return math.Exp(math.Pow(x, -u)-1) * math.Pow(x, u) }, 0, 1, 80, nil, 0)
		for i, k := range []struct {
			Function
			want float64
		}{
			{Psi1(), square - math.Log(x)},
			{Psi2(q), square + wall/q - (q-1)/q*(x-1)},
			{Psi3(), square + (e-1)*(e-1)/e/(math.Exp(x)-1) - (e-1)/e},
			{Psi4(), (x - 1/x) * (x - 1/x) / 2},
			{Psi5(), square + math.Exp(1/x-1) - 1},
			{Psi6(), square - integral},
			{Psi7(q), square + wall},
			{Psi8(q), x - 1 + wall},
			{Psi9(p), growth - math.Log(x)},
			{Psi10(p, q), growth + wall},
			{Finite(p, sigma), growth + (math.Exp(sigma*(1-x))-1)/sigma},
		} {
			settings := &fd.Settings{Formula: fd.Central, Step: 1e-6 * x}
			for order, pair := range [][2]float64{
				{k.Value(x), k.want}, {k.Slope(x), fd.Derivative(k.Value, x, settings)}, {k.Curvature(x), fd.Derivative(k.Slope, x, settings)},
			} {
				if tolerance := []float64{1e-11, 1e-7, 1e-7}[order]; !scalar.EqualWithinAbsOrRel(pair[0], pair[1], tolerance, tolerance) {
					t.Fatalf("kernel %d, derivative %d at %g: %g, want %g", i+1, order, x, pair[0], pair[1])
				}
			}
			if err := (Method{Kernel: k.Function}).Validate(); err != nil {
				t.Fatalf("kernel %d: %v", i+1, err)
			}
		}
	})
}

func TestExponentialKernelsDoNotOverflow(t *testing.T) {
	for i, k := range []Function{Psi3(), Psi5(), Psi6()} {
		last := math.Inf(1)
		for x := 1e-60; x < 1e60; x *= 1.3 {
			value := k.Value(x)
			if !(math.Abs(value)+math.Abs(k.Slope(x))+k.Curvature(x) < math.Inf(1)) || x < 1 && value > last {
				t.Fatalf("kernel %d at %g: %g after %g, with the derivatives %g and %g", i, x, value, last, k.Slope(x), k.Curvature(x))
			}
			last = value
		}
	}
}

// shifted has its minimum in the wrong place.
type shifted struct{ Function }

func (k shifted) Slope(t float64) float64 { return k.Function.Slope(2 * t) }

func TestAFunctionThatIsNoKernelIsRefused(t *testing.T) {
	if _, err := (Method{Kernel: shifted{Psi1()}}).Solve(t.Context(), &conic.Problem{}, conic.Settings{}); err == nil {
		t.Error("no error")
	}
}

// The paper's theorem 2.3.9: the default step α lowers Ψ by at least αδ².
func TestDefaultStepGainsWhatIsProven(t *testing.T) {
	for _, c := range collection.List(t, "netlib/afiro", "sdplib/truss1") {
		p, err := format.Read(c.Path)
		if err != nil {
			t.Fatal(err)
		}
		for i, k := range []Function{Psi1(), Psi2(2), Psi3(), Psi4(), Psi5(), Psi6(), Psi7(2), Psi8(2), Psi9(0.5), Psi10(0.5, 2)} {
			_, err := driver.Run(t.Context(), p, conic.Settings{}, 100, func(s *driver.Session) error {
				r := newRun(Method{Kernel: k, Theta: 0.3, DefaultStep: true}, jordan.NewNewton(s, jordan.NT))
				for step := 0.0; r.Observe(r.X, step); r.X.Add(step, r.direction.Vector) {
					if err := r.findDirection(); err != nil {
						return err
					}
					step = r.step()
					if gain, delta := r.proximity(r.rootMu)-r.proximityAfter(step), r.delta(); step != r.defaultStep() || gain < step*delta*delta {
						t.Fatalf("%s, kernel %d: a step of %g gains %g at δ = %g", c.Name, i+1, step, gain, delta)
					}
				}
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestNoUpdateIsTooSmallOrTooLarge(t *testing.T) {
	c := collection.List(t, "netlib/afiro")[0]
	p, err := format.Read(c.Path)
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range []Method{{Theta: 1e-300}, {Theta: 1 - 1e-12}, {Tau: 1e6}, {Tau: 1e-6}, {Kernel: Psi7(100)}, {Kernel: Finite(1, 100)}} {
		if r, err := m.Solve(t.Context(), p, conic.Settings{}); err != nil || r.Status != conic.Optimal || c.Error(r.Objective) > 1e-6 {
			t.Errorf("%+v: %v at %g after %d iterations, %v", m, r.Status, r.Objective, r.Iterations, err)
		}
	}
}
