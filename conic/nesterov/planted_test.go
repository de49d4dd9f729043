package nesterov_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/dense"
	"github.com/imrt-planner/imrt-planner/conic/internal/planted"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
)

func forBoth(t *testing.T, check func(t *testing.T, solve conic.Method)) {
	t.Run("long", func(t *testing.T) { check(t, nesterov.Solve) })
	t.Run("classic", func(t *testing.T) { check(t, nesterov.Classic) })
}

// forEachProduct tries each kind of cone beside an orthant, and then random mixtures.
func forEachProduct(t *testing.T, check func(t *testing.T, solve conic.Method, random *rand.Rand, cones []cone.Batch)) {
	forBoth(t, func(t *testing.T, solve conic.Method) {
		for seed := range len(planted.Cones) + mixtures {
			random, cones := rand.New(rand.NewPCG(uint64(seed), 11)), []cone.Batch{cone.Orthant(4)}
			if seed < len(planted.Cones) {
				cones = append(cones, planted.Cones[seed])
			}
			for seed >= len(planted.Cones) && len(cones) < 5 {
				cones = slices.Insert(cones, 0, planted.Cones[random.IntN(len(planted.Cones))])
			}
			t.Run(fmt.Sprint(seed), func(t *testing.T) { check(t, solve, random, cones) })
		}
	})
}

const mixtures = 12

// answer solves a problem, and checks the status and its proof.
func answer(t *testing.T, solve conic.Method, p *conic.Problem, settings conic.Settings, want conic.Status) *conic.Result {
	t.Helper()
	r, err := solve(t.Context(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != want {
		t.Fatalf("%v after %d iterations with %+v, want %v", r.Status, r.Iterations, r.Quality, want)
	}
	if err := conic.Verify(p, r, settings); err != nil {
		t.Fatal(err)
	}
	return r
}

func reach(t *testing.T, solve conic.Method, p *conic.Problem, settings conic.Settings, optimum float64) *conic.Result {
	t.Helper()
	r := answer(t, solve, p, settings, conic.Optimal)
	if math.Abs(r.Objective-optimum) > 1e-6*max(1, math.Abs(optimum)) {
		t.Fatalf("the objective is %.10g, want %.10g", r.Objective, optimum)
	}
	return r
}

func TestFindsPlantedOptima(t *testing.T) {
	forEachProduct(t, func(t *testing.T, solve conic.Method, random *rand.Rand, cones []cone.Batch) {
		p, optimum := planted.Optimal(random, cones, 2+cone.Len(cones)/3)
		reach(t, solve, p, conic.Settings{}, optimum)
	})
}

func TestFindsPlantedOptimaInPrimalForm(t *testing.T) {
	forEachProduct(t, func(t *testing.T, solve conic.Method, random *rand.Rand, cones []cone.Batch) {
		primal, optimum := planted.Primal(random, cones, 1+cone.Len(cones)/4)
		p, err := primal.Problem()
		if err != nil {
			t.Fatal(err)
		}
		reach(t, solve, p, conic.Settings{}, optimum)
	})
}

func TestProvesInfeasibility(t *testing.T) {
	forEachProduct(t, func(t *testing.T, solve conic.Method, random *rand.Rand, cones []cone.Batch) {
		answer(t, solve, planted.Infeasible(random, cones, 1+cone.Len(cones)/3), conic.Settings{}, conic.Infeasible)
	})
}

func TestProvesUnboundedness(t *testing.T) {
	forEachProduct(t, func(t *testing.T, solve conic.Method, random *rand.Rand, cones []cone.Batch) {
		answer(t, solve, planted.Unbounded(random, cones, 2+cone.Len(cones)/3), conic.Settings{}, conic.Unbounded)
	})
}

func TestUnitsDoNotMatter(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 10 {
		p, optimum := planted.Optimal(random, planted.Cones[:12], 30)
		units := planted.Normal(random, len(p.C))
		for j := range units {
			units[j] = math.Pow(10, 2*units[j])
			p.C[j] *= 1e4 * units[j]
		}
		for k := range p.G {
			p.G[k].Value *= units[p.G[k].Col]
		}
		reach(t, nesterov.Solve, p, conic.Settings{}, 1e4*optimum)
	}
}

func TestSolvesWithTheCallersSystem(t *testing.T) {
	cones := []cone.Batch{cone.Orthant(12), cone.SecondOrder(5, 3), cone.Power(0.2, 4), cone.Exponential(4)}
	forBoth(t, func(t *testing.T, solve conic.Method) {
		random, settings := rand.New(rand.NewPCG(2, 2)), conic.Settings{Tolerance: 1e-7, Correctors: 1}
		p, optimum := planted.Optimal(random, cones, 12)
		reach(t, solve, dense.Implicit(p), settings, optimum)
		answer(t, solve, dense.Implicit(planted.Infeasible(random, cones, 12)), settings, conic.Infeasible)
		answer(t, solve, dense.Implicit(planted.Unbounded(random, cones, 12)), settings, conic.Unbounded)
	})
}

func TestANearbySolutionSavesIterations(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, cones := range [][]cone.Batch{planted.Cones[:6], planted.Cones[:12]} {
		p, _ := planted.Optimal(random, cones, 20)
		first := answer(t, nesterov.Solve, p, conic.Settings{}, conic.Optimal)
		p.H[5] += 0.01
		cold := answer(t, nesterov.Solve, p, conic.Settings{}, conic.Optimal)
		for _, gap := range []float64{0, 0.01} {
			warm := reach(t, nesterov.Solve, p, conic.Settings{Start: &first.Point, StartGap: gap}, cold.Objective)
			if gap > 0 && warm.Iterations >= cold.Iterations {
				t.Errorf("%d iterations from a nearby solution, and %d from nothing", warm.Iterations, cold.Iterations)
			}
		}
	}
}

func TestARunCanBeResumedAtAnIterate(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	explicit, optimum := planted.Optimal(random, []cone.Batch{cone.Orthant(30), cone.SecondOrder(5, 6), cone.Power(0.2, 4)}, 15)
	p, settings := dense.Implicit(explicit), conic.Settings{Tolerance: 1e-7, Solvable: true}
	var start conic.Point
	watched := settings
	watched.Monitor = func(it *conic.Iterate) conic.Verdict {
		if it.Iteration == 6 {
			start = conic.Point{Y: slices.Clone(it.Y), S: slices.Clone(it.S), Z: slices.Clone(it.Z)}
		}
		return conic.Proceed
	}
	whole := reach(t, nesterov.Solve, p, watched, optimum)
	settings.Start, settings.StartGap, settings.Resume = &start, floats.Dot(start.S, start.Z), true
	start.S[0], start.Z[0] = 0, 0 // As for a cone that is new.
	settings.Monitor = func(it *conic.Iterate) conic.Verdict {
		if it.Iteration == 0 && !(it.S[0] > 0 && slices.Equal(it.S[1:], start.S[1:]) && slices.Equal(it.Z[1:], start.Z[1:])) {
			t.Errorf("the run begins at %v, not at %v", it.Point, start)
		}
		return conic.Proceed
	}
	if rest := reach(t, nesterov.Solve, p, settings, optimum); rest.Iterations > whole.Iterations-4 {
		t.Errorf("%d more iterations after 6, where one run takes %d", rest.Iterations, whole.Iterations)
	}
}
