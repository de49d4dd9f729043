package smooth_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
	"github.com/imrt-planner/imrt-planner/internal/cheng"
)

func eachMethod(t *testing.T, test func(t *testing.T, method smooth.Method)) {
	t.Run("self-dual", func(t *testing.T) { test(t, smooth.SelfDual) })
	t.Run("primal-dual", func(t *testing.T) { test(t, smooth.PrimalDual) })
	t.Run("barrier", func(t *testing.T) { test(t, smooth.Barrier) })
}

// lagrangian returns the value and the gradient of weight·f₀ + Σ zᵢfᵢ + z·(Ax − b).
func lagrangian(p *smooth.Problem, weight float64, z, x vector) (value float64, gradient vector) {
	gradient, weights := make(vector, p.N), append(vector{weight}, z...)
	for i, f := range append([]smooth.Function{p.Objective}, p.Constraints...) {
		variables := f.Variables
		for j := 0; f.Variables == nil && j < p.N; j++ {
			variables = append(variables, j)
		}
		local, slopes := make(vector, len(variables)), make(vector, len(variables))
		for k, j := range variables {
			local[k] = x[j]
		}
		value += weights[i] * f.Value(local)
		f.Gradient(slopes, local)
		for k, j := range variables {
			gradient[j] += weights[i] * slopes[k]
		}
	}
	z = z[len(p.Constraints):]
	for _, e := range p.A {
		value, gradient[e.Col] = value+z[e.Row]*e.Value*x[e.Col], gradient[e.Col]+z[e.Row]*e.Value
	}
	return value - floats.Dot(z, p.B), gradient
}

// check compares a method's answer with the known one, and recomputes its evidence.
func check(t *testing.T, name string, method smooth.Method, k known) *conic.Result {
	t.Helper()
	var settings conic.Settings
	if k.start != nil {
		settings.Start = &conic.Point{Y: k.start}
	}
	p := k.problem
	r, err := method(t.Context(), p, settings)
	if err != nil || r.Status != k.status {
		t.Fatalf("%s: got %+v, want %v: %v", name, r, k.status, err)
	}
	if r.Status == conic.Unbounded {
		if fall := p.Objective.Value(r.Y); math.Abs(fall+1) > 1e-9 {
			t.Errorf("%s: the objective changes by %g along %g", name, fall, r.Y)
		}
		return r
	}
	if slices.ContainsFunc(r.Z[:len(p.Constraints)], func(z float64) bool { return z < 0 }) {
		t.Errorf("%s: a multiplier of %g is negative", name, r.Z)
	}
	if r.Status == conic.Infeasible {
		if value, g := lagrangian(p, 0, r.Z, r.Y); math.Abs(value-floats.Dot(g, r.Y)-1) > 1e-3 || floats.Norm(g, 2) > 1e-7 {
			t.Errorf("%s: the proof has the value %g and the gradient %g", name, value, g)
		}
		return r
	}
	bound, g := lagrangian(p, 1, r.Z, r.Y)
	_, costs := lagrangian(p, 1, make(vector, len(r.Z)), r.Y)
	size := max(1, math.Abs(r.Objective))
	if math.Abs(r.Objective-k.optimum) > 1e-7*size || math.Abs(r.Objective-bound) > 1e-7*size || floats.Norm(g, 2) > 1e-6*(1+floats.Norm(costs, 2)) {
		t.Errorf("%s: got %.10g with the bound %.10g and the gradient %g, want %.10g", name, r.Objective, bound, g, k.optimum)
	}
	return r
}

func TestKnownAnswers(t *testing.T) {
	eachMethod(t, func(t *testing.T, method smooth.Method) {
		for name, k := range knownAnswers() {
			check(t, name, method, k)
		}
	})
}

func TestPlantedAnswers(t *testing.T) {
	eachMethod(t, func(t *testing.T, method smooth.Method) {
		for seed := range uint64(150) {
			check(t, fmt.Sprint("seed ", seed), method, planted(rand.New(rand.NewPCG(seed, 1)), seed%3 > 0))
		}
	})
}

func TestChengsProblems(t *testing.T) {
	// The fewest iterations that the thesis reports for each, at any size.
	for number, published := range map[string]int{"4.1": 25, "4.2": 17, "4.3": 30, "4.4": 26, "4.5": 22, "4.6": 26, "5.4": 21, "5.5": 30} {
		p, optimum := cheng.Smooth(number, 40, 9, 1)
		r := check(t, number, smooth.SelfDual, known{p, nil, conic.Optimal, optimum})
		if r.Iterations > published {
			t.Errorf("%s took %d iterations, and %d in the thesis", number, r.Iterations, published)
		}
		check(t, number, smooth.PrimalDual, known{p, nil, conic.Optimal, r.Objective})
		check(t, number, smooth.Barrier, known{p, nil, conic.Optimal, r.Objective})
	}
}

// On this instance the primal-dual iterates come close to the curved boundary far from the optimum.
func TestCentringLeavesABoundary(t *testing.T) {
	p, optimum := cheng.Smooth("4.2", 100, 1, 3)
	check(t, "4.2", smooth.PrimalDual, known{p, nil, conic.Optimal, optimum})
}

func TestSparseProblemsScale(t *testing.T) {
	const n = 5000
	p, optimum := cheng.Smooth("5.5", 8, 0, 1)
	link := p.Constraints[0]
	p = problem(n, smooth.Affine(slices.Repeat(vector{1}, n), 0))
	for j := range n - 1 {
		link.Variables = []int{j, j + 1}
		p.Constraints = append(p.Constraints, link)
	}
	check(t, "a chain", smooth.SelfDual, known{p, nil, conic.Optimal, optimum / 8 * n})
}

func TestBarrierKeepsAFeasibleStartFeasible(t *testing.T) {
	p := problem(2, smooth.Affine(vector{1, 1}, 0), disc(1, 0, 0), disc(1, 1, 0))
	r, err := smooth.Barrier(t.Context(), p, conic.Settings{Start: &conic.Point{Y: vector{0.5, 0.5}}, Monitor: func(it *conic.Iterate) conic.Verdict {
		if floats.Min(it.S) <= 0 {
			t.Errorf("iterate %d has the slacks %g", it.Iteration, it.S)
		}
		return conic.Proceed
	}})
	if err != nil || r.Status != conic.Optimal {
		t.Error(r, err)
	}
}

func TestMonitorLimitAndContext(t *testing.T) {
	p, _ := cheng.Smooth("4.5", 10, 4, 1)
	eachMethod(t, func(t *testing.T, method smooth.Method) {
		run := func(limit int, verdict conic.Verdict, cancels bool) string {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			r, err := method(ctx, p, conic.Settings{MaxIterations: limit, Monitor: func(it *conic.Iterate) conic.Verdict {
				if it.Iteration != 3 {
					return conic.Proceed
				}
				if cancels {
					cancel()
				}
				return verdict
			}})
			return fmt.Sprint(r.Status, r.Iterations, len(r.Y), errors.Is(err, context.Canceled))
		}
		for want, got := range map[string]string{
			"stopped 2 10 false": run(2, conic.Proceed, false), "stopped 3 10 false": run(0, conic.Stop, false),
			"optimal 3 10 false": run(0, conic.Accept, false), "stopped 3 10 true": run(0, conic.Proceed, true),
		} {
			if got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
		if r, err := method(t.Context(), p, conic.Settings{Monitor: func(*conic.Iterate) conic.Verdict { return conic.Reject }}); err != nil || r.Status != conic.Inaccurate {
			t.Errorf("a monitor that rejects everything got %v: %v", r, err)
		}
	})
}

func TestRefusals(t *testing.T) {
	line := smooth.Affine(vector{1}, 0)
	changed := func(change func(*smooth.Function)) *smooth.Problem {
		f := disc(1, 3)
		change(&f)
		return problem(1, line, f)
	}
	eachMethod(t, func(t *testing.T, method smooth.Method) {
		for want, p := range map[string]*smooth.Problem{
			"no variables":                 {},
			"the objective lacks":          {N: 1},
			"not one of the problem's":     changed(func(f *smooth.Function) { f.Variables = []int{1} }),
			"lists a variable twice":       changed(func(f *smooth.Function) { f.Variables = []int{0, 0} }),
			"give a start":                 changed(func(f *smooth.Function) { f.Value = func(vector) float64 { return math.NaN() } }),
			"the gradient of constraint 0": changed(func(f *smooth.Function) { f.Gradient = func(dst, _ vector) { dst[0] = math.NaN() } }),
			"the Hessian of constraint 0":  changed(func(f *smooth.Function) { f.Hessian = func(h *mat.SymDense, _ vector) { h.SetSym(0, 0, math.Inf(1)) } }),
			"its gradient is wrong":        changed(func(f *smooth.Function) { f.Gradient = func(dst, x vector) { dst[0] = 3 - x[0] } }),
			"not convex":                   problem(1, sum(vector{1}, 0, each(square, -1, 0)...), disc(1, 0)),
			"B is not finite":              with(problem(1, line), vector{1, math.NaN()}),
			"outside its 0×1":              {N: 1, Objective: line, A: []conic.Entry{{}}},
		} {
			if r, err := method(t.Context(), p, conic.Settings{}); r != nil || err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v and %v, want %q", r, err, want)
			}
		}
		logarithm := problem(1, sum(vector{1}, 0, each(negativeLog, 1, 0)...))
		if _, err := method(t.Context(), logarithm, conic.Settings{Start: &conic.Point{Y: vector{-1}}}); err == nil || !strings.Contains(err.Error(), "outside the domain of the objective") {
			t.Errorf("a start outside the domain gave %v", err)
		}
	})
}
