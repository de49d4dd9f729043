package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/conic/method"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

func init() { register(solveCommand) }

type solveFlags struct {
	method   string
	options  method.Options
	settings conic.Settings
	trace    bool
}

func solveCommand(a *app) *cobra.Command {
	c := &cobra.Command{
		Use:   "solve FILE",
		Short: "Solve a linear or conic problem from an MPS, SDPA or CBF file",
		Long: `Solve a linear or conic problem from an MPS, SDPA or CBF file, gzipped or not.

The exit status is 0 for optimal, infeasible and unbounded, each of which is
checked on the file's data, 1 for inaccurate and stopped, and 2 for bad input.

Methods:` + methodList(),
		Example: "  imrt-planner solve afiro.mps.gz\n  imrt-planner solve truss1.dat-s --method path-pc --direction hkm --trace",
		Args:    oneArgument("file"),
	}
	var f solveFlags
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.method, "method", method.Default, "the method's `NAME`")
	flags.Float64Var(&f.settings.Tolerance, "tolerance", 0, "the largest relative residual and gap `T` of an optimal point\n(default: 1e-8, or up to 1e-6 where curved cones allow no better)")
	flags.IntVar(&f.settings.MaxIterations, "max-iterations", 0, "stop after `N` iterations (default: the method's own limit)")
	flags.BoolVar(&f.trace, "trace", false, "print every iterate on standard error")
	flags.StringVar(&f.options.Direction, "direction", "", "the `DIRECTION` of the path methods: nt, hkm or aho")
	flags.StringVar(&f.options.Pricing, "pricing", "", "the `RULE` of the simplex methods: dantzig, bland or steepest")
	flags.StringVar(&f.options.Kernel, "kernel", "", "the kernel method's `FUNCTION`: psi1 to psi10, or finite")
	number := func(option **float64, name, usage string) {
		flags.Func(name, usage, func(text string) error {
			v, err := strconv.ParseFloat(text, 64)
			*option = &v
			return errors.Unwrap(err)
		})
	}
	number(&f.options.P, "p", "the kernel function's growth `P`, from 0 to 1")
	number(&f.options.Q, "q", "the kernel function's barrier exponent `Q`, above 1")
	number(&f.options.Sigma, "sigma", "the finite barrier's steepness `S`, at least 1")
	number(&f.options.Theta, "theta", "the `SHARE` by which the kernel method cuts μ (default 0.99)")
	number(&f.options.Tau, "tau", "the `PROXIMITY` below which the kernel method cuts μ (default 1)")
	flags.StringVar(&f.options.Update, "update", "", "the `SIZE` of the kernel method's cuts: large, or small for θ = 1/(2√n)")
	flags.StringVar(&f.options.Step, "step", "", "the kernel method's step `RULE`: search, or default for that of the proofs")
	number(&f.options.Growth, "growth", "the `FACTOR` on the objective's weight in barrier-long (default 10)")
	number(&f.options.Reach, "reach", "the `SHARE` of the way to the boundary that barrier-pc predicts (default 0.95)")
	c.RunE = func(c *cobra.Command, args []string) error { return a.solve(c.Context(), args[0], f) }
	return c
}

func methodList() string {
	var list strings.Builder
	for _, e := range method.All() {
		fmt.Fprintf(&list, "\n  %-17s %s", e.Name, e.Summary)
	}
	return list.String()
}

// solution is what solve prints. A figure that the status gives no meaning is null.
type solution struct {
	Format         int          `json:"format"`
	Status         conic.Status `json:"status"`
	Method         string       `json:"method"`
	Objective      *float64     `json:"objective"`
	Bound          *float64     `json:"bound"`
	PrimalResidual *float64     `json:"primal_residual"`
	DualResidual   *float64     `json:"dual_residual"`
	Iterations     int          `json:"iterations"`
	Seconds        float64      `json:"seconds"`
	X              []float64    `json:"x"`
}

func (a *app) solve(ctx context.Context, path string, f solveFlags) error {
	entry, solve, err := f.choose()
	if err != nil {
		return input.Errorf("", "", "%w", err)
	}
	problem, err := readProblem(path, entry)
	if err != nil {
		return err
	}
	f.settings.Monitor = a.solveMonitor(f)
	start := time.Now()
	result, err := solve(ctx, problem, f.settings)
	if errors.Is(err, conic.ErrTooLarge) {
		return input.Errorf(path, "", "%w", err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	s := newSolution(entry.Name, result, time.Since(start))
	if err := a.print(s, s.String()); err != nil {
		return err
	}
	if result.Status == conic.Stopped || result.Status == conic.Inaccurate {
		return exitFailed
	}
	return nil
}

func (f solveFlags) choose() (method.Entry, conic.Method, error) {
	entry, err := method.Find(f.method)
	if err != nil {
		return entry, nil, err
	}
	solve, err := entry.With(f.options)
	return entry, solve, cmp.Or(err, f.settings.Validate())
}

// readProblem reads a file whose cones the method must take.
func readProblem(path string, entry method.Entry) (*conic.Problem, error) {
	problem, err := format.Read(path)
	if fault, ok := errors.AsType[*format.Error](err); ok {
		if fault.Line == 0 {
			return nil, input.FileError(path, fault.Cause)
		}
		return nil, input.Errorf(path, fmt.Sprint("line ", fault.Line), "%w", fault.Cause)
	} else if err != nil {
		return nil, err
	}
	if err := entry.Check(problem.Cones); err != nil {
		return nil, input.Errorf(path, "", "%w", err)
	}
	return problem, nil
}

// solveMonitor prints the iterates, or shows how many of the tolerance's digits are reached.
func (a *app) solveMonitor(f solveFlags) func(*conic.Iterate) conic.Verdict {
	if !f.trace {
		return func(it *conic.Iterate) conic.Verdict {
			done := math.Log(min(it.Worst(), 1)) / math.Log(cmp.Or(f.settings.Tolerance, conic.DefaultTolerance))
			a.bar.show("solve", min(done, 1), fmt.Sprintf("iteration %d, gap %.0e", it.Iteration, it.Gap))
			return conic.Proceed
		}
	}
	fmt.Fprintf(a.stderr, "%9s %17s %17s %8s %8s %8s %6s\n", "iteration", "objective", "bound", "primal", "dual", "gap", "step")
	return func(it *conic.Iterate) conic.Verdict {
		fmt.Fprintf(a.stderr, "%9d %17.9e %17.9e %8.1e %8.1e %8.1e %6.3f\n",
			it.Iteration, it.Objective, it.Bound, it.PrimalResidual, it.DualResidual, it.Gap, it.Step)
		return conic.Proceed
	}
}

func newSolution(name string, r *conic.Result, took time.Duration) solution {
	s := solution{Format: 1, Status: r.Status, Method: name, Iterations: r.Iterations, Seconds: took.Round(time.Microsecond).Seconds(), X: []float64{}}
	if r.Status == conic.Infeasible || r.Status == conic.Unbounded || r.Y == nil {
		return s
	}
	finite := func(v float64) *float64 {
		if math.IsNaN(v - v) {
			return nil
		}
		return &v
	}
	s.Objective, s.Bound, s.X = finite(r.Objective), finite(r.Bound), r.Y
	s.PrimalResidual, s.DualResidual = finite(r.PrimalResidual), finite(r.DualResidual)
	return s
}

func (s solution) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%-16s %v\n", "status", s.Status)
	figure := func(name, verb string, v *float64) {
		if v != nil {
			fmt.Fprintf(&text, "%-16s "+verb+"\n", name, *v)
		}
	}
	figure("objective", "%.10g", s.Objective)
	figure("bound", "%.10g", s.Bound)
	figure("primal residual", "%.1e", s.PrimalResidual)
	figure("dual residual", "%.1e", s.DualResidual)
	fmt.Fprintf(&text, "%-16s %d of %s, in %.3g s\n", "iterations", s.Iterations, s.Method, s.Seconds)
	return text.String()
}
