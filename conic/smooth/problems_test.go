package smooth_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
)

// A curve returns its value and two derivatives.
type curve func(t float64) (value, slope, bend float64)

func square(t float64) (float64, float64, float64)      { return t * t, 2 * t, 2 }
func quartic(t float64) (float64, float64, float64)     { return t * t * t * t, 4 * t * t * t, 12 * t * t }
func growth(t float64) (float64, float64, float64)      { e := math.Exp(t); return e, e, e }
func negativeLog(t float64) (float64, float64, float64) { return -math.Log(t), -1 / t, 1 / (t * t) }
func entropy(t float64) (float64, float64, float64)     { return t * math.Log(t), math.Log(t) + 1, 1 / t }
func hyperbola(t float64) (float64, float64, float64) {
	r := math.Hypot(1, t)
	return r, t / r, 1 / (r * r * r)
}

// ridge is weight·curve(a·x + b).
type ridge struct {
	curve  curve
	weight float64
	a      []float64
	b      float64
}

// sum is c·x + constant plus some ridges.
func sum(c []float64, constant float64, ridges ...ridge) smooth.Function {
	f := smooth.Function{
		Value: func(x []float64) float64 {
			total := constant + floats.Dot(c, x)
			for _, r := range ridges {
				value, _, _ := r.curve(floats.Dot(r.a, x) + r.b)
				total += r.weight * value
			}
			return total
		},
		Gradient: func(dst, x []float64) {
			copy(dst, c)
			for _, r := range ridges {
				_, slope, _ := r.curve(floats.Dot(r.a, x) + r.b)
				floats.AddScaled(dst, r.weight*slope, r.a)
			}
		},
	}
	if len(ridges) > 0 {
		f.Hessian = func(dst *mat.SymDense, x []float64) {
			for _, r := range ridges {
				_, _, bend := r.curve(floats.Dot(r.a, x) + r.b)
				dst.SymRankOne(dst, r.weight*bend, mat.NewVecDense(len(x), r.a))
			}
		}
	}
	return f
}

type vector = []float64

// each applies a curve to every variable, less a centre.
func each(c curve, weight float64, centre ...float64) (ridges []ridge) {
	for j, v := range centre {
		a := make(vector, len(centre))
		a[j] = 1
		ridges = append(ridges, ridge{c, weight, a, -v})
	}
	return ridges
}

func problem(n int, objective smooth.Function, constraints ...smooth.Function) *smooth.Problem {
	return &smooth.Problem{N: n, Objective: objective, Constraints: constraints}
}

// with adds equations, each as its coefficients and its right-hand side.
func with(p *smooth.Problem, equations ...vector) *smooth.Problem {
	for _, row := range equations {
		for j, v := range row[:p.N] {
			p.A = append(p.A, conic.Entry{Row: len(p.B), Col: j, Value: v})
		}
		p.B = append(p.B, row[p.N])
	}
	return p
}

func disc(radius float64, centre ...float64) smooth.Function {
	return sum(make(vector, len(centre)), -radius*radius, each(square, 1, centre...)...)
}

// known is a problem with its answer.
type known struct {
	problem *smooth.Problem
	start   vector
	status  conic.Status
	optimum float64
}

func knownAnswers() map[string]known {
	affine, zero := smooth.Affine, vector{0, 0}
	diagonal := affine(vector{1, 1}, 0)
	cosh := sum(vector{0}, 0, ridge{growth, 1, vector{1}, 0}, ridge{growth, 1, vector{-1}, 0})
	return map[string]known{
		"a disc":               {problem(2, diagonal, disc(1, 0, 0)), nil, conic.Optimal, -math.Sqrt2},
		"a far disc":           {problem(2, diagonal, disc(1, 1e4, 1e4)), nil, conic.Optimal, 2e4 - math.Sqrt2},
		"a huge disc":          {problem(2, diagonal, disc(1e7, 0, 0)), nil, conic.Optimal, -1e7 * math.Sqrt2},
		"a tiny disc":          {problem(2, diagonal, disc(1e-3, 1, 1)), nil, conic.Optimal, 2 - 1e-3*math.Sqrt2},
		"a large objective":    {problem(2, affine(vector{1e9, 1e9}, 0), disc(1, 0, 0)), nil, conic.Optimal, -1e9 * math.Sqrt2},
		"a large constraint":   {problem(2, diagonal, sum(zero, -1e9, each(square, 1e9, 3, 0)...)), nil, conic.Optimal, 3 - math.Sqrt2},
		"a small constraint":   {problem(2, diagonal, sum(zero, -1e-9, each(square, 1e-9, 3, 0)...)), nil, conic.Optimal, 3 - math.Sqrt2},
		"no objective":         {problem(2, affine(nil, 7), disc(1, 5, 5)), nil, conic.Optimal, 7},
		"no constraints":       {problem(1, cosh), vector{30}, conic.Optimal, 2},
		"Newton's divergence":  {problem(2, sum(zero, 0, each(hyperbola, 1, 100, -30)...)), nil, conic.Optimal, 2},
		"a flat minimum":       {problem(2, sum(zero, 0, each(quartic, 1, 1, 2)...), disc(9, 0, 0)), nil, conic.Optimal, 0},
		"greatest entropy":     {with(problem(2, sum(vector{0, 9}, 0, each(entropy, 1, 0, 0)...)), vector{1, 1, 1}), nil, conic.Optimal, -math.Log1p(math.Exp(-9))},
		"an analytic centre":   {with(problem(2, sum(zero, 0, each(negativeLog, 1, 0, 0)...)), vector{1, 1e4, 2}), nil, conic.Optimal, math.Log(1e4)},
		"up a steep wall":      {problem(1, affine(vector{-1}, 0), sum(vector{0}, -2, each(growth, 1, 0)...)), vector{40}, conic.Optimal, -math.Ln2},
		"out on the flat":      {problem(1, affine(vector{-1}, 0), sum(vector{0}, -2, each(growth, 1, 0)...)), vector{-40}, conic.Optimal, -math.Ln2},
		"a linear program":     {problem(2, affine(vector{-3, -5}, 0), affine(vector{1}, -4), affine(vector{0, 2}, -12), affine(vector{3, 2}, -18)), nil, conic.Optimal, -36},
		"a far bound":          {problem(1, affine(vector{-1}, 0), affine(vector{1}, -1e11)), nil, conic.Optimal, -1e11},
		"a far floor":          {problem(1, affine(vector{1}, 0), affine(vector{-1}, 1e11)), nil, conic.Optimal, 1e11},
		"a ray of optima":      {problem(2, affine(vector{1}, 0), affine(vector{-1}, 1), affine(vector{0, -1}, 0)), nil, conic.Optimal, 1},
		"an idle variable":     {problem(3, diagonal, smooth.Function{Variables: []int{1, 0}, Value: disc(1, 0, 2).Value, Gradient: disc(1, 0, 2).Gradient, Hessian: disc(1, 0, 2).Hessian}), nil, conic.Optimal, 2 - math.Sqrt2},
		"dependent equations":  {with(problem(2, disc(0, 0, 0)), vector{1, 1, 2}, vector{2, 2, 4}), nil, conic.Optimal, 2},
		"no interior":          {problem(2, disc(0, 0, 0), affine(vector{1, 1}, -2), affine(vector{-1, -1}, 2)), nil, conic.Optimal, 2},
		"discs apart":          {problem(2, diagonal, disc(1, 0, 0), disc(1, 3, 0)), nil, conic.Infeasible, 0},
		"discs barely apart":   {problem(2, diagonal, disc(1, 0, 0), disc(1, 2.001, 0)), nil, conic.Infeasible, 0},
		"a line past a disc":   {with(problem(2, diagonal, disc(1, 0, 0)), vector{1, 2, 5}), nil, conic.Infeasible, 0},
		"a positive function":  {problem(1, affine(vector{1}, 0), cosh), vector{3}, conic.Infeasible, 0},
		"contrary equations":   {with(problem(2, disc(0, 0, 0)), vector{1, 1, 2}, vector{2, 2, 5}), nil, conic.Infeasible, 0},
		"a half plane":         {problem(2, affine(vector{1, 2}, 0), affine(vector{1, 1}, 3)), nil, conic.Unbounded, 0},
		"a slanted strip":      {problem(2, diagonal, sum(zero, -1, ridge{square, 1, vector{3, -1}, 0})), nil, conic.Unbounded, 0},
		"a long ellipse":       {problem(2, diagonal, sum(zero, -1, ridge{square, 1e-6, vector{1, -1}, 0}, ridge{square, 1e-16, vector{1, 1}, 0})), nil, conic.Optimal, -1e8},
		"a strip":              {problem(2, diagonal, sum(zero, -1, ridge{square, 1, vector{0, 1}, 0})), nil, conic.Unbounded, 0},
		"under an exponential": {problem(2, affine(vector{1, 1}, 0), sum(vector{0, -1}, 0, ridge{growth, 1, vector{1, 0}, 0})), nil, conic.Unbounded, 0},
		"a line":               {with(problem(2, diagonal), vector{1, -2, 1}), nil, conic.Unbounded, 0},
	}
}

// planted draws a problem of mixed curves in mixed units. If it is feasible, it
// meets the optimality conditions at a known point. If not, a combination of its
// constraints is least, and positive, there.
func planted(random *rand.Rand, feasible bool) known {
	n := 1 + random.IntN(8)
	normals := func(size float64) vector {
		v := make(vector, n)
		for j := range v {
			v[j] = size * random.NormFloat64()
		}
		return v
	}
	optimum, start := normals(2), normals(3)
	var domains []smooth.Function
	// draw returns a function with the given value and gradient at the optimum.
	draw := func(unit, value float64, gradient vector, more ...ridge) smooth.Function {
		for range random.IntN(4) {
			kind := random.IntN(6)
			r := ridge{[]curve{square, quartic, growth, hyperbola, negativeLog, entropy}[kind], unit, normals(0.5), 0}
			r.b = 0.05 + random.Float64() - min(floats.Dot(r.a, optimum), floats.Dot(r.a, start))
			if kind == 2 {
				r.b = -floats.Dot(r.a, optimum)
			}
			if more = append(more, r); kind >= 4 {
				domains = append(domains, smooth.Affine(floats.ScaleTo(make(vector, n), -1, r.a), -r.b))
			}
		}
		c := make(vector, n)
		sum(slices.Clone(c), 0, more...).Gradient(c, optimum)
		floats.SubTo(c, gradient, c)
		return sum(c, value-sum(c, 0, more...).Value(optimum), more...)
	}
	p, balance := &smooth.Problem{N: n}, make(vector, n)
	for range random.IntN(10) {
		unit := math.Pow(10, 4*random.Float64()-2)
		gradient, value := normals(unit), -unit*random.Float64()
		if random.IntN(2) == 0 && len(p.Constraints) < n-1 {
			floats.AddScaled(balance, -random.Float64()/unit, gradient)
			value = 0
		}
		p.Constraints = append(p.Constraints, draw(unit, value, gradient))
	}
	for range random.IntN(n/3 + 1) {
		row := normals(1)
		with(p, append(row, floats.Dot(row, optimum)))
		floats.AddScaled(balance, random.NormFloat64(), row)
	}
	p.Constraints = append(p.Constraints, disc(30, optimum...))
	answer := known{p, start, conic.Optimal, 5}
	if !feasible {
		p.Constraints = append(p.Constraints, draw(1, 0.1+random.Float64(), balance))
		answer.status, balance = conic.Infeasible, normals(1)
	}
	p.Objective = draw(1, 5, balance)
	p.Constraints = append(p.Constraints, domains...)
	return answer
}
