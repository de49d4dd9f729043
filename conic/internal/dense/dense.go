// Package dense is the plainest Newton system: a dense G and the normal
// equations. Tests compare the others with it and use it as a caller's System.
package dense

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// System needs a G of full column rank, and no zero or semidefinite cones.
type System struct {
	g, scaled blas64.General
	normal    blas64.Symmetric
	root      blas64.Triangular
	w         []cone.Scaling
}

// Implicit returns p with a dense System in place of its G.
func Implicit(p *conic.Problem) *conic.Problem {
	m, n := len(p.H), len(p.C)
	s := &System{g: general(m, n), scaled: general(m, n), normal: blas64.Symmetric{N: n, Stride: n, Uplo: blas.Upper, Data: make([]float64, n*n)}}
	for _, e := range p.G {
		row(s.g, e.Row)[e.Col] += e.Value
	}
	q := *p
	q.G, q.System = nil, s
	return &q
}

// MulG sets dst = Gy.
func (s *System) MulG(dst, y []float64) { blas64.Gemv(blas.NoTrans, 1, s.g, vector(y), 0, vector(dst)) }

// MulGT sets dst = Gᵀz.
func (s *System) MulGT(dst, z []float64) { blas64.Gemv(blas.Trans, 1, s.g, vector(z), 0, vector(dst)) }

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
				floats.AddScaled(row(s.scaled, first+at/batch.Dim), r, row(s.g, first+at%batch.Dim))
			}
		}
	}
	blas64.Syrk(blas.Trans, 1, s.scaled, 0, s.normal)
	for j := range s.normal.N {
		s.normal.Data[j*(s.normal.N+1)] *= 1 + regularisation
	}
	var ok bool
	if s.root, ok = lapack64.Potrf(s.normal); !ok {
		return conic.ErrSingular
	}
	return ctx.Err()
}

// Solve solves the normal equations once for each right-hand side.
func (s *System) Solve(_ context.Context, equations ...*conic.Equation) error {
	for _, e := range equations {
		s.MulGT(e.Y, s.weigh(slices.Clone(e.BZ)))
		floats.Add(e.Y, e.BY)
		blas64.Trsv(blas.Trans, s.root, vector(e.Y))
		blas64.Trsv(blas.NoTrans, s.root, vector(e.Y))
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

func general(rows, cols int) blas64.General {
	return blas64.General{Rows: rows, Cols: cols, Stride: cols, Data: make([]float64, rows*cols)}
}

func row(a blas64.General, i int) []float64 { return a.Data[i*a.Stride:][:a.Cols] }

func vector(v []float64) blas64.Vector { return blas64.Vector{N: len(v), Inc: 1, Data: v} }
