package linalg

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// woodbury solves with B + L·R, by (B + L·R)⁻¹ = (I − Z·C⁻¹·R)·B⁻¹, where Z = B⁻¹·L
// and the capacitance C is I + R·Z.
type woodbury[F Float] struct {
	base, capacitance Solver[F]
	z, right          Block[F]
}

func factorWoodbury[F Float](ctx context.Context, a *LowRank[F]) (Solver[F], error) {
	base, err := Factor(ctx, a.base)
	if err != nil {
		return nil, err
	}
	w := &woodbury[F]{base: base, z: solveBlock(base, a.left), right: copyOf(a.right)}
	w.capacitance, err = factorDense(ctx, Add(NewIdentity[F](rowsOf(a.right), 1), Mul(a.right, w.z)))
	return w, err
}

func (w *woodbury[F]) Solve(x Tuple[F]) {
	w.base.Solve(x)
	small := apply(w.right, blas.NoTrans, x)
	w.capacitance.Solve(small)
	w.z.AddMul(x, -1, blas.NoTrans, small)
}

func (w *woodbury[F]) inverse(ctx context.Context, base Block[F]) (Block[F], error) {
	inverse, err := Inverse(ctx, base)
	if err != nil {
		return nil, err
	}
	return &LowRank[F]{inverse, Scale(-1, w.z), solveBlock(w.capacitance, Mul(w.right, inverse))}, nil
}

// blockLU solves with a grid. Below the diagonal, the factors are the blocks as
// elimination left them; above it, they are also divided by their row's pivot.
type blockLU[F Float] struct {
	factors *Grid[F]
	pivots  []Solver[F]
}

var errUnevenGrid = errors.New("the blocks on its diagonal are not square")

func factorGrid[F Float](ctx context.Context, a *Grid[F]) (Solver[F], error) {
	if !slices.Equal(a.rows, a.cols) {
		return nil, errUnevenGrid
	}
	f := &blockLU[F]{factors: copyOf[F](a).(*Grid[F])}
	blocks := f.factors.blocks
	for k, top := range blocks {
		pivot, err := Factor(ctx, top[k])
		if err != nil {
			return nil, err
		}
		f.pivots, top[k] = append(f.pivots, pivot), nil
		for j := k + 1; j < len(top); j++ {
			top[j] = solveBlock(pivot, top[j])
			for _, row := range blocks[k+1:] {
				if update := Mul(row[k], top[j]); !is[*Zero[F]](update) {
					row[j] = Add(row[j], Scale(-1, update))
				}
			}
		}
	}
	return f, nil
}

func (f *blockLU[F]) Solve(x Tuple[F]) {
	blocks, edges := f.factors.blocks, f.factors.rows
	mustFit(x.Cols == edges.total())
	for k, pivot := range f.pivots {
		for j := range k {
			addMulAt(x, -1, blas.NoTrans, blocks[k][j], edges[k], edges[j], x)
		}
		pivot.Solve(entries(x, edges[k], edges[k+1]))
	}
	for k := len(blocks) - 1; k >= 0; k-- {
		for j := k + 1; j < len(blocks); j++ {
			addMulAt(x, -1, blas.NoTrans, blocks[k][j], edges[k], edges[j], x)
		}
	}
}

// sparseLDL solves with a symmetric sparse block, in float64.
type sparseLDL[F Float] struct {
	mutex sync.Mutex
	ldl   *sparse.LDL
	x     []float64
}

var errNotSymmetric = errors.New("it is sparse but not symmetric")

// factorSparse expects each pivot to have the sign of its diagonal entry. A zero
// there marks a constraint, and is made slightly negative. Refinement makes up
// for that, and for triangles that differ by rounding.
func factorSparse[F Float](ctx context.Context, a *Sparse[F]) (Solver[F], error) {
	n, scale := a.raw.Rows, largest(a.raw.Values)
	var is, js []int
	var vs []float64
	asymmetry, signs := 0.0, slices.Repeat([]int8{-1}, n)
	eachEntry(a, func(i, j int, v F) {
		if asymmetry = max(asymmetry, math.Abs(float64(v)-a.At(j, i))); i <= j {
			is, js, vs = append(is, i), append(js, j), append(vs, float64(v))
		}
	})
	if asymmetry > math.Sqrt(roundoff[F]())*scale {
		return nil, errNotSymmetric
	}
	for i, v := range diagonalOf(a) {
		if v > 0 {
			signs[i] = 1
		} else if v == 0 {
			is, js, vs = append(is, i), append(js, i), append(vs, -math.Sqrt(roundoff[float64]())*scale)
		}
	}
	upper := sparse.FromTriplets(n, n, is, js, vs)
	ldl := sparse.NewLDL(upper, nil)
	ldl.Signs = signs
	return &sparseLDL[F]{ldl: ldl, x: make([]float64, n)}, ldl.Factor(ctx, upper.Values)
}

func (s *sparseLDL[F]) Solve(x Tuple[F]) {
	mustFit(x.Cols == len(s.x))
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for v := range x.Rows {
		row := x.Row(v)
		for i, b := range row {
			s.x[i] = float64(b)
		}
		s.ldl.Solve(s.x)
		for i, solution := range s.x {
			row[i] = F(solution)
		}
	}
}
