package simplex_test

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
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/simplex"
)

func variants() (all []simplex.Options) {
	for _, pricing := range []simplex.Pricing{simplex.Steepest, simplex.Dantzig, simplex.Bland} {
		all = append(all, simplex.Options{Pricing: pricing}, simplex.Options{Pricing: pricing, Dual: true})
	}
	return all
}

// program minimises c·y. Each row is g then h; the first are equations gy = h, and the rest say gy ≤ h.
func program(c []float64, equations int, rows ...[]float64) *conic.Problem {
	p := &conic.Problem{C: c, Cones: []cone.Batch{cone.Zero(equations), cone.Orthant(len(rows) - equations)}}
	for i, row := range rows {
		for j, v := range row[:len(c)] {
			p.G = append(p.G, conic.Entry{Row: i, Col: j, Value: v})
		}
		p.H = append(p.H, row[len(c)])
	}
	return p
}

func addRow(p *conic.Problem, h float64, entries ...conic.Entry) {
	for _, e := range entries {
		p.G = append(p.G, conic.Entry{Row: len(p.H), Col: e.Col, Value: e.Value})
	}
	p.H, p.Cones = append(p.H, h), append(p.Cones, cone.Orthant(1))
}

func nonNegative(p *conic.Problem) *conic.Problem {
	for j := range p.C {
		addRow(p, 0, conic.Entry{Col: j, Value: -1})
	}
	return p
}

// solve checks the status, and the result against the problem's data.
func solve(t rapid.TB, p *conic.Problem, options simplex.Options, want conic.Status) *simplex.Result {
	t.Helper()
	r, err := simplex.Solve(context.Background(), p, conic.Settings{}, options)
	if err != nil {
		t.Fatal(err)
	}
	if err := conic.Verify(p, &r.Result, conic.Settings{}); err != nil || r.Status != want {
		t.Fatalf("%+v: %v, want %v: %v", options, r.Status, want, err)
	}
	if want == conic.Optimal {
		checkBasis(t, p, r)
	}
	return r
}

func checkBasis(t rapid.TB, p *conic.Problem, r *simplex.Result) {
	t.Helper()
	if n := len(r.Basis.Rows) + len(r.Basis.Variables); n != len(p.C) {
		t.Fatalf("the basis has %d equations for %d variables", n, len(p.C))
	}
	for i, z := range r.Z {
		if _, tight := slices.BinarySearch(r.Basis.Rows, i); tight && r.S[i] > 1e-9*(1+floats.Norm(r.Y, 1)) || !tight && z != 0 {
			t.Fatalf("row %d, tight: %v, has slack %g and multiplier %g", i, tight, r.S[i], z)
		}
	}
}

func checkObjective(t rapid.TB, r *simplex.Result, want float64) {
	t.Helper()
	if !(math.Abs(r.Objective-want) <= 1e-8*max(1, math.Abs(want))) {
		t.Fatalf("the objective is %.12g, want %.12g", r.Objective, want)
	}
}

func kleeMinty(n int) *conic.Problem {
	c, rows := make([]float64, n), make([][]float64, n)
	for i := range n {
		c[i], rows[i] = -math.Exp2(float64(n-1-i)), make([]float64, n+1)
		for j := range i {
			rows[i][j] = math.Exp2(float64(i - j + 1))
		}
		rows[i][i], rows[i][n] = 1, math.Pow(5, float64(i+1))
	}
	return nonNegative(program(c, 0, rows...))
}

// assignment matches n workers to n jobs at costs i·j, which is least in reverse order. Every vertex is degenerate.
func assignment(n int) (p *conic.Problem, optimum float64) {
	p = &conic.Problem{H: slices.Repeat([]float64{1}, 2*n), Cones: []cone.Batch{cone.Zero(2 * n)}}
	for i := range n {
		for j := range n {
			p.G = append(p.G, conic.Entry{Row: i, Col: len(p.C), Value: 1}, conic.Entry{Row: n + j, Col: len(p.C), Value: 1})
			p.C = append(p.C, float64(i*j))
		}
		optimum += float64(i * (n - 1 - i))
	}
	return nonNegative(p), optimum
}

func TestKnownAnswers(t *testing.T) {
	type row = []float64
	matching, leastCost := assignment(30)
	maximum := program(row{1, 1}, 0, row{1, 2, 4}, row{3, 1, 6}, row{9, 9, 0})
	maximum.Maximise, maximum.Constant, maximum.Cones = true, 10, []cone.Batch{cone.Orthant(2), cone.Free(1)}
	for name, c := range map[string]struct {
		problem   *conic.Problem
		status    conic.Status
		objective float64
	}{
		"Beale's cycle": {nonNegative(program(row{-0.75, 150, -0.02, 6}, 0,
			row{0.25, -60, -0.04, 9, 0}, row{0.5, -90, -0.02, 3, 0}, row{0, 0, 1, 0, 1})), conic.Optimal, -0.05},
		"Kuhn's cycle": {nonNegative(program(row{-2, -3, 1, 12}, 0,
			row{-2, -9, 1, 9, 0}, row{1.0 / 3, 1, -1.0 / 3, -2, 0}, row{2, 3, -1, -12, 2})), conic.Optimal, -2},
		"Hall and McKinnon's cycle": {nonNegative(program(row{-2.3, -2.15, 13.55, 0.4}, 0,
			row{0.4, 0.2, -1.4, -0.2, 0}, row{-7.8, -1.4, 7.8, 0.4, 0})), conic.Unbounded, 0},
		"Klee and Minty's cube":      {kleeMinty(10), conic.Optimal, -math.Pow(5, 10)},
		"assignment":                 {matching, conic.Optimal, leastCost},
		"maximum with a free row":    {maximum, conic.Optimal, 12.8},
		"nothing":                    {&conic.Problem{Constant: 3}, conic.Optimal, 3},
		"no rows":                    {program(row{0, 1}, 0), conic.Unbounded, 0},
		"no variables":               {program(nil, 1, row{0}, row{2}), conic.Optimal, 0},
		"bounds alone":               {program(row{1, -1}, 0, row{-2, 0, 4}, row{-1, 0, 5}, row{0, 3, 6}), conic.Optimal, -4},
		"a range":                    {program(row{1, 1}, 1, row{1, -1, 0}, row{1, 1, 5}, row{-1, -1, -2}), conic.Optimal, 2},
		"a line of optima":           {program(row{1, 1}, 0, row{-1, -1, -3}), conic.Optimal, 3},
		"dependent equations":        {nonNegative(program(row{1, 2}, 3, row{1, 1, 1}, row{1, 1, 1}, row{3, 3, 3})), conic.Optimal, 1},
		"bounds crossed by rounding": {program(row{1}, 0, row{1, 0.3}, row{-1, -math.Nextafter(0.3, 1)}), conic.Optimal, 0.3},
		"huge and tiny units":        {nonNegative(program(row{-1e-9, -2e9}, 0, row{1e-3, 1e15, 1e6})), conic.Optimal, -2},
		"a small cost among large":   {nonNegative(program(row{1e6, 1e6, -1e-4}, 0, row{1, 1, 1, 1e4})), conic.Optimal, -1},
		"a bound beyond range":       {program(row{1}, 0, row{1e-200, 1e200}, row{-1, 2}), conic.Optimal, -2},
		"crossed bounds":             {program(row{1}, 0, row{1, 1}, row{-1, -2}), conic.Infeasible, 0},
		"a crossed range":            {program(row{1, 0}, 0, row{1, 1, 1}, row{-1, -1, -1.000001}), conic.Infeasible, 0},
		"an empty row":               {program(row{1}, 0, row{0, -1}), conic.Infeasible, 0},
		"both infeasible":            {nonNegative(program(row{-1, -1}, 0, row{1, -1, -1}, row{-2, 2, -1})), conic.Infeasible, 0},
	} {
		t.Run(name, func(t *testing.T) {
			for _, options := range variants() {
				checkObjective(t, solve(t, c.problem, options, c.status), c.objective)
			}
		})
	}
}

// planted draws a degenerate program with bounds, ranges and free variables, around a known answer of the given status.
func planted(random *rand.Rand, status conic.Status) (p *conic.Problem, optimum float64) {
	n, equations := 1+random.IntN(12), random.IntN(4)
	whole := func(size int) float64 { return float64(random.IntN(2*size+1) - size) }
	y, ray, c, combined := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n+1)
	for j := range y {
		y[j], ray[j] = whole(4), whole(1)
	}
	ray[0] = 1
	var rows [][]float64
	for i := range equations + random.IntN(30) {
		row := make([]float64, n+1)
		for range 1 + random.IntN(4) {
			row[random.IntN(n)] = whole(3)
		}
		if i > 0 && random.IntN(6) == 0 {
			floats.ScaleTo(row, -1, rows[i-1])
		}
		if along := floats.Dot(row[:n], ray); status == conic.Unbounded && (along > 0 || i < equations) {
			row[0] -= along
		}
		z := whole(3)
		if row[n] = floats.Dot(row[:n], y); i >= equations && z < 0 {
			row[n], z = row[n]-z, 0
		}
		floats.AddScaled(combined, -z, row)
		rows = append(rows, row)
	}
	copy(c, combined)
	switch status {
	case conic.Infeasible:
		combined[n]--
		rows, c[0] = append(rows, combined), whole(3)
	case conic.Unbounded:
		c[0] -= floats.Dot(c, ray) + 1
	}
	return program(c, equations, rows...), floats.Dot(c, y)
}

func rescale(random *rand.Rand, p *conic.Problem) {
	units := make([]float64, len(p.C)+len(p.H))
	for k := range units {
		units[k] = math.Pow(10, 4*random.Float64()-2)
	}
	floats.Mul(p.C, units[:len(p.C)])
	floats.Mul(p.H, units[len(p.C):])
	for k, e := range p.G {
		p.G[k].Value *= units[e.Col] * units[len(p.C)+e.Row]
	}
}

func TestPlantedAnswers(t *testing.T) {
	for _, status := range []conic.Status{conic.Optimal, conic.Infeasible, conic.Unbounded} {
		t.Run(status.String(), rapid.MakeCheck(func(t *rapid.T) {
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
			p, optimum := planted(random, status)
			if random.IntN(2) == 0 {
				rescale(random, p)
			}
			anyBasis := &simplex.Basis{Rows: random.Perm(len(p.H))[:random.IntN(len(p.H)+1)], Variables: random.Perm(len(p.C))[:random.IntN(len(p.C))]}
			for _, options := range variants() {
				for _, options.Start = range []*simplex.Basis{nil, anyBasis} {
					if r := solve(t, p, options, status); status == conic.Optimal {
						checkObjective(t, r, optimum)
						options.Start = &r.Basis
						if again := solve(t, p, options, status); again.Iterations > 0 {
							t.Fatalf("%d pivots from an optimal basis", again.Iterations)
						}
					}
				}
			}
		}))
	}
}

func TestPricingRulesChooseAsDefined(t *testing.T) {
	// The second variable has the largest cost, and the third the shortest edge for its cost.
	p := nonNegative(program([]float64{-0.8, -1.1, -1}, 0, []float64{1, 1, 1, 1}, []float64{1, 1, 0, 1.2}))
	for pricing, first := range map[simplex.Pricing]int{simplex.Bland: 0, simplex.Dantzig: 1, simplex.Steepest: 2} {
		r, err := simplex.Solve(t.Context(), p, conic.Settings{MaxIterations: 1}, simplex.Options{Pricing: pricing})
		if err != nil || r.Y[first] != 1 {
			t.Errorf("rule %d went to %v: %v", pricing, r.Y, err)
		}
	}
}

func TestMonitorLimitAndContext(t *testing.T) {
	p, _ := assignment(12)
	for _, options := range variants() {
		run := func(ctx context.Context, settings conic.Settings) string {
			r, err := simplex.Solve(ctx, p, settings, options)
			return fmt.Sprint(r.Status, r.Iterations, len(r.Y), errors.Is(err, context.Canceled))
		}
		at := func(iteration int, verdict conic.Verdict) conic.Settings {
			return conic.Settings{Monitor: func(it *conic.Iterate) conic.Verdict {
				if q, _ := conic.Measure(p, it.Point); q != it.Quality {
					t.Errorf("the monitor saw %+v for %+v", it.Quality, q)
				}
				if it.Iteration == iteration || it.Converged {
					return verdict
				}
				return conic.Proceed
			}}
		}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		pivots := solve(t, p, options, conic.Optimal).Iterations
		for want, got := range map[string]string{
			"stopped 3 144 false":                          run(t.Context(), conic.Settings{MaxIterations: 3}),
			"stopped 4 144 false":                          run(t.Context(), at(4, conic.Stop)),
			"optimal 5 144 false":                          run(t.Context(), at(5, conic.Accept)),
			"stopped 0 144 true":                           run(cancelled, conic.Settings{}),
			fmt.Sprintf("optimal %d 144 false", pivots):    run(t.Context(), conic.Settings{MaxIterations: pivots}),
			fmt.Sprintf("inaccurate %d 144 false", pivots): run(t.Context(), at(-1, conic.Reject)),
		} {
			if got != want {
				t.Errorf("%+v: got %s, want %s", options, got, want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	p := nonNegative(program([]float64{1}, 0))
	curved := &conic.Problem{H: make([]float64, 3), Cones: []cone.Batch{cone.Exponential(1)}}
	refuses := func(want string, p *conic.Problem, settings conic.Settings, options simplex.Options) {
		if r, err := simplex.Method(options)(t.Context(), p, settings); r != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	refuses("not exponential cones", curved, conic.Settings{}, simplex.Options{})
	refuses("C[0] is NaN", &conic.Problem{C: []float64{math.NaN()}}, conic.Settings{}, simplex.Options{})
	refuses("no pricing rule", p, conic.Settings{}, simplex.Options{Pricing: 3})
	refuses("does not have", p, conic.Settings{}, simplex.Options{Start: &simplex.Basis{Rows: []int{1}}})
	refuses("size", p, conic.Settings{Start: &conic.Point{}}, simplex.Options{})
}

// Whatever the numbers, a run ends, and what it claims is true.
func TestWildMagnitudes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		p, _ := planted(random, conic.Optimal)
		digits := []float64{8, 20, 300}[random.IntN(3)]
		spoil := func(v *float64) {
			if random.IntN(5) == 0 {
				*v *= math.Pow(10, digits*(2*random.Float64()-1))
			}
		}
		for k := range p.G {
			spoil(&p.G[k].Value)
		}
		for i := range p.H {
			spoil(&p.H[i])
		}
		for j := range p.C {
			spoil(&p.C[j])
		}
		for _, options := range variants() {
			r, err := simplex.Solve(context.Background(), p, conic.Settings{MaxIterations: 1000}, options)
			if err != nil {
				t.Fatal(err)
			}
			if err := conic.Verify(p, &r.Result, conic.Settings{}); err != nil && r.Status != conic.Stopped && r.Status != conic.Inaccurate {
				t.Fatalf("%+v: %v: %v", options, r.Status, err)
			}
		}
	})
}
