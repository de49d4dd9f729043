package smooth

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// oracle evaluates a problem. It numbers the functions from the objective, 0,
// through the m inequalities to the equations, which it takes for affine functions.
type oracle struct {
	n, m      int
	functions []Function
	gradients *sparse.CSC[float64] // A column for each function, in the order of its variables.
	local     []float64
	hessian   mat.SymDense
}

func newOracle(p *Problem) *oracle {
	o := &oracle{n: p.N, m: len(p.Constraints), functions: p.functions(), local: make([]float64, p.N)}
	rows := (&conic.Problem{C: o.local, H: p.B, G: p.A}).Matrix().Transpose()
	for i, b := range p.B {
		variables, values := rows.Column(i)
		f := Affine(values, -b)
		for k, place := range f.Variables {
			f.Variables[k] = variables[place]
		}
		o.functions = append(o.functions, f)
	}
	all := make([]int, p.N)
	for j := range all {
		all[j] = j
	}
	g := &sparse.CSC[float64]{Rows: p.N, Cols: len(o.functions), Start: []int{0}}
	for i := range o.functions {
		if o.functions[i].Variables == nil {
			o.functions[i].Variables = all
		}
		g.Index = append(g.Index, o.functions[i].Variables...)
		g.Start = append(g.Start, len(g.Index))
	}
	g.Values, o.gradients = make([]float64, len(g.Index)), g
	return o
}

func (o *oracle) gather(f Function, x []float64) []float64 {
	for k, j := range f.Variables {
		o.local[k] = x[j]
	}
	return o.local[:len(f.Variables)]
}

// evaluate fills in the values at x. It returns the first function whose domain does not hold x, or −1.
func (o *oracle) evaluate(values, x []float64) int {
	for i, f := range o.functions {
		if values[i] = f.Value(o.gather(f, x)); !finite(values[i]) {
			return i
		}
	}
	return -1
}

func (o *oracle) differentiate(x []float64) error {
	clear(o.gradients.Values)
	for i, f := range o.functions {
		_, gradient := o.gradients.Column(i)
		if f.Gradient(gradient, o.gather(f, x)); !finite(gradient...) {
			return fmt.Errorf("the gradient of %s is not finite at a point of its domain", name(i))
		}
	}
	return nil
}

// curvature returns the Hessian of a function that has one. It is valid until the next call.
func (o *oracle) curvature(i int, x []float64) (*mat.SymDense, error) {
	f := o.functions[i]
	o.hessian.Reset()
	o.hessian.ReuseAsSym(len(f.Variables))
	if f.Hessian(&o.hessian, o.gather(f, x)); !finite(o.hessian.RawSymmetric().Data...) {
		return nil, fmt.Errorf("the Hessian of %s is not finite at a point of its domain", name(i))
	}
	return &o.hessian, nil
}

// slope returns the product of a function's gradient and v, and the size of its terms.
func (o *oracle) slope(i int, v []float64) (sum, terms float64) {
	variables, gradient := o.gradients.Column(i)
	for k, j := range variables {
		sum, terms = sum+gradient[k]*v[j], terms+math.Abs(gradient[k]*v[j])
	}
	return sum, terms
}

// findStart returns the guess or else a simple point, which must lie in every domain.
func (o *oracle) findStart(values []float64, guess *conic.Point) ([]float64, error) {
	if guess != nil {
		if len(guess.Y) != o.n || !finite(guess.Y...) {
			return nil, fmt.Errorf("the start must have %d finite entries", o.n)
		}
		if i := o.evaluate(values, guess.Y); i >= 0 {
			return nil, fmt.Errorf("the start lies outside the domain of %s", name(i))
		}
		return slices.Clone(guess.Y), nil
	}
	outside := 0
	for _, v := range []float64{0, 1, 0.5 / float64(o.n), -1, 1e3, 1e6} {
		x := slices.Repeat([]float64{v}, o.n)
		if outside = o.evaluate(values, x); outside < 0 {
			return x, nil
		}
	}
	return nil, fmt.Errorf("no simple point lies in the domains of %s and the other functions: give a start that does", name(outside))
}
