package linalg

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// LU is the factorisation P·A = L·U of a square block, with row exchanges. The
// zero value is ready for Factor, which may be called again and again.
type LU[F Float] struct {
	raw       kernel.Matrix[F]
	exchanges []int // Step k exchanged row k with this one.
}

// Factor overwrites a with its factors, which stay there for the solves. The
// error is a *kernel.PivotError if a pivot is lost in rounding, or the context's.
func (f *LU[F]) Factor(ctx context.Context, a *Dense[F]) error {
	mustFit(a.raw.Rows == a.raw.Cols)
	f.raw, f.exchanges = a.raw, f.exchanges[:0]
	err := f.eliminate(ctx, 0, a.raw.Cols)
	if err != nil {
		*f = LU[F]{}
	}
	return err
}

// eliminate factors columns lo to hi by halves, so that most work is a product.
func (f *LU[F]) eliminate(ctx context.Context, lo, hi int) error {
	const narrow = 4
	a, n := f.raw, f.raw.Rows
	if hi-lo <= narrow {
		for k := lo; k < hi; k++ {
			if err := f.eliminateColumn(k, hi); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	middle := (lo + hi) / 2
	if err := f.eliminate(ctx, lo, middle); err != nil {
		return err
	}
	b, edge := backend[F](), a.Slice(lo, middle, middle, hi)
	b.Trsm(blas.Left, blas.Lower, blas.NoTrans, blas.Unit, a.Slice(lo, middle, lo, middle), edge)
	b.Gemm(blas.NoTrans, blas.NoTrans, -1, a.Slice(middle, n, lo, middle), edge, 1, a.Slice(middle, n, middle, hi))
	return f.eliminate(ctx, middle, hi)
}

// eliminateColumn takes step k, in the columns before hi.
func (f *LU[F]) eliminateColumn(k, hi int) error {
	a, best := f.raw, k
	for i := k + 1; i < a.Rows; i++ {
		if abs(a.Data[i*a.Stride+k]) > abs(a.Data[best*a.Stride+k]) {
			best = i
		}
	}
	f.exchanges = append(f.exchanges, best)
	top, other := a.Row(k), a.Row(best)
	for j := range top {
		top[j], other[j] = other[j], top[j]
	}
	cancelled := 0.0
	for p, multiplier := range top[:k] {
		cancelled += abs(multiplier * a.Data[p*a.Stride+k])
	}
	if err := checkPivot(k, top[k], cancelled); err != nil {
		return err
	}
	for i := k + 1; i < a.Rows; i++ {
		row := a.Row(i)
		row[k] /= top[k]
		for j := k + 1; j < hi; j++ {
			row[j] -= row[k] * top[j]
		}
	}
	return nil
}

// checkPivot refuses a pivot that is not finite, or no larger than the rounding
// in the numbers that it was left over from.
func checkPivot[F Float](k int, pivot F, cancelled float64) error {
	if size := abs(pivot); size > 8*roundoff[F]()*cancelled && !math.IsInf(size, 0) {
		return nil
	}
	return &kernel.PivotError{Index: k, Value: float64(pivot)}
}

// Solve replaces each vector b of the tuple by A⁻¹·b.
func (f *LU[F]) Solve(x Tuple[F]) {
	mustFit(x.Cols == f.raw.Rows)
	for v := range x.Rows {
		row := x.Row(v)
		for k, other := range f.exchanges {
			row[k], row[other] = row[other], row[k]
		}
	}
	b := backend[F]()
	b.Trsm(blas.Right, blas.Lower, blas.Trans, blas.Unit, f.raw, x)
	b.Trsm(blas.Right, blas.Upper, blas.Trans, blas.NonUnit, f.raw, x)
}

// LogDet returns the logarithm of the magnitude of A's determinant, and its sign.
func (f *LU[F]) LogDet() (sum, sign float64) {
	sign = 1
	for k, other := range f.exchanges {
		pivot := f.raw.Row(k)[k]
		if sum += math.Log(abs(pivot)); (pivot < 0) != (other != k) {
			sign = -sign
		}
	}
	return sum, sign
}
