package robust

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/toy"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// problemOf reads goals such as "Target Dmin >= 60 Gy; 10; worst", whose later
// parts are a weight, "hard", a robustness or a priority such as "#1".
func problemOf(t testing.TB, d *toy.Disc, lines ...string) *Problem {
	t.Helper()
	p := &Problem{Fractions: 30, Confidence: 0.95, Tissue: d.Rest}
	for _, line := range lines {
		parts := strings.Split(line, "; ")
		name, text, _ := strings.Cut(parts[0], " ")
		g, err := prescription.ParseGoal(name, text)
		if err != nil {
			t.Fatal(err)
		}
		g.Weight = 1
		for _, part := range parts[1:] {
			switch {
			case part == "hard":
				g.Hard = true
			case part == "worst":
				g.Robustness = prescription.Worst
			case part == "nominal":
				g.Robustness = prescription.Nominal
			case part[0] == '#':
				g.Priority = int(part[1] - '0')
			default:
				if _, err := fmt.Sscan(part, &g.Weight); err != nil {
					t.Fatal(err)
				}
			}
		}
		p.Goals = append(p.Goals, Goal{g, map[string]*dose.Mask{"Target": d.Target, "Organ": d.Organ, "Rest": d.Rest}[name]})
	}
	return p
}

func solve(t testing.TB, d *toy.Disc, p *Problem, want Status) *Result {
	t.Helper()
	r, err := NewOptimiser(d, d.Beamlets, nil).Solve(t.Context(), p, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != want {
		t.Fatalf("status %v, want %v (objective %g, bound %g, %d iterations)", r.Status, want, r.Terms.Sum(), r.Bound, r.Iterations)
	}
	if (want == Infeasible || want == Stopped) && slices.Max(r.Prices) > 0 {
		t.Errorf("a plan that misses its hard goals has the prices %v", r.Prices)
	}
	return r
}

// objectiveOf scores intensities on every voxel, with no model.
func objectiveOf(t testing.TB, d *toy.Disc, p *Problem, x []float64) float64 {
	t.Helper()
	doses, err := NewDoses(t.Context(), d, p, x)
	if err != nil {
		t.Fatal(err)
	}
	terms, err := NewOptimiser(d, d.Beamlets, nil).Terms(t.Context(), p, x, doses)
	if err != nil {
		t.Fatal(err)
	}
	return terms.Sum()
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %g", what, got, want, tolerance)
	}
}

var frame = []string{"Target Dmin >= 60 Gy; 3", "Target Dmax <= 63 Gy; 3", "Organ Dmean <= 5 Gy; 0.3", "Rest Dmax <= 50 Gy"}

var convexGoals = []string{
	"Organ Dmax <= 30 Gy", "Target Dmin >= 62 Gy", "Target ScenarioMin >= 61 Gy", "Target Dmean >= 64 Gy", "Rest Dmean <= 10 Gy",
	"Organ gEUD(8) <= 20 Gy", "Organ gEUD(40) <= 20 Gy", "Organ gEUD(1.5) <= 5 Gy", "Organ gEUD(1) <= 5 Gy", "Target gEUD(1) >= 64 Gy",
	"Target gEUD(0.5) >= 64 Gy", "Target gEUD(0) >= 64 Gy", "Target gEUD(-10) >= 64 Gy",
	"Organ Excess(15 Gy) <= 1 Gy", "Organ HotMean(20%) <= 20 Gy", "Target ColdMean(10%) >= 62 Gy",
	"Organ OverRMS(15 Gy) <= 1 Gy", "Target UnderRMS(64 Gy) <= 0.2 Gy", "Organ OverRMS(20 Gy) <= 0 Gy",
}

// The model's objective must be the definition's, and no plan nearby may beat the bound.
func TestEveryConvexGoalReachesItsOptimum(t *testing.T) {
	for i, goal := range convexGoals {
		for _, robustness := range []string{"", "; nominal", "; worst"} {
			t.Run(goal+robustness, func(t *testing.T) {
				d := toy.NewDisc(14, uint64(i))
				p := problemOf(t, d, append([]string{goal + robustness}, frame...)...)
				p.Sparing, p.Smoothing = 0.01*float64(i%2), 0.01*float64(i%3)
				r := solve(t, d, p, Optimal)
				objective := objectiveOf(t, d, p, r.Intensities)
				near(t, "the objective", r.Terms.Sum(), objective, 2e-6*objective)
				near(t, "the bound", r.Bound, objective, 3e-6*objective)
				near(t, "the model's value", r.ModelGy[0], r.Doses.Judge(p.Goals[0]).Value, 1e-4)
				if !r.Exact || r.Iterations > 50 {
					t.Errorf("exact is %v after %d iterations", r.Exact, r.Iterations)
				}
				random := rand.New(rand.NewPCG(1, 1))
				for range 5 {
					x := slices.Clone(r.Intensities)
					for k := range x {
						x[k] = max(0, x[k]+1e-3*random.NormFloat64())
					}
					if other := objectiveOf(t, d, p, x); other < r.Bound {
						t.Fatalf("a plan scores %g, below the bound %g", other, r.Bound)
					}
				}
			})
		}
	}
}

// With one beamlet the chance constraints have a closed form.
func TestChanceConstraintsOnOneVoxel(t *testing.T) {
	voxel := &dose.Mask{Voxels: []int32{0}, VolumesCC: []float64{1}, Extremes: []int32{0}}
	d := &toy.Disc{Target: voxel, Influence: &toy.Influence{Rows: [][][]float32{{{1}}, {{0.5}}}, Probabilities: []float64{0.75, 0.25}}}
	p := problemOf(t, d, "Target Dmin >= 60 Gy; hard", "Target Dmax <= 60 Gy")
	mean, spread := 30*0.875, 1.6448536269514722*math.Sqrt(30*0.75*0.25*0.25)
	r := solve(t, d, p, Optimal)
	near(t, "the intensity", r.Intensities[0], 60/(mean-spread), 1e-5)
	near(t, "the objective", r.Terms.Sum(), 60*(mean+spread)/(mean-spread)-60, 1e-4)
	near(t, "the hard goal's price", r.Prices[0], (mean+spread)/(mean-spread), 1e-3)
}

func TestBothFormsOfTheMethodAgree(t *testing.T) {
	d := toy.NewDisc(12, 1)
	p := problemOf(t, d, append([]string{"Organ gEUD(8) <= 20 Gy", "Target gEUD(0) >= 64 Gy", "Target ColdMean(10%) >= 62 Gy"}, frame...)...)
	classic, err := NewOptimiser(d, nil, nil).Solve(t.Context(), p, Settings{Method: nesterov.Classic})
	if err != nil || classic.Status != Optimal {
		t.Fatalf("got %+v, %v", classic, err)
	}
	want := solve(t, d, p, Optimal).Terms.Sum()
	near(t, "the classic objective", classic.Terms.Sum(), want, 2e-6*want)
}

func TestPricesMatchFiniteDifferences(t *testing.T) {
	d := toy.NewDisc(14, 3)
	p := problemOf(t, d, "Target Dmin >= 58 Gy; hard", "Target Dmax <= 66 Gy; 20", "Target ScenarioMin >= 57 Gy; 0.5",
		"Organ gEUD(6) <= 10 Gy; 2", "Rest OverRMS(20 Gy) <= 1 Gy", "Organ Dmean <= 50 Gy", "Organ HotMean(30%) <= 20 Gy; worst")
	r := solve(t, d, p, Optimal)
	for i, g := range p.Goals {
		const stepGy = 0.02
		var objectives [2]float64
		for k, direction := range []float64{-1, 1} {
			p.Goals[i].Limit = g.Limit + direction*float64(g.Side)*stepGy
			objectives[k] = solve(t, d, p, Optimal).Terms.Sum()
		}
		p.Goals[i] = g
		want := (objectives[0] - objectives[1]) / (2 * stepGy)
		near(t, "the price of "+g.String(), r.Prices[i], want, 0.01+0.02*want)
	}
}

func TestAWarmStartReachesTheSameOptimumSooner(t *testing.T) {
	d := toy.NewDisc(20, 5)
	p := problemOf(t, d, append([]string{"Organ gEUD(8) <= 20 Gy", "Organ Dmax <= 45 Gy; 2"}, frame...)...)
	o := NewOptimiser(d, d.Beamlets, nil)
	if _, err := o.Solve(t.Context(), p, Settings{}); err != nil {
		t.Fatal(err)
	}
	p.Goals[1].Limit += 2
	warm, err := o.Solve(t.Context(), p, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	cold := solve(t, d, p, Optimal)
	near(t, "the warm objective", warm.Terms.Sum(), cold.Terms.Sum(), 2e-6*cold.Terms.Sum())
	if warm.Status != Optimal || warm.Iterations >= cold.Iterations {
		t.Errorf("status %v after %d iterations; a cold start takes %d", warm.Status, warm.Iterations, cold.Iterations)
	}
}

func TestWorkingSetsReachTheOptimumOfEveryVoxel(t *testing.T) {
	d := toy.NewDisc(150, 3) // Too large to be modelled whole.
	p := problemOf(t, d, append([]string{"Organ Dmax <= 45 Gy; 2"}, frame...)...)
	o := NewOptimiser(d, d.Beamlets, nil)
	for step := range 4 { // All but the first start from the last, with a limit that drifts.
		r, err := o.Solve(t.Context(), p, Settings{})
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != Optimal || step == 0 && r.Rounds < 2 {
			t.Fatalf("step %d: status %v after %d rounds", step, r.Status, r.Rounds)
		}
		near(t, "the objective of every voxel", objectiveOf(t, d, p, r.Intensities), r.Bound, 2e-6*r.Bound)
		p.Goals[1].Limit -= 2
	}
}

func TestScalesDoNotChangeThePlan(t *testing.T) {
	d := toy.NewDisc(14, 2)
	base := problemOf(t, d, frame...)
	base.Sparing = 0.01
	want := solve(t, d, base, Optimal)
	for name, change := range map[string]func(*Problem){
		"a limit of 1e8 Gy": func(p *Problem) {
			p.Goals = append(p.Goals, problemOf(t, d, "Organ Dmax <= 1e8 Gy", "Organ gEUD(4) <= 1e8 Gy; hard", "Rest Dmean <= 1e8 Gy").Goals...)
		},
		"weights times 1e6": func(p *Problem) {
			for i := range p.Goals {
				p.Goals[i].Weight *= 1e6
			}
		},
	} {
		p := *base
		p.Goals = slices.Clone(base.Goals)
		change(&p)
		got := solve(t, d, &p, Optimal)
		for _, g := range base.Goals {
			near(t, name+": "+g.String(), got.Doses.Judge(g).Value, want.Doses.Judge(g).Value, 0.01)
		}
	}
}

func TestEasyGoalsAndAnIdleBeamletGiveABoundedPlan(t *testing.T) {
	d := toy.NewDisc(12, 4)
	for _, rows := range d.Rows {
		for _, row := range rows {
			row[3] = 0
		}
	}
	for _, sparing := range []float64{0, 0.01} {
		p := problemOf(t, d, "Target Dmin >= 60 Gy")
		p.Sparing = sparing
		r := solve(t, d, p, Optimal)
		if highest := slices.Max(r.Doses.ExpectedGy); !r.Doses.Judge(p.Goals[0]).Met() || highest > 250 || r.Intensities[3] != 0 {
			t.Errorf("sparing %g: the highest dose is %g Gy, and the idle beamlet has %g", sparing, highest, r.Intensities[3])
		}
	}
}

func TestAnUnreachedTargetVoxelIsNamed(t *testing.T) {
	d := toy.NewDisc(12, 4)
	voxel := d.Target.Voxels[2]
	for _, rows := range d.Rows {
		clear(rows[voxel])
	}
	p := problemOf(t, d, "Target Dmin >= 60 Gy", "Target gEUD(-5) >= 60 Gy", "Target gEUD(0.5) >= 50 Gy", "Target Dmax <= 65 Gy")
	r := solve(t, d, p, Optimal)
	near(t, "the objective", r.Terms.Sum(), objectiveOf(t, d, p, r.Intensities), 1e-4)
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], fmt.Sprint("row ", voxel)) {
		t.Errorf("warnings: %q", r.Warnings)
	}
	p.Goals[0].Hard = true
	if c := solve(t, d, p, Infeasible).Conflict; len(c) != 1 || c[0].Goal != 0 {
		t.Errorf("conflict: %+v", c)
	}
}

func TestCancellingStopsTheSolver(t *testing.T) {
	d := toy.NewDisc(12, 1)
	ctx, cancel := context.WithCancel(t.Context())
	calls := 0
	_, err := NewOptimiser(d, nil, nil).Solve(ctx, problemOf(t, d, frame...), Settings{Progress: func(Progress) { calls++; cancel() }})
	if !errors.Is(err, context.Canceled) || calls > 2 {
		t.Errorf("got %v after %d reports", err, calls)
	}
}

func TestAWarmStartThatStallsIsTriedAfresh(t *testing.T) {
	d := toy.NewDisc(12, 1)
	o, p := NewOptimiser(d, nil, nil), problemOf(t, d, frame...)
	if _, err := o.Solve(t.Context(), p, Settings{}); err != nil {
		t.Fatal(err)
	}
	p.Goals[2].Weight = 2
	stallsWhenWarm := func(ctx context.Context, problem *conic.Problem, s conic.Settings) (*conic.Result, error) {
		if s.Start.Y[0] != 1 {
			s.MaxIterations = 1
		}
		return nesterov.Solve(ctx, problem, s)
	}
	r, err := o.Solve(t.Context(), p, Settings{Method: stallsWhenWarm})
	if err != nil || r.Status != Optimal {
		t.Fatalf("the result is %+v, and the error %v", r, err)
	}
}
