package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/internal/output"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/planner/batch"
	"github.com/imrt-planner/imrt-planner/planner/report"
)

func init() {
	register(batchCommand)
	register(workerCommand)
}

func batchCommand(a *app) *cobra.Command {
	c := &cobra.Command{
		Use:   "batch STUDY",
		Short: "Plan many cases under many settings",
		Long: `Plan every case of a study file under every setting of its sweep, and write the
plans, one table of all goal values and histograms over the cases. Run it again to
resume. The exit status is 1 if a case gave no plan or a solver did not converge.`,
		Example: "  imrt-planner batch study.yaml --out results\n  imrt-planner batch study.yaml --out /shared/results --queue postgres://db.example/plans",
		Args:    oneArgument("study file"),
	}
	options := batch.Options{Progress: func(s batch.Summary) {
		a.bar.show("plans", float64(s.Done)/float64(s.Plans), fmt.Sprintf("%d of %d done, %d running", s.Done, s.Plans, s.Running))
	}}
	out := c.Flags().StringP("out", "o", "study-out", "the `DIR` to write the study to, or to resume it from")
	c.Flags().StringVar(&options.Queue, "queue", "", "the `URL` of a PostgreSQL database, from which workers take the plans")
	c.Flags().DurationVar(&options.Patience, "patience", 2*time.Minute, "how long a worker may be silent before another gets its plan")
	c.RunE = func(c *cobra.Command, args []string) error {
		study, err := batch.Read(args[0])
		if err != nil {
			return err
		}
		summary, err := study.Run(c.Context(), *out, options)
		if err != nil {
			return err
		}
		a.warn(summary.Problems...)
		var counts []string
		for _, status := range slices.Sorted(maps.Keys(summary.Statuses)) {
			counts = append(counts, fmt.Sprint(summary.Statuses[status], " ", status))
		}
		err = a.print(summary, lines(
			fmt.Sprintf("Plans: %s. Kept from an earlier run: %d.", strings.Join(counts, ", "), summary.Resumed),
			fmt.Sprintf("The study is in %s: start with study.csv.", *out), report.Notice))
		if summary.Statuses[string(planner.Optimal)]+summary.Statuses[string(planner.Infeasible)] < summary.Plans {
			return cmp.Or[error](err, exitFailed)
		}
		return err
	}
	return c
}

func workerCommand(a *app) *cobra.Command {
	c := &cobra.Command{
		Use:   "worker --queue URL",
		Short: "Take plans from the queue of a batch",
		Long: `Take plans from the PostgreSQL queue of "batch --queue", one at a time. The worker
must see the cases and the output folder under the same paths as that command.`,
		Example: "  imrt-planner worker --queue postgres://db.example/plans --idle 5m",
		Args:    cobra.NoArgs,
	}
	plans := 0
	options := batch.WorkerOptions{
		Progress: func(_ string, p planner.Progress) { a.showProgress(p) },
		Done: func(plan string, err error) {
			a.bar.clear()
			outcome := "done"
			if err != nil {
				outcome = err.Error()
			} else {
				plans++
			}
			fmt.Fprintln(a.stderr, output.Printable(plan+": "+outcome))
		},
	}
	queue := c.Flags().String("queue", "", "the `URL` of the PostgreSQL database")
	c.Flags().DurationVar(&options.Idle, "idle", 0, "end after so long without a plan (default: never)")
	c.RunE = func(c *cobra.Command, _ []string) error {
		if err := batch.Work(c.Context(), *queue, options); err != nil {
			return err
		}
		return a.print(map[string]int{"plans": plans}, lines(fmt.Sprintf("The queue is idle. Plans made: %d.", plans)))
	}
	return c
}
