package model

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
	"github.com/imrt-planner/imrt-planner/linalg/tile"
)

// newton is the Newton matrix over the intensities and globals u.
//
// A link keeps its multiplier λ as an unknown while the locals go. Its equation
// becomes dλ = β + ρ·u, which adds ρρᵀ/d to the matrix.
type newton struct {
	w       []cone.Scaling
	basis   *basis
	members [][]member             // For each group, the goals on it.
	gram    tile.Gram              // Its borders are the globals' columns, then each link's ρ.
	roots   [][]float64            // The memory of gram.Mix.
	rho     kernel.Matrix[float64] // A row for each link.
	d       []float64              // For each link.
	matrix  *normalMatrix
}

// member is one voxel of a family.
type member struct {
	family *family
	voxel  int
}

func (n *newton) allocate(s *System, groups []group) {
	globals := len(s.model.Globals)
	n.members, n.roots = make([][]member, len(groups)), make([][]float64, len(groups))
	n.gram.Mix, n.gram.Terms = make([][]float64, len(groups)), make([][]tile.Term, len(groups))
	for i, g := range groups {
		rows := s.source.doses(g.view)
		n.roots[i] = make([]float64, rows*rows)
	}
	for _, f := range s.families {
		f.allocate()
		borders := append([]int(nil), f.Globals...)
		if f.link != nil {
			borders = append(borders, globals+s.linkNumber(f.link))
		}
		for i, g := range f.group {
			n.members[g] = append(n.members[g], member{f, i})
			for _, border := range borders {
				weights := make([]float64, s.source.doses(groups[g].view))
				n.gram.Terms[g] = append(n.gram.Terms[g], tile.Term{Border: border, Weights: weights})
			}
		}
	}
	for range globals + len(s.links) {
		n.gram.Borders = append(n.gram.Borders, make([]float64, s.source.columns))
	}
	n.d, n.matrix = make([]float64, len(s.links)), &s.source.normal
	n.matrix.reset(s.source.columns, s.reduced) // The most that any basis needs.
}

func (s *System) linkNumber(l *link) int { return l.row - len(s.signed) }

// Factor forms the Newton matrix and factors it.
func (s *System) Factor(ctx context.Context, w []cone.Scaling, regularisation float64) error {
	n := &s.newton
	n.w = w
	for _, f := range s.families {
		f.eliminate(w)
	}
	s.economy.review()
	n.basis = s.newBasis(s.closing.beamlets, s.closing.intensities)
	n.gram.Subspace = n.basis.subspace
	for e := &s.economy; ; e.setbacks += 2 {
		// What is left out of the beamlets' block is still in the borders, which can make the matrix indefinite.
		negligible := s.gain * s.gain * e.negligible(len(s.problem.H))
		n.weighGroups(len(s.source.probability), negligible)
		if err := s.factorWeighed(ctx, regularisation); negligible == 0 || !errors.Is(err, conic.ErrSingular) {
			return err
		}
	}
}

// factorWeighed forms and factors the matrix, in as low a precision as works.
func (s *System) factorWeighed(ctx context.Context, regularisation float64) error {
	for e, formed := &s.economy, false; ; e.precision++ {
		// Factors that fail in float32 leave the matrix whole.
		if e.precision != singleProduct || !formed {
			if err := s.form(ctx, regularisation); err != nil {
				return err
			}
		}
		formed = true
		if err := s.newton.matrix.factor(ctx, e.precision == allSingle); e.precision == allDouble || !errors.Is(err, conic.ErrSingular) {
			return err
		}
	}
}

// form computes the Newton matrix, with its diagonal raised by a fraction of itself.
func (s *System) form(ctx context.Context, regularisation float64) error {
	n := &s.newton
	if n.gram.Float32 = s.economy.precision != allDouble; n.gram.Float32 {
		regularisation = max(regularisation, singleError)
	}
	if err := s.formBeamlets(ctx); err != nil {
		return err
	}
	s.formGlobals()
	s.formLinks()
	signs := make([]float64, s.reduced)
	for i, variable := range s.signed {
		signs[variable] = n.w[0].Diagonal()[i]
	}
	for i, weight := range n.basis.restrictDiagonal(signs) {
		n.matrix.lead.Set(i, i, (1+regularisation)*(n.matrix.lead.At(i, i)+weight))
	}
	return nil
}

// weighGroups adds all the goals on each group into one weight, and sets the borders' terms.
func (n *newton) weighGroups(scenarios int, negligible float64) {
	parallel.Chunks(len(n.members), chunkVoxels/4, func(_, lo, hi int) {
		all := make([]float64, scenarios*scenarios)
		for g := lo; g < hi; g++ {
			q, terms, rows := all[:len(n.roots[g])], n.gram.Terms[g], 1
			if len(q) > 1 {
				rows = scenarios
			}
			clear(q)
			for _, m := range n.members[g] {
				m.addWeight(q, rows)
				terms = m.setTerms(terms)
			}
			n.gram.Mix[g] = rootOf(n.roots[g], q, rows, negligible)
		}
	})
}

// addWeight adds the member's weight on its doses to the group's q, of the given order.
func (m member) addWeight(q []float64, order int) {
	f := m.family
	schur := f.schurOf(m.voxel)
	for j := range order {
		if f.blended[m.voxel] {
			axpy(schur[0]*f.blend[j], f.blend, q[j*order:])
		} else {
			axpy(1, schur[j*f.rest:][:order], q[j*order:])
		}
	}
}

// setTerms fills the member's terms, which come first, and returns the others.
func (m member) setTerms(terms []tile.Term) []tile.Term {
	f := m.family
	set := func(factor float64, doses []float64) {
		for j := range terms[0].Weights {
			if f.blended[m.voxel] {
				terms[0].Weights[j] = factor * doses[0] * f.blend[j]
			} else {
				terms[0].Weights[j] = factor * doses[j]
			}
		}
		terms = terms[1:]
	}
	for j := range f.Globals {
		set(1, f.schurOf(m.voxel)[(f.doses+j)*f.rest:])
	}
	if f.link != nil {
		set(f.link.Shares[m.voxel], f.followOf(m.voxel))
	}
	return terms
}

// formBeamlets sets the intensities' block of the matrix, and the borders.
func (s *System) formBeamlets(ctx context.Context) error {
	n := &s.newton
	n.matrix.reset(n.basis.columns, n.basis.order)
	for _, border := range n.gram.Borders {
		clear(border)
	}
	if err := s.rows.AddGram(ctx, n.matrix.whole.Raw(), n.gram); err != nil {
		return err
	}
	n.basis.foldMatrix(n.matrix.whole.Raw())
	return nil
}

// formGlobals sets the globals' columns of the matrix.
func (s *System) formGlobals() {
	n, first := &s.newton, s.newton.basis.beamlets
	column := make([]float64, n.basis.order)
	for global := range s.model.Globals {
		clear(column)
		n.basis.fold(column, n.gram.Borders[global])
		for i, entry := range column[:first+global+1] {
			n.matrix.lead.Set(i, first+global, entry)
		}
	}
	for _, f := range s.families {
		for j, row := range f.Globals {
			for k, column := range f.Globals {
				if row > column {
					continue
				}
				sum := 0.0
				for i := range f.Voxels {
					sum += f.schurOf(i)[(f.doses+j)*f.rest+f.doses+k]
				}
				n.matrix.lead.Add(first+row, first+column, sum)
			}
		}
	}
}

// formLinks finds each link's ρ and d, and adds ρρᵀ/d to the matrix.
func (s *System) formLinks() {
	n := &s.newton
	if len(s.links) == 0 {
		return
	}
	n.rho = kernel.New[float64](len(s.links), n.basis.order)
	for k, l := range s.links {
		n.basis.restrict(n.rho.Row(k), l.g)
		n.basis.fold(n.rho.Row(k), n.gram.Borders[len(s.model.Globals)+k])
		n.d[k] = 1 / n.w[0].Diagonal()[l.row]
	}
	for _, f := range s.families {
		if f.link == nil {
			continue
		}
		k := s.linkNumber(f.link)
		for i, share := range f.link.Shares {
			n.d[k] += share * share * f.inverseOf(i)[0]
			for j, global := range f.Globals {
				n.rho.Row(k)[n.basis.beamlets+global] += share * f.followOf(i)[f.doses+j]
			}
		}
	}
	scaled := kernel.New[float64](len(s.links), n.basis.order)
	for k, d := range n.d {
		kernel.Axpy(1/math.Sqrt(d), n.rho.Row(k), scaled.Row(k))
	}
	kernel.Syrk(blas.Trans, 1, scaled, 1, n.matrix.lead.Raw())
}
