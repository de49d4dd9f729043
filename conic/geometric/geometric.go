// Package geometric solves geometric programs: the least value of a posynomial
// in positive variables, with other posynomials at most 1 and monomials equal to 1.
// In the logarithms of its variables and functions such a program is convex, and
// package smooth solves that.
package geometric

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
)

// Powers gives the exponent of each variable, by its name.
type Powers map[string]float64

// Monomial is a positive coefficient times powers of the variables.
type Monomial struct {
	Coefficient float64
	Powers      Powers
}

// Posynomial is a sum of one or more monomials.
type Posynomial []Monomial

// Problem is: minimise Objective subject to each of Constraints being at most 1, and each of Equations being 1.
type Problem struct {
	Objective   Posynomial
	Constraints []Posynomial
	Equations   []Monomial
}

// Result is the answer to a problem. If that is infeasible, or unbounded, which
// means that the objective can come as near to 0 as one likes, it has no figures.
type Result struct {
	Status     conic.Status
	Objective  float64
	Values     map[string]float64
	Iterations int
	// Sensitivities says for each constraint, and then each equation, by how many
	// percent the optimum falls if its right-hand side grows by one percent.
	Sensitivities []float64
}

// Solve solves a problem by a method, or by [smooth.SelfDual] if that is nil.
// The settings apply to the convex form, whose variables are the logarithms in
// the order of their names. So the tolerance is relative to the objective.
func Solve(ctx context.Context, p *Problem, method smooth.Method, settings conic.Settings) (*Result, error) {
	convex, names, err := p.convex()
	if err != nil {
		return nil, err
	}
	if method == nil {
		method = smooth.SelfDual
	}
	r, err := method(ctx, convex, settings)
	if r == nil {
		return nil, err
	}
	result := &Result{Status: r.Status, Iterations: r.Iterations}
	if r.Status != conic.Infeasible && r.Status != conic.Unbounded {
		result.Objective, result.Values, result.Sensitivities = math.Exp(r.Objective), map[string]float64{}, r.Z
		for j, y := range r.Y {
			result.Values[names[j]] = math.Exp(y)
		}
	}
	return result, err
}

func (p *Problem) convex() (*smooth.Problem, []string, error) {
	if err := p.validate(); err != nil {
		return nil, nil, err
	}
	names := slices.Concat(p.Objective, slices.Concat(p.Constraints...), p.Equations).names()
	convex := &smooth.Problem{N: len(names), Objective: p.Objective.logarithm(names)}
	for _, c := range p.Constraints {
		convex.Constraints = append(convex.Constraints, c.logarithm(names))
	}
	for i, e := range p.Equations {
		convex.B = append(convex.B, -math.Log(e.Coefficient))
		for name, exponent := range e.Powers {
			convex.A = append(convex.A, conic.Entry{Row: i, Col: indexOf(names, name), Value: exponent})
		}
	}
	return convex, names, nil
}

func (p *Problem) validate() error {
	if err := p.Objective.validate(); err != nil {
		return fmt.Errorf("the objective %w", err)
	}
	for i, c := range p.Constraints {
		if err := c.validate(); err != nil {
			return fmt.Errorf("constraint %d %w", i, err)
		}
	}
	for i, e := range p.Equations {
		if err := (Posynomial{e}).validate(); err != nil {
			return fmt.Errorf("equation %d %w", i, err)
		}
	}
	return nil
}

func (p Posynomial) validate() error {
	if len(p) == 0 {
		return errors.New("has no terms")
	}
	for _, m := range p {
		if !(m.Coefficient > 0) || math.IsInf(m.Coefficient, 0) {
			return fmt.Errorf("has the coefficient %g, which is not a positive number", m.Coefficient)
		}
		for name, exponent := range m.Powers {
			if math.IsNaN(exponent) || math.IsInf(exponent, 0) {
				return fmt.Errorf("raises %q to the power %g", name, exponent)
			}
		}
	}
	return nil
}

func (p Posynomial) names() (names []string) {
	for _, m := range p {
		names = slices.AppendSeq(names, maps.Keys(m.Powers))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func indexOf(sorted []string, name string) int {
	i, _ := slices.BinarySearch(sorted, name)
	return i
}

// logSum is log Σ exp(aₖ·x + bₖ).
type logSum []term

type term struct {
	variables []int
	a         []float64
	b         float64
}

// logarithm returns log p as a function of the logarithms of its variables.
func (p Posynomial) logarithm(all []string) smooth.Function {
	names, sum := p.names(), make(logSum, len(p))
	for k, m := range p {
		sum[k].b = math.Log(m.Coefficient)
		for _, name := range slices.Sorted(maps.Keys(m.Powers)) {
			sum[k].variables, sum[k].a = append(sum[k].variables, indexOf(names, name)), append(sum[k].a, m.Powers[name])
		}
	}
	f := smooth.Function{Variables: make([]int, len(names)), Gradient: sum.gradient}
	f.Value = func(x []float64) float64 { return floats.LogSumExp(sum.exponents(x)) }
	for k, name := range names {
		f.Variables[k] = indexOf(all, name)
	}
	if len(p) > 1 {
		f.Hessian = sum.hessian
	}
	return f
}

func (s logSum) exponents(x []float64) []float64 {
	exponents := make([]float64, len(s))
	for k, t := range s {
		exponents[k] = t.b
		for i, j := range t.variables {
			exponents[k] += t.a[i] * x[j]
		}
	}
	return exponents
}

// shares returns each term's part of the sum.
func (s logSum) shares(x []float64) []float64 {
	shares := s.exponents(x)
	largest := floats.Max(shares)
	for k, exponent := range shares {
		shares[k] = math.Exp(exponent - largest)
	}
	return floats.ScaleTo(shares, 1/floats.Sum(shares), shares)
}

func (s logSum) gradient(dst, x []float64) {
	for k, share := range s.shares(x) {
		for i, j := range s[k].variables {
			dst[j] += share * s[k].a[i]
		}
	}
}

// hessian is the covariance of the aₖ under the shares.
func (s logSum) hessian(dst *mat.SymDense, x []float64) {
	for k, share := range s.shares(x) {
		t := s[k]
		for first, i := range t.variables {
			for second := first; second < len(t.a); second++ {
				j := t.variables[second]
				dst.SetSym(i, j, dst.At(i, j)+share*t.a[first]*t.a[second])
			}
		}
	}
	mean := make([]float64, len(x))
	s.gradient(mean, x)
	dst.SymRankOne(dst, -1, mat.NewVecDense(len(x), mean))
}
