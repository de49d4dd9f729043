package linalg

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Cholesky is the factorisation A = UᵀU of a positive definite block. The zero
// value is ready for Factor, which may be called again and again.
type Cholesky[F Float] struct {
	// Pivot, unless nil, may replace each pivot, such as one that rounding has
	// made negative.
	Pivot kernel.PivotRule[F]

	u kernel.Matrix[F]
}

// Factor overwrites a with its factor, which stays there for the solves. The
// error is a *kernel.PivotError if a is not positive definite, or the context's.
func (c *Cholesky[F]) Factor(ctx context.Context, a *Symmetric[F]) error {
	c.u = kernel.Matrix[F]{}
	if err := backend[F]().Cholesky(ctx, a.raw, c.Pivot); err != nil {
		return err
	}
	c.u = a.raw
	return nil
}

// Solve replaces each vector b of the tuple by A⁻¹·b.
func (c *Cholesky[F]) Solve(x Tuple[F]) {
	mustFit(x.Cols == c.u.Rows)
	b := backend[F]()
	b.Trsm(blas.Right, blas.Upper, blas.NoTrans, blas.NonUnit, c.u, x)
	b.Trsm(blas.Right, blas.Upper, blas.Trans, blas.NonUnit, c.u, x)
}

// SolveVec is Solve for vectors that are stored apart.
func (c *Cholesky[F]) SolveVec(rhs ...[]F) {
	x := NewTuple[F](len(rhs), c.u.Rows)
	for v, b := range rhs {
		mustFit(len(b) == x.Cols)
		copy(x.Row(v), b)
	}
	c.Solve(x)
	for v, b := range rhs {
		copy(b, x.Row(v))
	}
}

// U returns the factor, which shares the storage.
func (c *Cholesky[F]) U() *Triangular[F] { return &Triangular[F]{c.u, mat.Upper} }

// LogDet returns the logarithm of A's determinant.
func (c *Cholesky[F]) LogDet() (sum float64) {
	for i := range c.u.Rows {
		sum += 2 * math.Log(float64(c.u.Row(i)[i]))
	}
	return sum
}
