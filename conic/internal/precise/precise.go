// Package precise is a dense Newton system in double-double arithmetic, for
// small semidefinite problems.
//
// Where an optimum is not attained the iterates grow without bound, and GᵀWG,
// whose condition is the square of theirs, is singular in float64 long before
// they are. So only that matrix, its factors and the way from y to z need more
// digits: W and the solution are ordinary floats.
package precise

import (
	"context"
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

const (
	// mostWork is the most multiplications in an iteration: about a second's worth.
	mostWork = 3e8
	// A pivot below lostPivot times its diagonal entry is that of a dependent row, which drops out.
	lostPivot = 1e-30
)

// Affordable reports whether a problem with native cones is small enough for a System.
func Affordable(g *sparse.CSC[float64], batches []cone.Batch) bool {
	columns, unknowns, work := float64(g.Cols), float64(g.Cols), 0.0
	for _, b := range batches {
		count, dim := float64(b.Count), float64(b.Dim)
		switch b.Kind {
		case cone.KindZero:
			unknowns += count
		case cone.KindSemidefinite:
			work += count * dim * (20*float64(b.Order()) + 2*columns)
		default:
			work += count * dim * dim * (20 + 2*columns)
		}
	}
	return work+columns*float64(len(g.Values))+unknowns*unknowns*unknowns/6 <= mostWork
}

// System is a [conic.System]. Its unknowns are y and then the multipliers of the
// equations. These also count as rows of weight 1, which changes no solution and
// gives a pivot to a variable that is in no cone.
type System struct {
	g         *sparse.CSC[float64]
	unknownOf map[int]int // For the row of each equation.
	w         []cone.Scaling
	roots     [][]float64 // For each batch that has them, those of its cones.

	upper    [][]number // The matrix, and then DU of its factors UᵀDU.
	inverses []number   // Of the pivots.

	x, rows, weighted, scratch []number
}

// New returns the system of G for valid, native cones.
func New(g *sparse.CSC[float64], batches []cone.Batch) *System {
	s := &System{g: g, unknownOf: map[int]int{}, roots: make([][]float64, len(batches))}
	row, widest := 0, 0
	for i, b := range batches {
		switch b.Kind {
		case cone.KindZero:
			for k := range b.Count {
				s.unknownOf[row+k] = g.Cols + len(s.unknownOf)
			}
		case cone.KindSemidefinite:
		default:
			s.roots[i] = make([]float64, b.Len()*b.Dim)
		}
		row, widest = row+b.Len(), max(widest, b.Dim)
	}
	n := g.Cols + len(s.unknownOf)
	for range n {
		s.upper = append(s.upper, make([]number, n))
	}
	s.inverses, s.x = make([]number, n), make([]number, n)
	s.rows, s.weighted, s.scratch = make([]number, row), make([]number, row), make([]number, 4*widest)
	return s
}

// MulG sets dst = Gy.
func (s *System) MulG(dst, y []float64) {
	clear(dst)
	s.g.AddMulVec(dst, 1, y)
}

// MulGT sets dst = Gᵀz.
func (s *System) MulGT(dst, z []float64) {
	clear(dst)
	s.g.AddMulVecTrans(dst, 1, z)
}

// Factor forms the matrix and factors it. It needs no regularisation.
func (s *System) Factor(ctx context.Context, w []cone.Scaling, _ float64) error {
	s.w = w
	for i, roots := range s.roots {
		for k, size := 0, w[i].Dim*w[i].Dim; k*size < len(roots); k++ {
			w[i].Root(roots[k*size:][:size], k)
		}
	}
	for j, row := range s.upper {
		if clear(row); j < s.g.Cols && ctx.Err() == nil {
			s.fill(row, j)
		}
	}
	for i, row := range s.upper {
		size := math.Abs(row[i].hi)
		for k, above := range s.upper[:i] {
			if factor := above[i].times(s.inverses[k]); factor.hi != 0 {
				subtract(row[i:], factor, above[i:])
				size = max(size, math.Abs(factor.hi*above[i].hi))
			}
		}
		if s.inverses[i] = exact(0); math.Abs(row[i].hi) > lostPivot*size {
			s.inverses[i] = row[i].inverse()
		}
	}
	return ctx.Err()
}

// fill sets the matrix's row for variable j, from the diagonal on.
func (s *System) fill(row []number, j int) {
	clear(s.rows)
	index, values := s.g.Column(j)
	for k, i := range index {
		s.rows[i] = exact(values[k])
		if unknown, ok := s.unknownOf[i]; ok {
			row[unknown] = s.rows[i]
		}
	}
	s.weigh()
	for i := j; i < s.g.Cols; i++ {
		row[i] = s.product(i)
	}
}

// product returns that of column j of G with the weighted rows.
func (s *System) product(j int) (sum number) {
	index, values := s.g.Column(j)
	for k, i := range index {
		sum = sum.plus(s.weighted[i].scaled(values[k]))
	}
	return sum
}

// Solve solves the equations, whatever their tolerances.
func (s *System) Solve(ctx context.Context, equations ...*conic.Equation) error {
	for _, e := range equations {
		s.load(e)
		s.substitute()
		s.unload(e)
	}
	return ctx.Err()
}

// load sets x to the right-hand side.
func (s *System) load(e *conic.Equation) {
	for i, v := range e.BZ {
		s.rows[i] = exact(v)
	}
	s.weigh()
	for j, v := range e.BY {
		s.x[j] = s.product(j).plus(exact(v))
	}
	for i, unknown := range s.unknownOf {
		s.x[unknown] = s.rows[i]
	}
}

// substitute replaces x by the solution.
func (s *System) substitute() {
	x := s.x
	for i, row := range s.upper {
		subtract(x[i+1:], x[i].times(s.inverses[i]), row[i+1:])
	}
	for i := len(x) - 1; i >= 0; i-- {
		for j := i + 1; j < len(x); j++ {
			x[i] = x[i].plus(s.upper[i][j].times(x[j]).negated())
		}
		x[i] = exact(0).plus(x[i].times(s.inverses[i]))
	}
}

// unload finds z = W(Gy − BZ) before y is rounded, as W would magnify that error.
func (s *System) unload(e *conic.Equation) {
	clear(s.rows)
	for j, y := range s.x[:s.g.Cols] {
		e.Y[j] = y.hi
		index, values := s.g.Column(j)
		for k, i := range index {
			s.rows[i] = s.rows[i].plus(y.scaled(values[k]))
		}
	}
	for i, gy := range s.rows {
		e.GY[i], s.rows[i] = gy.hi, gy.plus(exact(-e.BZ[i]))
	}
	s.weigh()
	for i, unknown := range s.unknownOf {
		s.weighted[i] = s.weighted[i].plus(s.x[unknown])
	}
	for i, z := range s.weighted {
		e.Z[i] = z.hi
	}
}
