package lmi

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// Map is a linear map from a variable to a square matrix, of which only the
// symmetric part counts. Both methods find dst zero and of the right size. They
// are called from one goroutine, and must neither keep their arguments nor
// change the second.
//
// Any map costs one call of each method for every entry of its variable in every
// iteration. Those of [Product], [Congruence] and [Identity] need none, and are much faster.
type Map interface {
	Apply(dst, x *mat.Dense)
	// Adjoint sets dst so that ⟨dst, X⟩ = ⟨Z, Apply(X)⟩ for all X. Z is symmetric.
	Adjoint(dst, z *mat.Dense)
}

// Product returns the map X ↦ weight·L·X·R, where nil stands for an identity
// matrix. Since the symmetric part counts, AᵀX + XA is Product(2, nil, A) for a symmetric X.
func Product(weight float64, left, right mat.Matrix) Map {
	p := product{weight: weight}
	if left != nil {
		p.left = mat.DenseCopyOf(left)
	}
	if right != nil {
		p.right = mat.DenseCopyOf(right)
	}
	return p
}

// Congruence returns the map X ↦ weight·FᵀXF.
func Congruence(weight float64, f mat.Matrix) Map { return Product(weight, f.T(), f) }

// Identity returns the map X ↦ weight·X.
func Identity(weight float64) Map { return product{weight: weight} }

// Inner returns the map X ↦ ⟨A, X⟩·B. With A = [1] it multiplies B by a scalar
// variable, and with B = [1] it puts a matrix variable into a scalar inequality.
func Inner(a, b mat.Matrix) Map { return inner{mat.DenseCopyOf(a), mat.DenseCopyOf(b)} }

type inner struct{ a, b *mat.Dense }

func (m inner) Apply(dst, x *mat.Dense)   { dst.Scale(dot(m.a, x), m.b) }
func (m inner) Adjoint(dst, z *mat.Dense) { dst.Scale(dot(m.b, z), m.a) }

type product struct {
	weight      float64
	left, right *mat.Dense
}

func (p product) Apply(dst, x *mat.Dense)   { p.multiply(dst, x, blas.NoTrans) }
func (p product) Adjoint(dst, z *mat.Dense) { p.multiply(dst, z, blas.Trans) }

func (p product) multiply(dst, x *mat.Dense, t blas.Transpose) {
	dst.Scale(p.weight, dense(times(t, p.left, view(x), t, p.right)))
}

type matrix = kernel.Matrix[float64]

func view(m *mat.Dense) matrix { return matrix(m.RawMatrix()) }

func dense(m matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Data) }

func dot(a, b *mat.Dense) (sum float64) {
	for i := range view(a).Rows {
		sum += floats.Dot(a.RawRowView(i), b.RawRowView(i))
	}
	return sum
}

// times returns op(L)·X·op(R), in which nil is an identity matrix.
func times(tLeft blas.Transpose, left *mat.Dense, x matrix, tRight blas.Transpose, right *mat.Dense) matrix {
	if left != nil {
		rows, _ := dims(tLeft, left)
		result := kernel.New[float64](rows, x.Cols)
		kernel.Gemm(tLeft, blas.NoTrans, 1, view(left), x, 0, result)
		x = result
	}
	if right != nil {
		_, cols := dims(tRight, right)
		result := kernel.New[float64](x.Rows, cols)
		kernel.Gemm(blas.NoTrans, tRight, 1, x, view(right), 0, result)
		x = result
	}
	return x
}

func dims(t blas.Transpose, m mat.Matrix) (rows, cols int) {
	if t == blas.Trans {
		m = m.T()
	}
	return m.Dims()
}

// check returns what is wrong with a map between two spaces: its sizes, its linearity or its adjoint.
func check(m Map, from, to space) error {
	if m == nil {
		return errors.New("it has no map")
	}
	rows, cols := from.matrix.Dims()
	order, _ := to.matrix.Dims()
	switch m := m.(type) {
	case product:
		if !hasSize(m.left, order, rows) || !hasSize(m.right, cols, order) {
			return fmt.Errorf("its factors do not take a %d×%d matrix to one of order %d", rows, cols, order)
		}
	case inner:
		if !hasSize(m.a, rows, cols) || !hasSize(m.b, order, order) {
			return fmt.Errorf("its matrices must be %d×%d and %[3]d×%[3]d", rows, cols, order)
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	draw := func(s space) *mat.Dense {
		v := make([]float64, s.offset+s.size)
		for k := range s.size {
			v[s.offset+k] = random.NormFloat64()
		}
		return mat.DenseCopyOf(s.unpack(v))
	}
	for range 2 {
		x, z := draw(from), draw(to)
		m.Apply(to.cleared(), x)
		m.Adjoint(from.cleared(), z)
		forward, backward := dot(to.matrix, z), dot(from.matrix, x)
		if size := mat.Norm(to.matrix, 2) + mat.Norm(from.matrix, 2); !(math.Abs(forward-backward) <= 1e-9*size && size < math.Inf(1)) {
			return fmt.Errorf("the map is not linear and finite, or its adjoint is wrong: ⟨Z, Apply(X)⟩ is %.6g, but ⟨Adjoint(Z), X⟩ is %.6g", forward, backward)
		}
	}
	return nil
}

// hasSize takes nil for an identity matrix.
func hasSize(m *mat.Dense, rows, cols int) bool {
	if m == nil {
		return rows == cols
	}
	r, c := m.Dims()
	return r == rows && c == cols
}
