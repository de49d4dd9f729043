package linalg

import (
	"context"
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Backend does the dense arithmetic of the blocks and their factorisations.
// The methods mean what the functions of package kernel do.
type Backend[F Float] interface {
	Gemm(tA, tB blas.Transpose, alpha F, a, b kernel.Matrix[F], beta F, c kernel.Matrix[F])
	Trsm(side blas.Side, uplo blas.Uplo, t blas.Transpose, diag blas.Diag, a, b kernel.Matrix[F])
	Cholesky(ctx context.Context, a kernel.Matrix[F], rule kernel.PivotRule[F]) error
}

var backend32, backend64 atomic.Value

func slot[F Float]() *atomic.Value {
	if is[float32](F(0)) {
		return &backend32
	}
	return &backend64
}

// Use makes b the whole process's back end for its precision.
func Use[F Float](b Backend[F]) { slot[F]().Store(&b) }

func backend[F Float]() Backend[F] {
	if b, ok := slot[F]().Load().(*Backend[F]); ok {
		return *b
	}
	return Kernels[F]{}
}

// Kernels is the back end of package kernel, and the default.
type Kernels[F Float] struct{}

// Gemm implements Backend.
func (Kernels[F]) Gemm(tA, tB blas.Transpose, alpha F, a, b kernel.Matrix[F], beta F, c kernel.Matrix[F]) {
	kernel.Gemm(tA, tB, alpha, a, b, beta, c)
}

// Trsm implements Backend.
func (Kernels[F]) Trsm(side blas.Side, uplo blas.Uplo, t blas.Transpose, diag blas.Diag, a, b kernel.Matrix[F]) {
	kernel.Trsm(side, uplo, t, diag, a, b)
}

// Cholesky implements Backend.
func (Kernels[F]) Cholesky(ctx context.Context, a kernel.Matrix[F], rule kernel.PivotRule[F]) error {
	return kernel.CholeskyWith(ctx, a, rule)
}

// BLAS64 returns a back end on any of gonum's float64 BLAS implementations.
func BLAS64(b blas.Float64Level3) Backend[float64] { return level3[float64]{b.Dgemm, b.Dtrsm, b.Dsyrk} }

// BLAS32 returns a back end on any of gonum's float32 BLAS implementations.
func BLAS32(b blas.Float32Level3) Backend[float32] { return level3[float32]{b.Sgemm, b.Strsm, b.Ssyrk} }

type level3[F Float] struct {
	gemm func(tA, tB blas.Transpose, m, n, k int, alpha F, a []F, lda int, b []F, ldb int, beta F, c []F, ldc int)
	trsm func(side blas.Side, uplo blas.Uplo, t blas.Transpose, diag blas.Diag, m, n int, alpha F, a []F, lda int, b []F, ldb int)
	syrk func(uplo blas.Uplo, t blas.Transpose, n, k int, alpha F, a []F, lda int, beta F, c []F, ldc int)
}

func (l level3[F]) Gemm(tA, tB blas.Transpose, alpha F, a, b kernel.Matrix[F], beta F, c kernel.Matrix[F]) {
	depth := a.Cols
	if tA != blas.NoTrans {
		depth = a.Rows
	}
	if c.Rows == 0 || c.Cols == 0 || depth == 0 {
		kernel.Gemm(tA, tB, alpha, a, b, beta, c) // A BLAS refuses the strides of empty matrices.
		return
	}
	l.gemm(tA, tB, c.Rows, c.Cols, depth, alpha, a.Data, a.Stride, b.Data, b.Stride, beta, c.Data, c.Stride)
}

func (l level3[F]) Trsm(side blas.Side, uplo blas.Uplo, t blas.Transpose, diag blas.Diag, a, b kernel.Matrix[F]) {
	if b.Rows > 0 && b.Cols > 0 {
		l.trsm(side, uplo, t, diag, b.Rows, b.Cols, 1, a.Data, a.Stride, b.Data, b.Stride)
	}
}

func (l level3[F]) Cholesky(ctx context.Context, a kernel.Matrix[F], rule kernel.PivotRule[F]) error {
	return l.cholesky(ctx, a, 0, rule)
}

// cholesky factors the diagonal block that starts at the given pivot.
func (l level3[F]) cholesky(ctx context.Context, a kernel.Matrix[F], first int, rule kernel.PivotRule[F]) error {
	const panelRows = 64
	for a.Rows > 1 {
		n, half := a.Rows, min(a.Rows/2, panelRows)
		corner, edge, rest := a.Slice(0, half, 0, half), a.Slice(0, half, half, n), a.Slice(half, n, half, n)
		if err := l.cholesky(ctx, corner, first, rule); err != nil {
			return err
		}
		l.Trsm(blas.Left, blas.Upper, blas.Trans, blas.NonUnit, corner, edge)
		l.syrk(blas.Upper, blas.Trans, n-half, half, -1, edge.Data, edge.Stride, 1, rest.Data, rest.Stride)
		a, first = rest, first+half
	}
	if a.Rows == 1 {
		if rule != nil {
			a.Data[0] = rule(first, a.Data[0])
		}
		pivot := float64(a.Data[0])
		if !(pivot > 0) || math.IsInf(pivot, 1) {
			return &kernel.PivotError{Index: first, Value: pivot}
		}
		a.Data[0] = F(math.Sqrt(pivot))
	}
	return ctx.Err()
}
