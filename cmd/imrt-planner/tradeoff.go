package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/planner/report"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

func init() { register(tradeOffCommand) }

type tradeOffFlags struct {
	caseFlags
	options *planner.Options
	goals   []string
	points  int
	keep    float64
	out     string
}

func tradeOffCommand(a *app) *cobra.Command {
	c := &cobra.Command{
		Use:   "tradeoff CASE --goal A --goal B",
		Short: "Trace the curve between two goals",
		Long: `Trace the curve between two goals, from the plan that is best for the first to
the one that is best for the second. No other goal gets worse along it.`,
		Example: `  imrt-planner tradeoff phantom:pelvis --goal "CTV Dmin" --goal Rectum --keep 2.5`,
	}
	var f tradeOffFlags
	f.addWithPrescription(c)
	f.options = a.solverFlags(c)
	c.Flags().StringArrayVar(&f.goals, "goal", nil, "a `GOAL`, by its number from 1, its structure, or its structure and metric; give two")
	c.Flags().IntVar(&f.points, "points", 5, "the `NUMBER` of plans along the curve")
	c.Flags().Float64Var(&f.keep, "keep", 0, "also write the plan at this `POINT`, from 1; between two points, their blend")
	c.Flags().StringVarP(&f.out, "out", "o", "tradeoff-out", "the `DIR` to write the curve to; \"\" writes nothing")
	c.RunE = func(c *cobra.Command, args []string) error {
		if len(f.goals) != 2 {
			return input.Errorf("", "", "a trade-off needs --goal twice")
		} else if c.Flags().Changed("keep") && !(f.keep >= 1 && f.keep <= float64(f.points) && f.out != "") {
			return input.Errorf("", "", "--keep needs a point from 1 to %d, and a folder to write to", f.points)
		}
		return a.tradeOff(c.Context(), args[0], f)
	}
	return c
}

func (a *app) tradeOff(ctx context.Context, path string, f tradeOffFlags) error {
	p, rx, err := a.loadWithPrescription(ctx, path, f.caseFlags)
	if err != nil {
		return err
	}
	first, errFirst := findGoal(rx, f.goals[0])
	second, errSecond := findGoal(rx, f.goals[1])
	if err := cmp.Or(errFirst, errSecond, checkOut(f.out)); err != nil {
		return err
	}
	curve, err := p.TradeOff(ctx, rx, first, second, f.points, *f.options)
	if err != nil {
		return err
	}
	a.warn(curve.Plans[0].Warnings...)
	result, status := report.NewTradeOff(curve), error(nil)
	var sentences []string
	for i, plan := range curve.Plans {
		if status = cmp.Or(status, statusOf(plan)); plan.Message != "" {
			sentences = append(sentences, fmt.Sprintf("Point %d: %s", i+1, plan.Message))
		}
	}
	if f.out != "" {
		if err = a.save(ctx, f.out, result.Exports()); err == nil {
			sentences = append(sentences, fmt.Sprintf("The curve is in %s.", f.out))
		}
	}
	var kept []string
	if err == nil && f.keep > 0 && len(curve.Plans) > 1 {
		kept, err = a.keepBlend(ctx, p, rx, curve.Blend(f.keep-1), f)
	}
	return cmp.Or(err, a.print(result, append([]string{result.Table().String(), lines(sentences...)}, kept...)...), status)
}

// keepBlend writes the plan of some intensities, and returns the text that tells of it.
func (a *app) keepBlend(ctx context.Context, p *planner.Planner, rx *prescription.Prescription, intensities []float64, f tradeOffFlags) ([]string, error) {
	plan, err := p.Evaluate(ctx, rx, intensities, *f.options)
	if err == nil {
		err = plan.Deliver(ctx, *f.options)
	}
	if err != nil {
		return nil, err
	}
	a.warn(plan.Warnings...)
	saved, err := a.savePlan(ctx, plan, filepath.Join(f.out, "kept"))
	return []string{report.GoalTable(plan).String(), saved}, err
}

// findGoal returns the position of the one goal that a user's words stand for.
func findGoal(rx *prescription.Prescription, words string) (int, error) {
	if n, err := strconv.Atoi(words); err == nil && n >= 1 && n <= len(rx.Goals) {
		return n - 1, nil
	}
	var found []int
	var list []string
	for i, g := range rx.Goals {
		metric := g.Structure + g.Metric.String()
		family, _, _ := strings.Cut(g.Metric.String(), "(")
		for _, name := range []string{g.Structure, g.Structure + family, metric, g.String()} {
			if input.Fold(name) == input.Fold(words) {
				found = append(found, i)
				break
			}
		}
		list = append(list, fmt.Sprintf("%d (%v)", i+1, g))
	}
	if len(found) != 1 {
		return 0, input.Errorf(rx.File, "", "--goal %s fits %d goals: give one of the numbers %.600s", input.Quote(words), len(found), strings.Join(list, ", "))
	}
	return found[0], nil
}
