package jordan

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/internal/symmetric"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/spectral"
)

// matrices is a semidefinite cone, with the product (XY + YX)/2. R takes S to
// PSPᵀ and R⁻ᵀ takes Z to QZQᵀ, where Q is P⁻ᵀ, and both give the diagonal Λ.
type matrices struct {
	symmetrisation Symmetrisation
	p, q           symmetric.Matrix
	lambda         []float64

	// For AHO: S's eigenvalues, and P and Q times its eigenvectors.
	sValues []float64
	pv, qv  symmetric.Matrix

	*matrixWork
}

// matrixWork is the scratch space that a batch shares.
type matrixWork struct {
	a, b, c  symmetric.Matrix
	spectral spectral.Workspace
}

func newMatrices(order int, symmetrisation Symmetrisation, work *matrixWork) *matrices {
	m := &matrices{symmetrisation: symmetrisation, p: symmetric.New(order), q: symmetric.New(order), lambda: make([]float64, order), matrixWork: work}
	if symmetrisation == AHO {
		m.sValues, m.pv, m.qv = make([]float64, order), symmetric.New(order), symmetric.New(order)
	}
	return m
}

// root sets dst to the upper triangular U for which UᵀU is the packed matrix.
func root(dst symmetric.Matrix, packed []float64) bool {
	symmetric.Unpack(dst, packed)
	positive := symmetric.Cholesky(dst)
	for i := range dst.Rows {
		clear(dst.Row(i)[:i])
	}
	return positive
}

func times(dst symmetric.Matrix, ta, tb blas.Transpose, a, b symmetric.Matrix) {
	kernel.Gemm(ta, tb, 1, a, b, 0, dst)
}

// factor finds P, Q and Λ. With the roots U of S and V of Z, the eigenvalues of
// UZUᵀ are Λ². It is formed from VUᵀ, so that rounding spares the small ones.
func (m *matrices) factor(s, z []float64) bool {
	u, v, vectors := m.a, m.b, m.b
	if !root(u, s) || !root(v, z) {
		return false
	}
	times(m.c, blas.NoTrans, blas.Trans, v, u)
	kernel.Syrk(blas.Trans, 1, m.c, 0, m.p)
	if m.spectral.Eigen(m.p, m.lambda, vectors); !(m.lambda[0] > 0) {
		return false
	}
	times(m.q, blas.NoTrans, blas.NoTrans, vectors, u)
	copy(m.p.Data, vectors.Data)
	kernel.Trsm(blas.Right, blas.Upper, blas.Trans, blas.NonUnit, u, m.p)
	for i, square := range m.lambda {
		m.lambda[i] = math.Sqrt(square)
		floats.Scale(math.Sqrt(m.lambda[i]), m.p.Row(i))
		floats.Scale(1/math.Sqrt(m.lambda[i]), m.q.Row(i))
	}
	if m.symmetrisation != AHO {
		return true
	}
	// The singular values of U give even the least eigenvalues of S their own precision.
	m.spectral.SVD(u, m.sValues, m.c, vectors)
	floats.Mul(m.sValues, m.sValues)
	times(m.pv, blas.NoTrans, blas.Trans, m.p, vectors)
	times(m.qv, blas.NoTrans, blas.Trans, m.q, vectors)
	return true
}

// scalingPoint replaces s by Nesterov and Todd's point QᵀQ and z by its inverse.
// A cone.Product scales that pair by RᵀR, and any other by HKM.
func (m *matrices) scalingPoint(s, z []float64) {
	times(m.a, blas.Trans, blas.NoTrans, m.q, m.q)
	symmetric.Pack(s, m.a)
	times(m.a, blas.Trans, blas.NoTrans, m.p, m.p)
	symmetric.Pack(z, m.a)
}

func (m *matrices) adopt(values, _, _ []float64) bool {
	copy(values, m.lambda)
	return true
}

// congruence packs op(T)·A·op(T)ᵀ, where A is the first scratch matrix.
func (m *matrices) congruence(dst []float64, op blas.Transpose, t symmetric.Matrix) {
	other := blas.Trans
	if op == blas.Trans {
		other = blas.NoTrans
	}
	times(m.b, op, blas.NoTrans, t, m.a)
	times(m.a, blas.NoTrans, other, m.b, t)
	symmetric.Pack(dst, m.a)
}

func (m *matrices) scalePrimal(dst, ds []float64) {
	symmetric.Unpack(m.a, ds)
	m.congruence(dst, blas.NoTrans, m.p)
}

func (m *matrices) scaleDual(dst, dz []float64) {
	symmetric.Unpack(m.a, dz)
	m.congruence(dst, blas.NoTrans, m.q)
}

func (m *matrices) unscaleDual(dst, v []float64) {
	symmetric.Unpack(m.a, v)
	m.congruence(dst, blas.Trans, m.p)
}

func (m *matrices) factored() bool { return m.symmetrisation != AHO }

func (*matrices) compose(dst, values []float64) {
	clear(dst)
	for i, v := range values {
		dst[i*(i+3)/2] = v
	}
}

func (m *matrices) products(dst, s, z []float64) bool {
	if !root(m.c, s) {
		return false
	}
	symmetric.Unpack(m.a, z)
	times(m.b, blas.NoTrans, blas.NoTrans, m.c, m.a)
	kernel.GemmUpper(blas.NoTrans, blas.Trans, 1, m.b, m.c, 0, m.a)
	m.spectral.Values(m.a, dst)
	return true
}

func (m *matrices) cross(dst, ds, dz []float64) {
	symmetric.Unpack(m.a, dz)
	symmetric.Unpack(m.b, ds)
	times(m.c, blas.NoTrans, blas.NoTrans, m.a, m.b)
	switch m.symmetrisation {
	case NT:
		lyapunov(m.a, m.c, m.lambda)
		symmetric.Pack(dst, m.a)
	case HKM:
		for i := range m.lambda {
			floats.Div(m.c.Row(i), m.lambda)
		}
		symmetric.Pack(dst, m.c)
	case AHO:
		times(m.b, blas.Trans, blas.NoTrans, m.pv, m.c)
		times(m.c, blas.NoTrans, blas.NoTrans, m.b, m.qv)
		lyapunov(m.a, m.c, m.sValues)
		m.congruence(dst, blas.NoTrans, m.qv)
	}
}

// lyapunov solves D·dst + dst·D = C + Cᵀ for a diagonal D.
func lyapunov(dst, c symmetric.Matrix, diagonal []float64) {
	kernel.Transpose(dst, c)
	for i, first := range diagonal {
		to, from := dst.Row(i), c.Row(i)
		for j, second := range diagonal {
			to[j] = (to[j] + from[j]) / (first + second)
		}
	}
}
