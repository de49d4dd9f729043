// Package dense is the plainest Newton system: a dense G and the normal
// equations. Tests compare the others with it and use it as a caller's System.
package dense

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// System needs a G of full column rank, and no zero or semidefinite cones.
type System struct {
	g, scaled, normal kernel.Matrix[float64]
	w                 []cone.Scaling
}

// Implicit returns p with a dense System in place of its G.
func Implicit(p *conic.Problem) *conic.Problem {
	m, n := len(p.H), len(p.C)
	s := &System{g: kernel.New[float64](m, n), scaled: kernel.New[float64](m, n), normal: kernel.New[float64](n, n)}
	for _, e := range p.G {
		s.g.Row(e.Row)[e.Col] += e.Value
	}
	q := *p
	q.G, q.System = nil, s
	return &q
}

// MulG sets dst = Gy.
func (s *System) MulG(dst, y []float64) { kernel.Gemv(blas.NoTrans, 1, s.g, y, 0, dst) }

// MulGT sets dst = Gᵀz.
func (s *System) MulGT(dst, z []float64) { kernel.Gemv(blas.Trans, 1, s.g, z, 0, dst) }

// Factor forms and factors (RG)ᵀ(RG).
func (s *System) Factor(ctx context.Context, w []cone.Scaling, regularisation float64) error {
	s.w = w
	clear(s.scaled.Data)
	for _, batch := range w {
		root := make([]float64, batch.Dim*batch.Dim)
		for k := range batch.Count {
			batch.Root(root, k)
			first := batch.Offset + k*batch.Dim
			for at, r := range root {
				kernel.Axpy(r, s.g.Row(first+at%batch.Dim), s.scaled.Row(first+at/batch.Dim))
			}
		}
	}
	kernel.Syrk(blas.Trans, 1, s.scaled, 0, s.normal)
	for j := range s.normal.Rows {
		s.normal.Row(j)[j] *= 1 + regularisation
	}
	if kernel.Cholesky(ctx, s.normal) != nil && ctx.Err() == nil {
		return conic.ErrSingular
	}
	return ctx.Err()
}

// Solve solves the normal equations once for each right-hand side.
func (s *System) Solve(_ context.Context, equations ...*conic.Equation) error {
	for _, e := range equations {
		s.MulGT(e.Y, s.weigh(slices.Clone(e.BZ)))
		kernel.Axpy(1, e.BY, e.Y)
		kernel.CholeskySolve(s.normal, e.Y)
		s.MulG(e.GY, e.Y)
		vec.Combine(e.Z, 1, e.GY, -1, e.BZ)
		s.weigh(e.Z)
	}
	return nil
}

func (s *System) weigh(v []float64) []float64 {
	for _, w := range s.w {
		part := v[w.Offset:][:w.Len()]
		w.Mul(part, part)
	}
	return v
}
