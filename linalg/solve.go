package linalg

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
)

// Solver is a square matrix A that is ready to solve with.
type Solver[F Float] interface {
	// Solve replaces each vector b of the tuple by A⁻¹·b.
	Solve(x Tuple[F])
}

// Solve returns the solution of A·x = b.
func Solve[F Float](ctx context.Context, a Block[F], b []F) ([]F, error) {
	solver, err := Factor(ctx, a)
	if err != nil {
		return nil, err
	}
	x := clone(Vector(b))
	solver.Solve(x)
	return x.Data, nil
}

// expandedOrder is the largest order at which a block with structure may be
// factored as a dense one.
const expandedOrder = 8192

// Factor factors a copy of a square block in the way that suits its kind: a
// Symmetric by Cholesky, a LowRank by the Sherman–Morrison–Woodbury formula, a
// Grid by block elimination, and a symmetric Sparse by LDLᵀ.
//
// The last three exchange no rows, so they are tried on one vector, and refined
// if that shows a need. Where a way fails, and for a Dense, it is LU; a block of
// those three kinds is expanded for that only up to order 8,192. The error wraps a
// *kernel.PivotError if the block is singular, or is the context's.
func Factor[F Float](ctx context.Context, a Block[F]) (Solver[F], error) {
	mustFit(rowsOf(a) == colsOf(a))
	var solver Solver[F]
	var err error
	switch b := a.(type) {
	case *Zero[F], *Identity[F], *Diagonal[F]:
		return divideBy(diagonalOf(b))
	case *Triangular[F]:
		if _, err := divideBy(diagonalOf(b)); err != nil {
			return nil, err
		}
		return &Triangular[F]{clone(b.raw), b.kind}, nil
	case *Symmetric[F]:
		if solver, err = factorDefinite(ctx, b); err == nil {
			return solver, nil
		}
		return factorDense(ctx, a)
	case *LowRank[F]:
		solver, err = factorWoodbury(ctx, b)
	case *Grid[F]:
		solver, err = factorGrid(ctx, b)
	case *Sparse[F]:
		solver, err = factorSparse(ctx, b)
	default:
		return factorDense(ctx, a)
	}
	if err == nil {
		solver, err = prove(solver, a)
	}
	switch {
	case err == nil:
		return solver, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case rowsOf(a) > expandedOrder:
		return nil, fmt.Errorf("a block of order %d is too large to expand, and as it is: %w", rowsOf(a), err)
	}
	return factorDense(ctx, a)
}

func factorDense[F Float](ctx context.Context, a Block[F]) (Solver[F], error) {
	lu := new(LU[F])
	if err := lu.Factor(ctx, DenseOf[F](a)); err != nil {
		return nil, err
	}
	return lu, nil
}

func factorDefinite[F Float](ctx context.Context, a *Symmetric[F]) (Solver[F], error) {
	c := &Cholesky[F]{Pivot: func(i int, pivot F) F {
		if checkPivot(i, pivot, a.At(i, i)) != nil {
			return 0
		}
		return pivot
	}}
	return c, c.Factor(ctx, &Symmetric[F]{raw: clone(a.raw)})
}

// divisors solves with a diagonal.
type divisors[F Float] []F

func divideBy[F Float](diagonal []F) (Solver[F], error) {
	for i, v := range diagonal {
		if err := checkPivot(i, v, 0); err != nil {
			return nil, err
		}
	}
	return divisors[F](diagonal), nil
}

func (d divisors[F]) Solve(x Tuple[F]) {
	mustFit(x.Cols == len(d))
	for v := range x.Rows {
		row := x.Row(v)
		for i, divisor := range d {
			row[i] /= divisor
		}
	}
}

var errInaccurate = errors.New("its factorisation without exchanges is not accurate")

// prove returns the solver, refined if need be, once it has solved a trial with a
// small residual and, which a singular block fails, about the right solution.
func prove[F Float](solver Solver[F], a Block[F]) (Solver[F], error) {
	rng, want := rand.New(rand.NewPCG(1, 2)), NewTuple[F](1, rowsOf(a))
	for i := range want.Data {
		want.Data[i] = F(rng.NormFloat64())
	}
	b := apply(a, blas.NoTrans, want)
	tolerance := 32 * roundoff[F]() * math.Sqrt(float64(rowsOf(a))) * largest(b.Data)
	passes := func(s Solver[F]) bool {
		x, residual := clone(b), clone(b)
		s.Solve(x)
		a.AddMul(residual, -1, blas.NoTrans, x)
		addScaled(x, -1, want)
		return largest(residual.Data) <= tolerance && largest(x.Data) <= largest(want.Data)/100
	}
	if passes(solver) {
		return solver, nil
	}
	if better := (refined[F]{solver, copyOf(a)}); passes(better) {
		return better, nil
	}
	return nil, errInaccurate
}

func largest[F Float](x []F) (size float64) {
	for _, v := range x {
		size = max(size, abs(v))
	}
	return size
}

// refined corrects the solutions of a rough solver by their residuals.
type refined[F Float] struct {
	rough Solver[F]
	a     Block[F]
}

func (r refined[F]) Solve(x Tuple[F]) {
	const corrections = 2
	b := clone(x)
	r.rough.Solve(x)
	for range corrections {
		residual := clone(b)
		r.a.AddMul(residual, -1, blas.NoTrans, x)
		r.rough.Solve(residual)
		addScaled(x, 1, residual)
	}
}

// Inverse returns A⁻¹, or the error of Factor. The inverse of a diagonal,
// symmetric or triangular block is of its kind, and that of a LowRank stays
// unexpanded unless the formula is too inaccurate for it.
func Inverse[F Float](ctx context.Context, a Block[F]) (Block[F], error) {
	solver, err := Factor(ctx, a)
	if err != nil {
		return nil, err
	}
	if e, ok := a.(*Identity[F]); ok {
		return NewIdentity(e.n, 1/e.scale), nil
	}
	if w, ok := solver.(*woodbury[F]); ok {
		return w.inverse(ctx, a.(*LowRank[F]).base)
	}
	inverse := solveBlock(solver, NewIdentity[F](rowsOf(a), 1))
	if d, ok := inverse.(*Dense[F]); ok {
		return shaped(shapeOf(a), d.raw), nil
	}
	return inverse, nil
}

// solveBlock returns A⁻¹·B, which keeps B's structure if A is diagonal.
func solveBlock[F Float](a Solver[F], b Block[F]) Block[F] {
	if is[*Zero[F]](b) {
		return b
	}
	if d, ok := a.(divisors[F]); ok {
		reciprocals := make([]F, len(d))
		for i, v := range d {
			reciprocals[i] = 1 / v
		}
		return Mul(NewDiagonal(reciprocals), b)
	}
	columns := transposed(denseStorage(b))
	a.Solve(columns)
	return &Dense[F]{transposed(columns)}
}
