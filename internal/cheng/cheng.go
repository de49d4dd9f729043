// Package cheng makes the test problems of Cheng's thesis, "On Implementation of
// a Self-Dual Embedding Method for Convex Programming" (2003), by their numbers
// there. The thesis does not print its random data, so they are drawn from a seed.
package cheng

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/geometric"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
)

// Smooth returns problem 4.1 to 4.6, 5.4 or 5.5 in n variables, with m
// inequalities where the problem leaves their number open. The optimum is NaN
// if no closed form gives it. Each minimises the sum of the variables, and has
// n/4 random equations that hold where all variables are equal to some level.
func Smooth(number string, n, m int, seed uint64) (p *smooth.Problem, optimum float64) {
	g := generator{rand.New(rand.NewPCG(seed, uint64(n))), n}
	ones, size := slices.Repeat([]float64{1}, n), float64(n)
	p = &smooth.Problem{N: n, Objective: smooth.Affine(ones, 0)}
	ball, level, known := separable(ones, -size, square), -1.0, true
	switch number {
	case "4.1":
		p.Constraints = []smooth.Function{ball}
	case "4.2":
		p.Constraints, level = []smooth.Function{separable(ones, size, negativeLog)}, math.E
	case "4.3":
		p.Constraints = []smooth.Function{ball, separable(ones, -size*math.E, growth)}
	case "4.4": // Its one feasible point is the level.
		p.Constraints, level = []smooth.Function{ball, separable(ones, 0, negativeLog), separable(ones, -size*math.E, growth)}, 1
	case "4.5":
		p.Constraints = g.ellipsoids(m)
	case "4.6":
		level, known = 1, false
		for range m / 3 {
			p.Constraints = append(p.Constraints, g.quadratic(level, g.normals(), -size*g.Float64()),
				separable(g.weights(), 0, negativeLog), separable(g.weights(), -size*math.E, growth))
		}
	case "5.4":
		p.Constraints, known = windows(m, n-m+1, float64(n-m)*math.E), false
	case "5.5":
		p.Constraints, known = windows(n-1, 2, 2*math.E), n%2 == 0
	}
	equations := (n + 2) / 4
	if n <= 10 {
		equations = n / 4 // As in the tables.
	}
	for i := range equations {
		row := g.normals()
		for j, v := range row {
			p.A = append(p.A, conic.Entry{Row: i, Col: j, Value: v})
		}
		p.B = append(p.B, level*floats.Sum(row))
	}
	if !known {
		return p, math.NaN()
	}
	return p, level * size
}

// A curve returns its value and two derivatives.
type curve func(x float64) [3]float64

func square(x float64) [3]float64      { return [3]float64{x * x, 2 * x, 2} }
func negativeLog(x float64) [3]float64 { return [3]float64{-math.Log(x), -1 / x, 1 / (x * x)} }
func growth(x float64) [3]float64      { e := math.Exp(x); return [3]float64{e, e, e} }
func decay(x float64) [3]float64       { e := math.Exp(-x); return [3]float64{e, -e, e} }

// separable is the constant plus Σ wⱼ·curve(xⱼ).
func separable(w []float64, constant float64, c curve) smooth.Function {
	each := func(order int, x []float64, take func(j int, v float64)) {
		for j, v := range x {
			take(j, w[j]*c(v)[order])
		}
	}
	return smooth.Function{
		Value: func(x []float64) float64 {
			sum := constant
			each(0, x, func(_ int, v float64) { sum += v })
			return sum
		},
		Gradient: func(dst, x []float64) { each(1, x, func(j int, v float64) { dst[j] = v }) },
		Hessian:  func(dst *mat.SymDense, x []float64) { each(2, x, func(j int, v float64) { dst.SetSym(j, j, v) }) },
	}
}

// windows limits the sums of exp(−xⱼ) over runs of variables, each one further on.
func windows(count, width int, limit float64) (constraints []smooth.Function) {
	for first := range count {
		f := separable(slices.Repeat([]float64{1}, width), -limit, decay)
		for j := range width {
			f.Variables = append(f.Variables, first+j)
		}
		constraints = append(constraints, f)
	}
	return constraints
}

type generator struct {
	*rand.Rand
	n int
}

func (g generator) normals() []float64 {
	v := make([]float64, g.n)
	for j := range v {
		v[j] = g.NormFloat64()
	}
	return v
}

// weights are positive and add up to n.
func (g generator) weights() []float64 {
	w := make([]float64, g.n)
	for j := range w {
		w[j] = 1 - g.Float64()
	}
	return floats.ScaleTo(w, float64(g.n)/floats.Sum(w), w)
}

// quadratic has a random positive semidefinite Hessian, and the given gradient and value at the level.
func (g generator) quadratic(level float64, gradient []float64, value float64) smooth.Function {
	root := mat.NewDense(g.n, g.n, nil)
	for i := range g.n {
		root.SetRow(i, g.normals())
	}
	var hessian mat.SymDense
	hessian.SymOuterK(2/float64(g.n), root)
	offset := func(x []float64) *mat.VecDense {
		d := slices.Clone(x)
		floats.AddConst(-level, d)
		return mat.NewVecDense(g.n, d)
	}
	return smooth.Function{
		Value: func(x []float64) float64 {
			d := offset(x)
			return value + floats.Dot(gradient, d.RawVector().Data) + mat.Inner(d, &hessian, d)/2
		},
		Gradient: func(dst, x []float64) {
			mat.NewVecDense(g.n, dst).MulVec(&hessian, offset(x))
			floats.Add(dst, gradient)
		},
		Hessian: func(dst *mat.SymDense, _ []float64) { dst.CopySym(&hessian) },
	}
}

// ellipsoids plants the optimum at the level −1. Every second one is tight there,
// and a positive combination of their gradients balances the objective's.
func (g generator) ellipsoids(m int) (constraints []smooth.Function) {
	balance := slices.Repeat([]float64{-1}, g.n)
	for i := 1; i < m; i++ {
		gradient, value := g.normals(), -float64(g.n)*g.Float64()
		if i%2 == 0 {
			value = 0
			floats.AddScaled(balance, -g.Float64(), gradient)
		}
		constraints = append(constraints, g.quadratic(-1, gradient, value))
	}
	return append(constraints, g.quadratic(-1, balance, 0))
}

// Geometric returns problem 5.1, 5.2 or 5.3, as the posynomials that the thesis turns it into.
func Geometric(number string) *geometric.Problem {
	term := func(coefficient float64, exponents ...float64) geometric.Monomial {
		m := geometric.Monomial{Coefficient: coefficient, Powers: geometric.Powers{}}
		for j, exponent := range exponents {
			if exponent != 0 {
				m.Powers[[]string{"t1", "t2", "t3", "t4"}[j]] = exponent
			}
		}
		return m
	}
	return map[string]*geometric.Problem{
		"5.1": {Objective: geometric.Posynomial{term(1, 0, 0, 0, 1)}, Constraints: []geometric.Posynomial{
			{term(0.01, 0, 1, -1), term(0.01, 1), term(0.0005, 1, 0, 1)},
			{term(0.2423, 0.5172, -0.9957, 0, -0.5129), term(44.8261, -0.4828, 0.0043, 0, -0.5129)},
		}},
		"5.2": {Objective: geometric.Posynomial{term(1, 0, 0, 1)}, Constraints: []geometric.Posynomial{
			{term(0.25, 0.5), term(1, 0, 1)},
			{term(1, 1, 1, -1), term(1, -1, -1, -1)},
		}},
		"5.3": {Objective: geometric.Posynomial{term(1, 0, 0, 1)}, Constraints: []geometric.Posynomial{
			{term(0.25, 2), term(1, 0, 2)},
			{term(0.5, 1, -1), term(0.5, 0, -1)},
			{term(0.2162, 1.7293, -0.2030, -0.5262), term(0.2162, -0.2707, 1.7970, -0.5262), term(1.4002, -0.2707, -0.2030, -0.5262)},
		}},
	}[number]
}
