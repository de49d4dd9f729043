// Package method finds the solver suite's methods by name, for programs that let
// their users choose. A program that wants one method imports that one's package.
package method

import (
	"fmt"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

// Default is the name of the method to use unless there is a reason for another.
const Default = "nesterov"

// Options choose among the variants of a method. A zero field means the
// method's default, and is all that a method without that option accepts.
type Options struct {
	Direction string // Of path following: nt, hkm or aho.
	Pricing   string // Of the simplex methods: dantzig, bland or steepest.

	Kernel                  string  // The kernel function: psi1 to psi10, or finite.
	P, Q, Sigma, Theta, Tau float64 // The kernel's parameters, the cut in μ, and the threshold.
}

// given returns the names of the options that are set.
func (o Options) given() (names []string) {
	for name, set := range map[string]bool{
		"direction": o.Direction != "", "pricing": o.Pricing != "", "kernel": o.Kernel != "",
		"p": o.P != 0, "q": o.Q != 0, "sigma": o.Sigma != 0, "theta": o.Theta != 0, "tau": o.Tau != 0,
	} {
		if set {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// Entry describes a method.
type Entry struct {
	Name, Summary string
	Options       []string    // The fields of [Options] that it takes, in lower case.
	Cones         []cone.Kind // The kinds of cone that it takes, or nil for all.

	build func(Options) (conic.Method, error)
}

var entries = []Entry{
	{Name: Default, Summary: "Nesterov's primal-dual method with long steps", build: plain(nesterov.Solve)},
	{Name: "nesterov-classic", Summary: "the same as published, with lifting and Newton correctors", build: plain(nesterov.Classic)},
}

// plain is the build function of a method without options.
func plain(m conic.Method) func(Options) (conic.Method, error) {
	return func(Options) (conic.Method, error) { return m, nil }
}

// All lists the methods, the default first.
func All() []Entry { return slices.Clone(entries) }

// Find returns the method of a name. The error offers the nearest valid one.
func Find(name string) (Entry, error) {
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name
	}
	i, err := input.Match("method", name, names)
	if err != nil {
		return Entry{}, err
	}
	return entries[i], nil
}

// Takes reports whether the method handles a kind of cone.
func (e Entry) Takes(kind cone.Kind) bool { return e.Cones == nil || slices.Contains(e.Cones, kind) }

// With returns the method with its options, or what is wrong with them.
func (e Entry) With(options Options) (conic.Method, error) {
	for _, name := range options.given() {
		if !slices.Contains(e.Options, name) {
			return nil, fmt.Errorf("the method %s has no option %s", e.Name, name)
		}
	}
	return e.build(options)
}
