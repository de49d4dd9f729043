package geometric_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/geometric"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
	"github.com/imrt-planner/imrt-planner/internal/cheng"
)

var methods = []smooth.Method{nil, smooth.PrimalDual, smooth.Barrier}

func term(coefficient, x, y float64) geometric.Monomial {
	return geometric.Monomial{Coefficient: coefficient, Powers: geometric.Powers{"x": x, "y": y}}
}

func evaluate(p geometric.Posynomial, values map[string]float64) (sum float64) {
	for _, m := range p {
		product := m.Coefficient
		for name, exponent := range m.Powers {
			product *= math.Pow(values[name], exponent)
		}
		sum += product
	}
	return sum
}

// byCones solves a program without equations another way. Each term has a
// variable that an exponential cone keeps above it, and variable 0 is the objective's logarithm.
func byCones(t *testing.T, p *geometric.Problem) float64 {
	q, index := &conic.Problem{C: []float64{1}}, map[string]int{}
	variable := func(name string) int {
		if index[name] == 0 {
			index[name], q.C = len(q.C), append(q.C, 0)
		}
		return index[name]
	}
	for i, sum := range append([]geometric.Posynomial{p.Objective}, p.Constraints...) {
		budget := len(q.H)
		q.H, q.Cones = append(q.H, 1), append(q.Cones, cone.Orthant(1), cone.Exponential(len(sum)))
		for k, m := range sum {
			above, row := variable(fmt.Sprint(i, k)), len(q.H)
			q.H = append(q.H, 0, 1, math.Log(m.Coefficient))
			q.G = append(q.G, conic.Entry{Row: budget, Col: above, Value: 1}, conic.Entry{Row: row, Col: above, Value: -1})
			for name, exponent := range m.Powers {
				q.G = append(q.G, conic.Entry{Row: row + 2, Col: variable(name), Value: -exponent})
			}
			if i == 0 {
				q.G = append(q.G, conic.Entry{Row: row + 2, Value: 1})
			}
		}
	}
	r, err := nesterov.Solve(t.Context(), q, conic.Settings{Tolerance: 1e-9})
	if err != nil || r.Worst() > 1e-8 {
		t.Fatal(r, err)
	}
	return math.Exp(r.Objective)
}

func check(t *testing.T, p *geometric.Problem, method smooth.Method, want float64) (iterations int) {
	t.Helper()
	r, err := geometric.Solve(t.Context(), p, method, conic.Settings{})
	if err != nil || r.Status != conic.Optimal {
		t.Fatal(r, err)
	}
	if got := evaluate(p.Objective, r.Values); !(math.Abs(math.Log(got/want)) <= 1e-7*max(1, math.Abs(math.Log(want))) && math.Abs(r.Objective/got-1) < 1e-12) {
		t.Errorf("got %.10g, stated as %.10g, want %.10g", got, r.Objective, want)
	}
	for i, c := range p.Constraints {
		if got := evaluate(c, r.Values); !(got <= 1+1e-7) {
			t.Errorf("constraint %d is %.10g", i, got)
		}
	}
	return r.Iterations
}

func TestChengsPrograms(t *testing.T) {
	for number, published := range map[string]int{"5.1": 22, "5.2": 11, "5.3": 36} {
		p := cheng.Geometric(number)
		want := byCones(t, p)
		for k, method := range methods {
			if iterations := check(t, p, method, want); k == 0 && iterations > published {
				t.Errorf("%s took %d iterations, and %d in the thesis", number, iterations, published)
			}
		}
	}
}

func TestRandomProgramsAgreeWithExponentialCones(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 1))
		p, inside := &geometric.Problem{}, map[string]float64{}
		for j := range 1 + random.IntN(10) {
			name := fmt.Sprint("t", j)
			inside[name] = math.Exp(3 * random.NormFloat64())
			p.Constraints = append(p.Constraints, geometric.Posynomial{
				{Coefficient: 1e-3 / inside[name], Powers: geometric.Powers{name: 1}}, {Coefficient: 1e-3 * inside[name], Powers: geometric.Powers{name: -1}},
			})
		}
		draw := func() (sum geometric.Posynomial) {
			for range 1 + random.IntN(5) {
				m := geometric.Monomial{Coefficient: 1, Powers: geometric.Powers{}}
				for range 3 {
					m.Powers[fmt.Sprint("t", random.IntN(len(inside)))] = random.NormFloat64()
				}
				m.Coefficient = 0.2 * random.Float64() / evaluate(geometric.Posynomial{m}, inside)
				sum = append(sum, m)
			}
			return sum
		}
		for range random.IntN(12) {
			p.Constraints = append(p.Constraints, draw())
		}
		p.Objective = draw()
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			want := byCones(t, p)
			for _, method := range methods {
				check(t, p, method, want)
			}
		})
	}
}

func TestExtremeScales(t *testing.T) {
	for _, method := range methods {
		check(t, &geometric.Problem{Objective: geometric.Posynomial{term(1e-40, 1, 0), term(1e40, -1, 0)}}, method, 2)
		check(t, &geometric.Problem{
			Objective: geometric.Posynomial{term(1, -1, -1)}, Constraints: []geometric.Posynomial{{term(1e12, 1, 0), term(1e-9, 0, 1)}},
		}, method, 4e3)
	}
}

func TestProgramsWithoutAnOptimum(t *testing.T) {
	objective := geometric.Posynomial{term(1, 1, 0), term(1, 0, 1)}
	for want, constraints := range map[conic.Status][]geometric.Posynomial{
		conic.Infeasible: {{term(1, 1, 0), term(1, 0, 1)}, {term(0.3, -1, -1)}},
		conic.Unbounded:  {{term(1, 1, -1), term(0.1, -1, 1)}},
	} {
		for k, method := range methods {
			r, err := geometric.Solve(t.Context(), &geometric.Problem{Objective: objective, Constraints: constraints}, method, conic.Settings{})
			if err != nil || r.Status != want || r.Values != nil {
				t.Errorf("method %d: got %+v, want %v: %v", k, r, want, err)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	good := geometric.Posynomial{term(1, 1, 1)}
	for want, p := range map[string]*geometric.Problem{
		"the objective has no terms":          {},
		"no variables":                        {Objective: geometric.Posynomial{{Coefficient: 1}}},
		"constraint 1 has the coefficient -1": {Objective: good, Constraints: []geometric.Posynomial{good, {term(-1, 1, 0)}}},
		`equation 0 raises "y" to the power`:  {Objective: good, Equations: []geometric.Monomial{term(1, 0, math.NaN())}},
	} {
		if _, err := geometric.Solve(t.Context(), p, nil, conic.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
