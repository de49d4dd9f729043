// Package smooth solves convex programs that are given as Go functions with
// their gradients and Hessians:
//
//	minimise  f₀(x)  subject to  fᵢ(x) ≤ 0,  Ax = b
//
// No method needs a feasible start or has a parameter to tune. [SelfDual] is the
// one to choose; [PrimalDual] and [Barrier] are the classical ones.
//
// Settings, iterates and results are those of package conic. Y is x, and S holds
// the −fᵢ(x). Z holds the multipliers of the inequalities and then those of the
// equations, in the Lagrangian f₀ + Σ zᵢfᵢ + z·(Ax − b), whose value is the Bound.
// Iterations are factorisations, by default at most 500. Of a start, only Y is used.
// It must lie in the domain of every function.
//
// For an infeasible problem, Z combines the tangent planes of the constraints at
// Y into the inequality 1 ≤ 0. For an unbounded one, Y is a direction along which
// the objective kept falling, and no constraint rose, as far as it was tried: to
// 10¹² times the size of the last iterate.
package smooth

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
)

// Function is convex, and twice differentiable in an open domain. Its fields
// are called from one goroutine, and must neither change nor keep their arguments.
type Function struct {
	// Variables lists, without repeats, those on which the function depends. Its
	// x, gradient and Hessian then hold only these, in this order, and the Newton
	// system is sparse. Nil stands for all.
	Variables []int

	Value    func(x []float64) float64            // +Inf or NaN outside the domain.
	Gradient func(dst, x []float64)               // It finds dst zero.
	Hessian  func(dst *mat.SymDense, x []float64) // It finds dst zero. Nil for an affine function.
}

// Affine returns the function c·x + constant.
func Affine(c []float64, constant float64) Function {
	f, coefficients := Function{Variables: []int{}}, []float64{}
	for j, v := range c {
		if v != 0 {
			f.Variables, coefficients = append(f.Variables, j), append(coefficients, v)
		}
	}
	f.Gradient = func(dst, _ []float64) { copy(dst, coefficients) }
	f.Value = func(x []float64) float64 {
		sum := constant
		for k, v := range coefficients {
			sum += v * x[k]
		}
		return sum
	}
	return f
}

// Problem is: minimise Objective over N variables, subject to each of Constraints being at most 0, and Ax = B.
type Problem struct {
	N           int
	Objective   Function
	Constraints []Function

	A []conic.Entry
	B []float64
}

// Method solves a problem, on the terms of a [conic.Method]. It also returns an
// error for a derivative that is not finite, and for a function that it finds
// below one of its tangents: that is not convex, or has a wrong gradient.
type Method func(ctx context.Context, p *Problem, settings conic.Settings) (*conic.Result, error)

func (p *Problem) validate() error {
	if p.N < 1 {
		return errors.New("the problem has no variables")
	}
	for i, f := range p.functions() {
		variables := slices.Sorted(slices.Values(f.Variables))
		switch n := len(variables); {
		case f.Value == nil || f.Gradient == nil:
			return fmt.Errorf("%s lacks its value or its gradient", name(i))
		case n > 0 && (variables[0] < 0 || variables[n-1] >= p.N):
			return fmt.Errorf("%s has a variable that is not one of the problem's %d", name(i), p.N)
		case len(slices.Compact(variables)) < n:
			return fmt.Errorf("%s lists a variable twice", name(i))
		}
	}
	for _, e := range p.A {
		if e.Row < 0 || e.Row >= len(p.B) || e.Col < 0 || e.Col >= p.N {
			return fmt.Errorf("the matrix A has an entry at (%d, %d), outside its %d×%d", e.Row, e.Col, len(p.B), p.N)
		}
		if !finite(e.Value) {
			return fmt.Errorf("the entry of A at (%d, %d) is %g", e.Row, e.Col, e.Value)
		}
	}
	if !finite(p.B...) {
		return errors.New("the right-hand side B is not finite")
	}
	return nil
}

// functions lists the objective, and then the inequalities.
func (p *Problem) functions() []Function { return append([]Function{p.Objective}, p.Constraints...) }

func name(function int) string {
	if function == 0 {
		return "the objective"
	}
	return fmt.Sprintf("constraint %d", function-1)
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}
