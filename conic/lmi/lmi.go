// Package lmi solves semidefinite programs whose variables are matrices:
//
//	minimise  Σ ⟨Cᵥ, Xᵥ⟩  subject to linear matrix inequalities  B + Σ 𝒜(Xᵥ) ⪰ 0
//
// Each linear map 𝒜, such as X ↦ FᵀXF, is given as what it does and by its
// adjoint, and is never expanded into a matrix. For matrices of order n it costs
// O(n³), where its expansion has O(n⁴) entries.
//
// The dual problem has a matrix Z ⪰ 0 for each inequality, and maximises −Σ ⟨B, Z⟩
// subject to Σ 𝒜*(Z) = Cᵥ for each variable. A problem of that form is solved by
// stating its dual here.
package lmi

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/symmetric"
	"github.com/imrt-planner/imrt-planner/conic/nesterov"
)

// Variable is an unknown matrix. A scalar is one of size 1×1.
type Variable struct {
	Rows, Cols int
	Symmetric  bool
	Cost       mat.Matrix // Of the same size, or nil for none.
}

// Term is a map applied to a variable, which is an index into the problem's list.
type Term struct {
	Variable int
	Map      Map
}

// Inequality says that Constant plus the terms, all square of the given order,
// has a positive semidefinite symmetric part. With order 1 it is a scalar inequality.
type Inequality struct {
	Order    int
	Constant mat.Matrix // Nil for zero.
	Terms    []Term
}

// Problem minimises, or maximises, the sum of the variables' inner products with their costs.
type Problem struct {
	Variables    []Variable
	Inequalities []Inequality
	Maximise     bool
}

// Result is a conic result, whose point is also given as matrices. X is nil for
// an infeasible problem, and Duals for an unbounded one; the other is the proof.
type Result struct {
	conic.Result
	X     []*mat.Dense // One for each variable.
	Duals []*mat.Dense // The Z of each inequality.
}

// Solve solves a problem by any method that takes semidefinite cones and a
// [conic.System], or by Nesterov's if the method is nil. It first tests each map
// against its adjoint.
func Solve(ctx context.Context, p *Problem, method conic.Method, settings conic.Settings) (*Result, error) {
	problem, s, err := p.implicit()
	if err != nil {
		return nil, err
	}
	if err := s.allocate(); err != nil {
		return nil, err
	}
	if method == nil {
		method = nesterov.Solve
	}
	r, err := method(ctx, problem, settings)
	if r == nil {
		return nil, err
	}
	result := &Result{Result: *r}
	if r.Y != nil {
		result.X = matrices(s.variables, r.Y)
	}
	if r.Z != nil {
		result.Duals = matrices(s.slacks, r.Z)
	}
	return result, err
}

func matrices(spaces []space, v []float64) (all []*mat.Dense) {
	for _, s := range spaces {
		all = append(all, mat.DenseCopyOf(s.unpack(v)))
	}
	return all
}

// Vectorise expands the problem into one with an explicit G, to write to a file or
// to verify a result with. Its points are those of [Solve]. Its variables are the
// matrices' entries row by row, those of a symmetric one packed as by [cone.Packed].
func (p *Problem) Vectorise() (*conic.Problem, error) {
	problem, s, err := p.implicit()
	if err != nil {
		return nil, err
	}
	unit, column := make([]float64, len(problem.C)), make([]float64, len(problem.H))
	for j := range unit {
		unit[j] = 1
		s.MulG(column, unit)
		unit[j] = 0
		for i, v := range column {
			if v != 0 {
				problem.G = append(problem.G, conic.Entry{Row: i, Col: j, Value: v})
			}
		}
	}
	problem.System = nil
	return problem, nil
}

// implicit states the problem with a system in the place of G.
func (p *Problem) implicit() (*conic.Problem, *system, error) {
	if len(p.Variables) == 0 || len(p.Inequalities) == 0 {
		return nil, nil, errors.New("the problem needs a variable and an inequality")
	}
	s := &system{}
	problem := &conic.Problem{Maximise: p.Maximise, System: s}
	for i, v := range p.Variables {
		x, err := newSpace(&problem.C, v.Rows, v.Cols, v.Symmetric, v.Cost)
		if err != nil {
			return nil, nil, fmt.Errorf("variable %d: %w", i, err)
		}
		s.variables = append(s.variables, x)
	}
	for i, inequality := range p.Inequalities {
		slack, err := newSpace(&problem.H, inequality.Order, inequality.Order, true, inequality.Constant)
		if err != nil {
			return nil, nil, fmt.Errorf("inequality %d: %w", i, err)
		}
		for k, t := range inequality.Terms {
			if t.Variable < 0 || t.Variable >= len(p.Variables) {
				return nil, nil, fmt.Errorf("inequality %d, term %d: there is no variable %d", i, k, t.Variable)
			}
			if err := check(t.Map, s.variables[t.Variable], slack); err != nil {
				return nil, nil, fmt.Errorf("inequality %d, term %d: %w", i, k, err)
			}
		}
		s.slacks, s.terms = append(s.slacks, slack), append(s.terms, inequality.Terms)
		problem.Cones = append(problem.Cones, cone.Semidefinite(inequality.Order, 1))
	}
	return problem, s, problem.Validate()
}

// space is the place of a matrix in a vector, in an orthonormal basis.
type space struct {
	offset, size int
	symmetric    bool
	matrix       *mat.Dense // Scratch.
}

// newSpace appends a matrix, which may be nil for zeros, to a vector.
func newSpace(vector *[]float64, rows, cols int, isSymmetric bool, value mat.Matrix) (space, error) {
	if rows < 1 || cols < 1 || float64(rows)*float64(cols) > math.MaxInt32 || isSymmetric && rows != cols {
		return space{}, fmt.Errorf("the size cannot be %d×%d", rows, cols)
	}
	s := space{offset: len(*vector), size: rows * cols, symmetric: isSymmetric, matrix: mat.NewDense(rows, cols, nil)}
	if isSymmetric {
		s.size = rows * (rows + 1) / 2
	}
	*vector = append(*vector, make([]float64, s.size)...)
	if value != nil {
		if r, c := value.Dims(); r != rows || c != cols {
			return s, fmt.Errorf("its matrix is %d×%d, not %d×%d", r, c, rows, cols)
		}
		s.matrix.Copy(value)
		s.add(*vector, 1)
	}
	return s, nil
}

func (s space) part(v []float64) []float64 { return v[s.offset : s.offset+s.size] }

// unpack fills the scratch matrix from a vector, and returns it.
func (s space) unpack(v []float64) *mat.Dense {
	if s.symmetric {
		symmetric.Unpack(view(s.matrix), s.part(v))
	} else {
		copy(view(s.matrix).Data, s.part(v))
	}
	return s.matrix
}

// cleared returns the scratch matrix, as zeros.
func (s space) cleared() *mat.Dense {
	s.matrix.Zero()
	return s.matrix
}

// add adds a multiple of the scratch matrix, or of its symmetric part, to a vector.
func (s space) add(v []float64, factor float64) {
	m, part := view(s.matrix), s.part(v)
	if !s.symmetric {
		for k, value := range m.Data {
			part[k] += factor * value
		}
		return
	}
	for i := range m.Rows {
		row := m.Row(i)
		for j := range i {
			part[j] += factor * (math.Sqrt2 / 2) * (row[j] + m.Data[j*m.Stride+i])
		}
		part[i] += factor * row[i]
		part = part[i+1:]
	}
}
