package method

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/barrier"
	"github.com/imrt-planner/imrt-planner/conic/internal/jordan"
	"github.com/imrt-planner/imrt-planner/conic/kernel"
	"github.com/imrt-planner/imrt-planner/conic/path"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

// choice returns the position of an option's value among the valid ones. The first is the default.
func choice(option, value string, valid ...string) (int, error) {
	return input.Match(option, cmp.Or(value, valid[0]), valid)
}

// positive stores an option, if it is given, in a field whose 0 means the default.
func positive(field *float64, option string, value *float64) error {
	if value == nil {
		return nil
	}
	if *field = *value; !(*value > 0) {
		return fmt.Errorf("%s must be above 0, not %g", option, *value)
	}
	return nil
}

func barrierEntry(name, summary string, steps barrier.Steps, options ...string) Entry {
	return Entry{Name: name, Summary: summary, Options: options, build: func(o Options) (conic.Method, error) {
		m := barrier.Method{Steps: steps}
		if err := cmp.Or(positive(&m.Growth, "growth", o.Growth), positive(&m.Reach, "reach", o.Reach)); err != nil {
			return nil, err
		}
		return m.Solve, m.Validate()
	}}
}

func pathEntry(name, summary string, steps path.Steps) Entry {
	return Entry{Name: name, Summary: summary, Options: []string{"direction"}, Cones: jordan.Kinds, build: func(o Options) (conic.Method, error) {
		i, err := choice("direction", o.Direction, "nt", "hkm", "aho")
		if err != nil {
			return nil, err
		}
		return path.Method{Steps: steps, Direction: []path.Direction{path.NT, path.HKM, path.AHO}[i]}.Solve, nil
	}}
}

var kernelEntry = Entry{
	Name: "kernel", Summary: "primal-dual steps along the gradient of a kernel function",
	Options: []string{"kernel", "p", "q", "sigma", "theta", "tau", "update", "step"}, Cones: jordan.Kinds,
	build: func(o Options) (conic.Method, error) {
		function, functionErr := kernelFunction(o)
		update, updateErr := choice("update", o.Update, "large", "small")
		step, stepErr := choice("step", o.Step, "search", "default")
		m := kernel.Method{Kernel: function, SmallUpdates: update == 1, DefaultStep: step == 1}
		if err := cmp.Or(functionErr, updateErr, stepErr, positive(&m.Theta, "theta", o.Theta), positive(&m.Tau, "tau", o.Tau)); err != nil {
			return nil, err
		}
		return m.Solve, m.Validate()
	},
}

// kernelFunction returns the kernel that the options name. Its parameters
// default to those that did best in El Ghami's experiments.
func kernelFunction(o Options) (kernel.Function, error) {
	or := func(value *float64, fallback float64) float64 { return *cmp.Or(value, &fallback) }
	p, q := or(o.P, 0.8), or(o.Q, 1.5)
	kernels := []struct {
		name       string
		function   kernel.Function
		parameters []string
	}{
		{"psi1", kernel.Psi1(), nil},
		{"psi2", kernel.Psi2(q), []string{"q"}},
		{"psi3", kernel.Psi3(), nil},
		{"psi4", kernel.Psi4(), nil},
		{"psi5", kernel.Psi5(), nil},
		{"psi6", kernel.Psi6(), nil},
		{"psi7", kernel.Psi7(q), []string{"q"}},
		{"psi8", kernel.Psi8(q), []string{"q"}},
		{"psi9", kernel.Psi9(p), []string{"p"}},
		{"psi10", kernel.Psi10(p, q), []string{"p", "q"}},
		{"finite", kernel.Finite(or(o.P, 1), or(o.Sigma, 1)), []string{"p", "sigma"}},
	}
	var names []string
	for _, k := range kernels {
		names = append(names, k.name)
	}
	i, err := choice("kernel", o.Kernel, names...)
	if err != nil {
		return nil, err
	}
	for _, name := range (Options{P: o.P, Q: o.Q, Sigma: o.Sigma}).given() {
		if !slices.Contains(kernels[i].parameters, name) {
			return nil, fmt.Errorf("the kernel %s has no parameter %s", names[i], name)
		}
	}
	return kernels[i].function, nil
}
