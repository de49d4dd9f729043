package method_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/conic/method"
	"github.com/imrt-planner/imrt-planner/internal/collection"
)

// variant is a method with one choice of its options.
type variant struct {
	method.Entry
	label string
	solve conic.Method
	slow  bool // Whether it takes hundreds of iterations even on a small problem.
}

// optionValues lists, for each option, settings that differ from the default.
func optionValues() map[string]map[string]method.Options {
	kernels := map[string]method.Options{"finite": {Kernel: "finite"}}
	for i := 2; i <= 10; i++ {
		kernels[fmt.Sprint("psi", i)] = method.Options{Kernel: fmt.Sprint("psi", i)}
	}
	return map[string]map[string]method.Options{
		"direction": {"hkm": {Direction: "hkm"}, "aho": {Direction: "aho"}},
		"pricing":   {"dantzig": {Pricing: "dantzig"}, "bland": {Pricing: "bland"}, "steepest": {Pricing: "steepest"}},
		"growth":    {"100": {Growth: new(100.0)}},
		"reach":     {"0.6": {Reach: new(0.6)}},
		"kernel":    kernels,
		"p":         {"0": {Kernel: "psi9", P: new(0.0)}, "0, finite": {Kernel: "finite", P: new(0.0)}},
		"q":         {"4": {Kernel: "psi10", Q: new(4.0)}},
		"sigma":     {"6": {Kernel: "finite", Sigma: new(6.0)}},
		"theta":     {"0.5": {Theta: new(0.5)}},
		"tau":       {"20": {Tau: new(20.0)}},
		"update":    {"small": {Update: "small"}},
		"step": {
			"default":         {Step: "default", Theta: new(0.5)},
			"default, small":  {Step: "default", Update: "small", Kernel: "psi6"},
			"default, finite": {Step: "default", Theta: new(0.5), Kernel: "finite"},
		},
	}
}

func variants(t *testing.T) (all []variant) {
	t.Helper()
	values := optionValues()
	for _, e := range method.All() {
		add := func(label string, o method.Options) {
			solve, err := e.With(o)
			if err != nil {
				t.Fatalf("%s: %v", label, err)
			}
			all = append(all, variant{e, label, solve, strings.HasSuffix(e.Name, "short") || o.Step != ""})
		}
		add(e.Name, method.Options{})
		for _, option := range e.Options {
			if len(values[option]) == 0 {
				t.Fatalf("nothing tries the option %s of %s", option, e.Name)
			}
			for value, o := range values[option] {
				add(fmt.Sprintf("%s --%s %s", e.Name, option, value), o)
			}
		}
	}
	return all
}

// check runs a variant, which must either refuse the cones or give the verified answer.
func (v variant) check(t *testing.T, e example, settings conic.Settings) {
	t.Helper()
	seen := 0
	settings.Monitor = func(*conic.Iterate) conic.Verdict { seen++; return conic.Proceed }
	r, err := v.solve(t.Context(), e.problem, settings)
	if refusal := v.Check(e.problem.Cones); refusal != nil {
		if err == nil || !strings.Contains(err.Error(), "nesterov") || !strings.Contains(refusal.Error(), "barrier-pc") {
			t.Errorf("%s on %s: the errors %v and %v do not name the methods to use", v.label, e.name, err, refusal)
		}
		return
	}
	if err != nil {
		t.Errorf("%s on %s: %v", v.label, e.name, err)
		return
	}
	wrong := r.Status == conic.Optimal && math.Abs(r.Objective-e.objective) > 10*settings.Tolerance*max(1, math.Abs(e.objective))
	if r.Status != e.status || wrong {
		t.Errorf("%s on %s: %v at %.9g after %d iterations, want %v at %.9g", v.label, e.name, r.Status, r.Objective, r.Iterations, e.status, e.objective)
	} else if err := conic.Verify(e.problem, r, settings); err != nil {
		t.Errorf("%s on %s: %v", v.label, e.name, err)
	} else if r.Iterations > 0 && seen == 0 {
		t.Errorf("%s on %s: the monitor saw none of %d iterations", v.label, e.name, r.Iterations)
	}
}

func TestEveryMethodOnEveryClass(t *testing.T) {
	for _, v := range variants(t) {
		for _, e := range examples() {
			v.check(t, e, conic.Settings{Tolerance: conic.DefaultTolerance})
		}
	}
}

func TestMethodsFindPlantedAnswers(t *testing.T) {
	all := variants(t)
	for seed := range uint64(plantedProblems) {
		r := planter{rand.New(rand.NewPCG(seed, 8))}
		cones := batches{cone.Zero(r.IntN(3)), cone.Orthant(4 + r.IntN(8))}
		cones = append(cones, []batches{
			nil,
			{cone.SecondOrder(2+r.IntN(5), 2)},
			{cone.Semidefinite(2+r.IntN(3), 1), cone.SecondOrder(3, r.IntN(2))},
			{cone.Exponential(2), cone.Power(0.1+0.8*r.Float64(), 2)},
		}[seed%4]...)
		e := r.plant(cones, 3+r.IntN(3), []conic.Status{conic.Optimal, conic.Infeasible, conic.Unbounded, conic.Optimal, conic.Optimal}[seed%5])
		e.name = fmt.Sprint("seed ", seed)
		for _, v := range all {
			if !v.slow || seed < plantedProblems/5 {
				v.check(t, e, conic.Settings{Tolerance: 1e-7})
			}
		}
	}
}

const plantedProblems = 60

func TestEveryMethodCanBeStopped(t *testing.T) {
	p := planter{rand.New(rand.NewPCG(1, 8))}.plant(batches{cone.Orthant(60)}, 20, conic.Optimal).problem
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, v := range variants(t) {
		r, err := v.solve(t.Context(), p, conic.Settings{MaxIterations: 2})
		if err != nil || r.Status != conic.Stopped || r.Iterations != 2 || len(r.Y) != len(p.C) {
			t.Errorf("%s with a limit of 2: %+v, %v", v.label, r, err)
		}
		r, err = v.solve(t.Context(), p, conic.Settings{Monitor: func(*conic.Iterate) conic.Verdict { return conic.Stop }})
		if err != nil || r.Status != conic.Stopped || r.Iterations > 1 {
			t.Errorf("%s stopped by its monitor: %+v, %v", v.label, r, err)
		}
		if r, err = v.solve(cancelled, p, conic.Settings{}); !errors.Is(err, context.Canceled) || r.Status != conic.Stopped {
			t.Errorf("%s cancelled: %+v, %v", v.label, r, err)
		}
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for _, c := range []struct {
		method  string
		options method.Options
		want    string
	}{
		{"path-pc", method.Options{Direction: "hmk"}, "hkm"},
		{"path-pc", method.Options{Theta: new(0.5)}, "no option theta"},
		{"barrier-long", method.Options{Growth: new(1.0)}, "growth must be above 1"},
		{"barrier-pc", method.Options{Reach: new(1.0)}, "reach must lie between"},
		{"kernel", method.Options{Kernel: "psi11"}, "psi1"},
		{"kernel", method.Options{Q: new(2.0)}, "psi1 has no parameter q"},
		{"kernel", method.Options{Kernel: "psi7", Q: new(1.0)}, "q must be above 1"},
		{"kernel", method.Options{Kernel: "psi9", P: new(math.NaN())}, "p must lie between"},
		{"kernel", method.Options{Kernel: "finite", Sigma: new(0.0)}, "sigma must lie between"},
		{"kernel", method.Options{Theta: new(0.0)}, "theta must be above 0"},
		{"kernel", method.Options{Theta: new(1.0)}, "theta must lie between"},
		{"kernel", method.Options{Theta: new(0.5), Update: "small"}, "choose theta"},
		{"kernel", method.Options{Tau: new(-1.0)}, "tau must be above 0"},
		{"kernel", method.Options{Step: "exact"}, "search"},
	} {
		e, err := method.Find(c.method)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := e.With(c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.method, err, c.want)
		}
	}
}

func TestPathAndKernelOnNetlib(t *testing.T) {
	problems := collection.List(t, "netlib/*")
	solved := map[string]int{"path-pc": 0, "kernel": 0}
	for _, c := range problems {
		p, err := format.Read(c.Path)
		if err != nil {
			t.Fatal(err)
		}
		for name := range solved {
			e, _ := method.Find(name)
			solve, _ := e.With(method.Options{})
			switch r, err := solve(t.Context(), p, conic.Settings{}); {
			case err != nil:
				t.Fatal(err)
			case r.Status == conic.Optimal && c.Error(r.Objective) <= 1e-6:
				solved[name]++
			case r.Status != conic.Inaccurate && r.Status != conic.Stopped:
				t.Errorf("%s calls %s %v at %g", name, c.Name, r.Status, r.Objective)
			}
		}
	}
	for name, count := range solved {
		if count < 62 {
			t.Errorf("%s solves %d of %d", name, count, len(problems))
		}
	}
}
