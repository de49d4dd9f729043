package kernel

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// PivotError reports the pivot at which a factorisation broke down.
type PivotError struct {
	Index int
	Value float64
}

func (e *PivotError) Error() string {
	return fmt.Sprintf("the factorisation broke down: pivot %d is %g", e.Index, e.Value)
}

// A PivotRule sees each pivot of a factorisation, in order, and returns the one
// to use. Changing a pivot adds the same amount to that diagonal entry of A.
type PivotRule[F Float] func(i int, pivot F) F

// Cholesky replaces the upper triangle of A by U, where A = UᵀU. The error is a
// *PivotError if A is not positive definite, or else the context's.
func Cholesky[F Float](ctx context.Context, a Matrix[F]) error { return CholeskyWith(ctx, a, nil) }

// CholeskyWith is Cholesky with a rule for the pivots, which may be nil.
func CholeskyWith[F Float](ctx context.Context, a Matrix[F], rule PivotRule[F]) error {
	a.check()
	mustFit(a.Rows == a.Cols)
	e := elimination[F]{kernels: simd.For[F](), rule: rule, root: true}
	return e.blocked(ctx, a)
}

// CholeskySolve replaces each right-hand side b by the solution of UᵀU·x = b.
func CholeskySolve[F Float](u Matrix[F], rhs ...[]F) {
	Trsv(blas.Trans, u, rhs...)
	Trsv(blas.NoTrans, u, rhs...)
}

// LDL eliminates, without exchanges, the first rows of a symmetric matrix that
// may be indefinite. A holds those rows, so it may be wider than high. Its upper
// part becomes W = D·Lᵀ, which has the pivots D on its diagonal; for a square
// matrix, A = WᵀD⁻¹W. The rule may be nil. The error is a *PivotError if a pivot
// is zero or not finite, or else the context's.
func LDL[F Float](ctx context.Context, a Matrix[F], rule PivotRule[F]) error {
	a.check()
	mustFit(a.Rows <= a.Cols)
	e := elimination[F]{kernels: simd.For[F](), rule: rule, scratch: simd.Borrow()}
	defer e.scratch.Release()
	return e.blocked(ctx, a)
}

// elimination is symmetric Gaussian elimination, by rows.
type elimination[F Float] struct {
	kernels *simd.Kernels[F]
	rule    PivotRule[F]
	root    bool          // Each row is divided by the root of its pivot.
	scratch *simd.Scratch // For the multipliers, unless root is set.
	done    int           // The number of pivots taken.
}

// blocked takes a panel of rows at a time, and updates the rest with it.
func (e *elimination[F]) blocked(ctx context.Context, a Matrix[F]) error {
	for a.Rows > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		height := min(a.Rows, panelRows(a.Rows))
		if err := e.panel(a.Slice(0, height, 0, a.Cols)); err != nil {
			return err
		}
		a = e.update(a, height)
	}
	return nil
}

// panelRows balances the slower work in a panel against passes over the rest.
func panelRows(rows int) int {
	if rows > 3000 {
		return 192
	}
	return 96
}

func (e *elimination[F]) panel(a Matrix[F]) error {
	if !e.root || a.Cols < 2*a.Rows {
		return e.halve(a)
	}
	corner := a.Slice(0, a.Rows, 0, a.Rows)
	if err := e.halve(corner); err != nil {
		return err
	}
	Trsm(blas.Left, blas.Upper, blas.Trans, blas.NonUnit, corner, a.Slice(0, a.Rows, a.Rows, a.Cols))
	return nil
}

func (e *elimination[F]) halve(a Matrix[F]) error {
	if a.Rows <= simd.MaxRows || a.Cols <= 2*simd.MaxRows {
		return e.rowByRow(a)
	}
	half := simd.RoundUp(a.Rows/2, simd.MaxRows)
	if err := e.halve(a.Slice(0, half, 0, a.Cols)); err != nil {
		return err
	}
	return e.halve(e.update(a, half))
}

// update takes the first rows, which are finished, out of the others, and
// returns those.
func (e *elimination[F]) update(a Matrix[F], first int) Matrix[F] {
	rest := a.Slice(first, a.Rows, first, a.Cols)
	if rest.Rows == 0 {
		return rest
	}
	left := a.Slice(0, first, first, a.Rows)
	if !e.root {
		multipliers := View(first, left.Cols, simd.Floats[F](e.scratch, first*left.Cols))
		clear(multipliers.Data)
		for p := range first {
			e.kernels.Axpy(1/a.Data[p*a.Stride+p], left.Row(p), multipliers.Row(p))
		}
		left = multipliers
	}
	GemmUpper(blas.Trans, blas.NoTrans, -1, left, a.Slice(0, first, first, a.Cols), 1, rest)
	return rest
}

func (e *elimination[F]) rowByRow(a Matrix[F]) error {
	for i := range a.Rows {
		multipliers, step := a.Data[i:], a.Stride
		if !e.root {
			multipliers, step = simd.Floats[F](e.scratch, a.Rows), 1
			for p := range i {
				multipliers[p] = a.Data[p*a.Stride+i] / a.Data[p*a.Stride+p]
			}
		}
		row := a.Row(i)[i:]
		pivot := row[0]
		for p := range i {
			pivot -= multipliers[p*step] * a.Data[p*a.Stride+i]
		}
		pivot, err := e.accept(pivot)
		if err != nil {
			return err
		}
		factor := F(1)
		if e.root {
			pivot = F(math.Sqrt(float64(pivot)))
			factor = 1 / pivot
		}
		row[0] = pivot
		e.kernels.Multiply[0](i, len(row)-1, multipliers, 0, step, a.Data[i+1:], a.Stride, e.kernels.Lanes, row[1:], 0, -factor, factor)
	}
	return nil
}

func (e *elimination[F]) accept(pivot F) (F, error) {
	if e.rule != nil {
		pivot = e.rule(e.done, pivot)
	}
	if pivot == 0 || !finite(pivot) || (e.root && pivot < 0) {
		return 0, &PivotError{Index: e.done, Value: float64(pivot)}
	}
	e.done++
	return pivot, nil
}

func finite[F Float](x F) bool { return math.Abs(float64(x)) <= math.MaxFloat64 }
