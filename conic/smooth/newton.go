package smooth

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// damping gives H the curvature of a barrier that is 10⁴ times as far away as x is
// large. That keeps steps finite where every function is flat.
const damping = 1e-8

var errIndefinite = errors.New("a Hessian is not positive semidefinite: the problem is not convex")

// newton is the matrix that all three methods factor,
//
//	⎡ H   Jᵀ   ⎤
//	⎣ J   −S/Z ⎦
//
// where H is the Lagrangian's Hessian, J the constraints' Jacobian, and S is 0 for an equation.
type newton struct {
	*oracle
	upper   *sparse.CSC[float64] // Scaled on both sides.
	scales  []float64
	places  [][]int // Where each function's Hessian, by rows of its upper triangle, lies in upper.
	factors *sparse.LDL
	extent  float64 // The size of x at which the constraints may be met, at least 1.
}

func newNewton(o *oracle) *newton {
	size := o.n + len(o.functions) - 1
	var rows, columns []int
	entry := func(i, j int) { rows, columns = append(rows, min(i, j)), append(columns, max(i, j)) }
	for i, f := range o.functions {
		if i > 0 {
			for _, j := range f.Variables {
				entry(j, o.n+i-1)
			}
		}
		if o.curved(i) && !o.followsTwin(i) {
			eachPair(f.Variables, entry)
		}
	}
	signs := make([]int8, size)
	for i := range size {
		if entry(i, i); i < o.n {
			signs[i] = 1
		} else {
			signs[i] = -1
		}
	}
	k := &newton{oracle: o, extent: 1, places: make([][]int, o.m+1)}
	k.upper = sparse.FromTriplets(size, size, rows, columns, make([]float64, len(rows)))
	for i, f := range o.functions[:o.m+1] {
		if o.followsTwin(i) {
			k.places[i] = k.places[i-1]
		} else if o.curved(i) {
			eachPair(f.Variables, func(a, b int) { k.places[i] = append(k.places[i], k.place(a, b)) })
		}
	}
	k.factors = sparse.NewLDL(k.upper, nil)
	k.factors.Signs = signs
	return k
}

func (o *oracle) curved(i int) bool {
	return o.functions[i].Hessian != nil && len(o.functions[i].Variables) > 0
}

// followsTwin reports whether a function's Hessian has the pattern of the one before it.
func (o *oracle) followsTwin(i int) bool {
	return i > 0 && o.curved(i) && o.curved(i-1) && slices.Equal(o.functions[i].Variables, o.functions[i-1].Variables)
}

func eachPair(variables []int, visit func(a, b int)) {
	for k, a := range variables {
		for _, b := range variables[k:] {
			visit(a, b)
		}
	}
}

func (k *newton) place(i, j int) int {
	rows, _ := k.upper.Column(max(i, j))
	offset, _ := slices.BinarySearch(rows, min(i, j))
	return k.upper.Start[max(i, j)] + offset
}

// factor takes the point at which the oracle has its gradients.
func (k *newton) factor(ctx context.Context, p *point, mu float64) error {
	values := k.upper.Values
	clear(values)
	for j, x := range p.x {
		values[k.place(j, j)] = damping * mu / (k.extent*k.extent + x*x)
	}
	for i, places := range k.places {
		if places == nil {
			continue
		}
		h, err := k.curvature(i, p.x)
		if err != nil {
			return err
		}
		raw := h.RawSymmetric()
		for a := range raw.N {
			for b, v := range raw.Data[a*raw.Stride+a : a*raw.Stride+raw.N] {
				values[places[b]] += p.z[i] * v
			}
			places = places[raw.N-a:]
		}
	}
	for i := 1; i < len(k.functions); i++ {
		variables, gradient := k.gradients.Column(i)
		for a, j := range variables {
			values[k.place(j, k.n+i-1)] = gradient[a]
		}
		if i <= k.m {
			values[k.place(k.n+i-1, k.n+i-1)] = -p.s[i] / p.z[i]
		}
	}
	if k.equilibrate(p); !finite(values...) {
		return errStalled
	}
	for k.factors.Static = 1e-8; k.factors.Static < 1e-2; k.factors.Static *= 100 {
		k.factors.Threshold = k.factors.Static / 10
		if err := k.factors.Factor(ctx, values); err == nil || ctx.Err() != nil {
			return err
		}
	}
	return errIndefinite
}

// equilibrate makes the regularisation independent of the functions' units. It
// starts from the sizes of the variables and of the Lagrangian's terms, and then
// brings each row's largest entry near to 1.
func (k *newton) equilibrate(p *point) {
	size := 0.0
	for i, z := range p.z {
		variables, gradient := k.gradients.Column(i)
		for a, j := range variables {
			size = max(size, math.Abs(z*gradient[a])*(1+math.Abs(p.x[j])))
		}
	}
	factors := make([]float64, k.upper.Cols)
	for j, x := range p.x {
		factors[j] = (1 + math.Abs(x)) * inverseRoot(size)
	}
	for j := k.n; j < len(factors); j++ {
		rows, values := k.upper.Column(j)
		largest := -values[len(rows)-1]
		for a, i := range rows[:len(rows)-1] {
			largest = max(largest, values[a]*factors[i]*values[a]*factors[i])
		}
		factors[j] = inverseRoot(largest)
	}
	k.scales = slices.Clone(factors)
	for range 3 {
		largest := k.rescale(factors)
		for j, v := range largest {
			factors[j] = inverseRoot(v)
		}
		floats.Mul(k.scales, factors)
	}
	k.rescale(factors)
}

func inverseRoot(v float64) float64 {
	if !(v > 1e-200) {
		return 1
	}
	return 1 / math.Sqrt(v)
}

// rescale multiplies rows and columns by the factors, and returns the largest entry of each.
func (k *newton) rescale(factors []float64) []float64 {
	largest := make([]float64, len(factors))
	for j, factor := range factors {
		rows, values := k.upper.Column(j)
		for a, i := range rows {
			values[a] *= factor * factors[i]
			size := math.Abs(values[a])
			largest[i], largest[j] = max(largest[i], size), max(largest[j], size)
		}
	}
	return largest
}

// solve overwrites a right-hand side with its solution. Conjugate residuals take
// out the regularisation, for as long as they help.
func (k *newton) solve(b []float64) {
	floats.Mul(b, k.scales)
	x := slices.Clone(b)
	k.factors.Solve(x)
	goal := 1e-14 * floats.Norm(b, 2)
	sparse.AddMulSymmetric(b, -1, k.upper, x)
	var directions, images [][]float64
	for flaw := floats.Norm(b, 2); flaw > goal && len(images) < 12; flaw = floats.Norm(b, 2) {
		direction, image := slices.Clone(b), make([]float64, len(b))
		k.factors.Solve(direction)
		sparse.AddMulSymmetric(image, 1, k.upper, direction)
		for i, earlier := range images {
			overlap := floats.Dot(image, earlier) / floats.Dot(earlier, earlier)
			floats.AddScaled(image, -overlap, earlier)
			floats.AddScaled(direction, -overlap, directions[i])
		}
		length, along := floats.Norm(image, 2), floats.Dot(image, b)
		if !(math.Abs(along) > 0.1*length*flaw && length > 1e-15*floats.Norm(direction, 2)) {
			break
		}
		floats.AddScaled(x, along/length/length, direction)
		floats.AddScaled(b, -along/length/length, image)
		directions, images = append(directions, direction), append(images, image)
	}
	floats.MulTo(b, x, k.scales)
}

// bend returns dxᵀH·dx.
func (k *newton) bend(dx []float64) float64 {
	v, product := make([]float64, len(k.scales)), make([]float64, len(k.scales))
	floats.DivTo(v[:k.n], dx, k.scales[:k.n])
	sparse.AddMulSymmetric(product, 1, k.upper, v)
	return max(0, floats.Dot(v, product))
}
