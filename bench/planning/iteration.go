//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// timedIterations is how many iterations are timed at most.
const timedIterations = 25

// iteration repeats the table in chapter 10 of Chis's thesis: the seconds per
// iteration with eight scenarios and about 1,245 beamlets, by the number of cones.
func iteration(ctx context.Context) error {
	c, err := planner.Load(ctx, "phantom:pelvis", planner.LoadOptions{})
	if err != nil {
		return err
	}
	rx, err := prescription.Parse("iteration", []byte(`
fractions: 39
beams: {count: 10}
grid: 3
uncertainty:
  scenarios: [{shift: [0, 0, 0], probability: 0.3}, {shift: [3, 0, 0], probability: 0.1}, {shift: [-3, 0, 0], probability: 0.1},
    {shift: [0, 3, 0], probability: 0.1}, {shift: [0, -3, 0], probability: 0.1}, {shift: [0, 0, 3], probability: 0.1},
    {shift: [0, 0, -3], probability: 0.1}, {shift: [0, 2, 2], probability: 0.1}]
sparing: 0
smoothing: 0
goals:
  - {structure: CTV, goal: Dmin >= 76 Gy}
  - {structure: Rectum, goal: Dmax <= 45 Gy}
  - {structure: Bladder, goal: Dmax <= 50 Gy}`))
	if err != nil {
		return err
	}
	setup, err := planner.New(c).Prepare(ctx, rx, planner.Options{})
	if err != nil {
		return err
	}
	header("Cones", "Beamlets", "Non-zero", "`nesterov`, s", "`nesterov-classic`, s")
	for _, cones := range []int{1500, 3395, 6000} {
		matrices, density := thinned(setup, cones)
		fmt.Printf("| %d | %d | %.0f%% |", cones, len(setup.Beamlets), 100*density)
		for _, solver := range []string{"nesterov", "nesterov-classic"} {
			seconds, err := secondsPerIteration(ctx, &planner.Case{Matrices: matrices, Prescription: rx}, solver)
			if err != nil {
				return err
			}
			fmt.Printf(" %.3f |", seconds)
		}
		fmt.Println()
	}
	return nil
}

// thinned returns plain matrices in which the goals' structures have so many voxels in all, a third each.
func thinned(setup *planner.Setup, voxels int) (m *planner.Matrices, density float64) {
	m = &planner.Matrices{Influence: setup.Engine.Plain()}
	var row dose.Row
	for i, g := range setup.Prescription.Goals {
		all, count := setup.Region(g.Structure).Mask.Voxels, (voxels+i)/3
		mask := &dose.Mask{VolumesCC: slices.Repeat([]float64{1}, count)}
		for k := range count {
			mask.Voxels = append(mask.Voxels, all[k*len(all)/count])
			m.Influence.Row(&row, 0, int(mask.Voxels[k]))
			density += float64(len(row.Columns)) / float64(voxels*len(setup.Beamlets))
		}
		mask.Extremes = mask.Voxels
		m.Regions = append(m.Regions, planner.Region{Name: g.Structure, Mask: mask})
	}
	return m, density
}

// secondsPerIteration returns the median, which leaves out the looks at the whole dose.
func secondsPerIteration(ctx context.Context, c *planner.Case, solver string) (float64, error) {
	limited, stop := context.WithCancel(ctx)
	defer stop()
	var laps []float64
	var since time.Time
	done := 0
	_, err := planner.New(c).Plan(limited, nil, planner.Options{Solver: solver, Progress: func(p planner.Progress) {
		if p.Iteration > done && !since.IsZero() {
			laps = append(laps, time.Since(since).Seconds()/float64(p.Iteration-done))
		}
		if since, done = time.Now(), p.Iteration; done >= timedIterations {
			stop()
		}
	}})
	if len(laps) == 0 || err != nil && !errors.Is(err, context.Canceled) {
		return 0, fmt.Errorf("%s made %d iterations: %w", solver, len(laps), err)
	}
	slices.Sort(laps)
	return laps[len(laps)/2], ctx.Err()
}
