package lmi

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/internal/memory"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// system is a [conic.System] in which G is minus the maps. It factors GᵀWG, which is dense.
type system struct {
	variables, slacks []space
	terms             [][]Term // By inequality.

	scalings []cone.Scaling
	normal   matrix
}

func total(spaces []space) int { return spaces[len(spaces)-1].offset + spaces[len(spaces)-1].size }

func (s *system) allocate() error {
	n := total(s.variables)
	if err := memory.NewBudget().Fits(8 * float64(n) * float64(n)); err != nil {
		return fmt.Errorf("the variables have %d entries: %w", n, err)
	}
	s.normal = kernel.New[float64](n, n)
	return nil
}

func (s *system) MulG(dst, y []float64) {
	clear(dst)
	for i, slack := range s.slacks {
		for _, t := range s.terms[i] {
			t.Map.Apply(slack.cleared(), s.variables[t.Variable].unpack(y))
			slack.add(dst, -1)
		}
	}
}

func (s *system) MulGT(dst, z []float64) {
	clear(dst)
	for i := range s.slacks {
		s.addAdjoints(dst, -1, i, z, s.terms[i])
	}
}

// addAdjoints adds a multiple of the adjoints of some terms of inequality i, at its part of z.
func (s *system) addAdjoints(dst []float64, factor float64, i int, z []float64, terms []Term) {
	unpacked := s.slacks[i].unpack(z)
	for _, t := range terms {
		v := s.variables[t.Variable]
		t.Map.Adjoint(v.cleared(), unpacked)
		v.add(dst, factor)
	}
}

func (s *system) Factor(ctx context.Context, w []cone.Scaling, regularisation float64) error {
	s.scalings = w
	clear(s.normal.Data)
	pairs := make(map[[2]int][]kronecker)
	for i, terms := range s.terms {
		var products, others []Term
		for _, t := range terms {
			if _, ok := t.Map.(product); ok {
				products = append(products, t)
			} else {
				others = append(others, t)
			}
		}
		s.collectPairs(pairs, i, products)
		if err := s.addByColumns(ctx, i, others, products); err != nil {
			return err
		}
	}
	for variables, list := range pairs {
		if err := s.addKroneckers(ctx, s.variables[variables[0]], s.variables[variables[1]], list); err != nil {
			return err
		}
	}
	for j := range s.normal.Rows {
		diagonal := &s.normal.Row(j)[j]
		if *diagonal *= 1 + regularisation; *diagonal == 0 { // No inequality holds this entry.
			*diagonal = 1e-12
		}
	}
	if err := kernel.Cholesky(ctx, s.normal); err == nil || ctx.Err() != nil {
		return err
	}
	return conic.ErrSingular
}

// addByColumns adds what involves the maps of unknown form, by applying them to each unit vector.
func (s *system) addByColumns(ctx context.Context, i int, others, products []Term) error {
	if len(others) == 0 {
		return nil
	}
	n, slack := s.normal.Rows, s.slacks[i]
	unit, mixed, image := make([]float64, n), make([]float64, n), make([]float64, slack.offset+slack.size)
	for _, t := range others {
		v := s.variables[t.Variable]
		for j := v.offset; j < v.offset+v.size && ctx.Err() == nil; j++ {
			unit[j] = 1
			t.Map.Apply(slack.cleared(), v.unpack(unit))
			unit[j] = 0
			clear(slack.part(image))
			slack.add(image, 1)
			s.scalings[i].Mul(slack.part(image), slack.part(image))
			s.addAdjoints(s.normal.Row(j), 1, i, image, others)
			if len(products) > 0 {
				clear(mixed)
				s.addAdjoints(mixed, 1, i, image, products)
				floats.Add(s.normal.Row(j), mixed)
				for k, value := range mixed {
					s.normal.Row(k)[j] += value
				}
			}
		}
	}
	return ctx.Err()
}

// kronecker is a part of GᵀWG between two variables. For entry (i, j) of the
// first and (k, l) of the second it is weight·u[i, k]·v[j, l] or, if it is
// crossed, weight·u[j, k]·v[i, l].
type kronecker struct {
	weight  float64
	u, v    matrix
	crossed bool
}

// collectPairs notes what each two products LXR and PYQ of inequality i add.
// W takes V to the symmetric part of AVB, so with S and T the symmetric parts
// of the products, that is the trace of SATB, which has four terms.
func (s *system) collectPairs(pairs map[[2]int][]kronecker, i int, products []Term) {
	order, _ := s.slacks[i].matrix.Dims()
	first, second := s.scalings[i].Kronecker(0)
	a, b := kernel.View(order, order, first), kernel.View(order, order, second)
	const as, flipped = blas.NoTrans, blas.Trans
	for _, t := range products {
		for _, u := range products {
			if t.Variable > u.Variable {
				continue // That is below the diagonal.
			}
			x, y, key := t.Map.(product), u.Map.(product), [2]int{t.Variable, u.Variable}
			weight := x.weight * y.weight / 4
			for _, w := range [2][2]matrix{{a, b}, {b, a}} {
				pairs[key] = append(pairs[key],
					kronecker{weight, times(flipped, x.left, w[0], as, y.left), times(as, x.right, w[1], flipped, y.right), false},
					kronecker{weight, times(as, x.right, w[0], as, y.left), times(flipped, x.left, w[1], flipped, y.right), true})
			}
		}
	}
}

// addKroneckers fills the rows of x in the columns of y. As a matrix of y's
// size, each row is a sum of a few outer products, and so one multiplication.
func (s *system) addKroneckers(ctx context.Context, x, y space, list []kronecker) error {
	rows, cols := x.matrix.Dims()
	sum := view(y.matrix)
	left, right := kernel.New[float64](2*len(list), sum.Rows), kernel.New[float64](2*len(list), sum.Cols)
	row, terms := x.offset, 0
	gather := func(i, j int, factor float64) {
		for _, k := range list {
			first, second := i, j
			if k.crossed {
				first, second = j, i
			}
			floats.ScaleTo(left.Row(terms), factor*k.weight, k.u.Row(first))
			copy(right.Row(terms), k.v.Row(second))
			terms++
		}
	}
	for i := 0; i < rows && ctx.Err() == nil; i++ {
		if x.symmetric {
			cols = i + 1
		}
		for j := range cols {
			if terms = 0; x.symmetric && i != j {
				gather(i, j, math.Sqrt2/2)
				gather(j, i, math.Sqrt2/2)
			} else {
				gather(i, j, 1)
			}
			kernel.Gemm(blas.Trans, blas.NoTrans, 1, left.Slice(0, terms, 0, left.Cols), right.Slice(0, terms, 0, right.Cols), 0, sum)
			y.add(s.normal.Row(row), 1)
			row++
		}
	}
	return ctx.Err()
}

func (s *system) Solve(_ context.Context, equations ...*conic.Equation) error {
	for _, e := range equations {
		s.scale(e.Z, e.BZ)
		s.MulGT(e.Y, e.Z)
		floats.Add(e.Y, e.BY)
		kernel.CholeskySolve(s.normal, e.Y)
		s.MulG(e.GY, e.Y)
		s.scale(e.Z, floats.SubTo(e.Z, e.GY, e.BZ))
	}
	return nil
}

func (s *system) scale(dst, v []float64) {
	for i, slack := range s.slacks {
		s.scalings[i].Mul(slack.part(dst), slack.part(v))
	}
}
