package robust

import (
	"context"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// keptWithinGy is what a level may take from each goal of the levels above. It
// leaves the next problem an interior, and a goal that was met stays met.
const keptWithinGy = MetWithinGy / 4

// rank orders the soft goals. Those without a priority come last.
func rank(g Goal) int {
	if g.Priority == 0 {
		return math.MaxInt
	}
	return g.Priority
}

// solveInOrder solves for each priority in turn, keeping what those before achieved.
func (j *job) solveInOrder(ctx context.Context, from *memory) (*Result, error) {
	var levels []int
	for _, g := range j.Goals {
		if !g.Hard && g.Weight > 0 {
			levels = append(levels, rank(g))
		}
	}
	slices.Sort(levels)
	if levels = slices.Compact(levels); len(levels) == 0 {
		levels = []int{math.MaxInt}
	}
	goals, overall := slices.Clone(j.Goals), j.unitWeight
	defer func() { j.unitWeight = overall }()
	var result *Result
	for _, level := range levels {
		for i, g := range j.Goals {
			switch {
			case g.Hard || g.Weight == 0 || goals[i].Hard:
			case rank(g) < level:
				goals[i] = keep(g, result.Doses)
			case rank(g) > level:
				goals[i].Weight = 0
			default:
				goals[i] = g
			}
		}
		// A later level's weights must not set the small terms against this one.
		if j.unitWeight = largestWeight(goals); level == levels[len(levels)-1] {
			j.unitWeight = overall
		}
		var err error
		if result, from, err = j.solveGoals(ctx, goals, from); err != nil {
			return nil, err
		}
		if result.Status == Infeasible || result.Status == Stopped {
			return result, nil
		}
	}
	j.last = from
	return result, nil
}

// keep returns a hard goal that holds a goal to its limit, or to what it achieved if it missed that.
func keep(g Goal, d *Doses) Goal {
	miss := d.Judge(g).MissGy
	g.Goal = g.DosePoint()
	g.Limit += float64(g.Side) * (miss + keptWithinGy)
	g.Hard = true
	return g
}

func isHistogramPoint(g Goal) bool {
	return (g.Hard || g.Weight > 0) && g.DosePoint().Metric.Kind == prescription.DoseAtVolume
}

// solveGoals optimises the problem with other limits and weights.
func (j *job) solveGoals(ctx context.Context, goals []Goal, from *memory) (*Result, *memory, error) {
	j.explicit = nil // It holds the last model's memory.
	r := j.newRun(goals).addSmallTerms()
	var conflict []Conflict
	asked := false
	r.verdict = func(ctx context.Context) (end bool, err error) {
		if !asked {
			asked = true
			conflict, err = j.findConflict(ctx)
		}
		return conflict != nil, err
	}
	if err := r.solve(ctx, from); err != nil {
		return nil, nil, err
	}
	result := r.result(goals)
	j.explicit = func() *conic.Problem { return r.system.Explicit(j.unitIntensity, j.unitGy*j.unitWeight) }
	if conflict != nil {
		result.Status, result.Conflict, result.Exact = Infeasible, conflict, true
	}
	if result.Status == Infeasible || result.Status == Stopped {
		clear(result.Prices) // They would show only the penalty on the hard goals.
	}
	return result, r.remember(), nil
}
