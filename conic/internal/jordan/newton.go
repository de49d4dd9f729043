package jordan

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/driver"
	"github.com/imrt-planner/imrt-planner/conic/internal/krylov"
	"github.com/imrt-planner/imrt-planner/conic/internal/symmetric"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// Newton finds directions in the self-dual embedding, with τ and κ as one more
// ray. A direction shrinks the residuals by as much as the gap. That makes Δs and
// Δz orthogonal, so the theory of methods with a feasible start applies.
//
// A scaled vector has one entry more than s, for that ray.
type Newton struct {
	*driver.Embedding
	// Values are the eigenvalues of λ at the last Factor.
	Values []float64
	// Plain makes Solve use NT in the cones whose symmetrisation is not factored.
	Plain bool

	parts          []part
	symmetrisation Symmetrisation
	factored       bool // Whether every cone is.
	lambda         []float64
	affine         *driver.Vector

	s, z, target, extra []float64 // Scratch: scaled vectors.
	eigenvalues         []float64 // Scratch.
	krylov              krylov.Workspace
}

// part places a cone in a scaled vector and among the eigenvalues.
type part struct {
	algebra
	start, length int
	first, rank   int
}

func (p part) of(v []float64) []float64     { return v[p.start:][:p.length] }
func (p part) values(v []float64) []float64 { return v[p.first:][:p.rank] }

// Direction is a direction with its scaled Δs and Δz.
type Direction struct {
	*driver.Vector
	ds, dz []float64
}

// NewNewton starts on the central path of a problem whose cones are of the Kinds.
func NewNewton(s *driver.Session, symmetrisation Symmetrisation) *Newton {
	n := &Newton{Embedding: driver.NewEmbedding(s, s.Start()), symmetrisation: symmetrisation, factored: true, affine: s.NewVector()}
	count := 0
	add := func(a algebra, start, length, rank int) {
		n.parts = append(n.parts, part{a, start, length, count, rank})
		count, n.factored = count+rank, n.factored && a.factored()
	}
	for _, w := range s.Product.Scalings() {
		switch w.Kind {
		case cone.KindOrthant:
			add(newRays(w.Count), w.Offset, w.Count, w.Count)
		case cone.KindSecondOrder:
			for k, a := range newSpins(w, symmetrisation) {
				add(a, w.Offset+k*w.Dim, w.Dim, 2)
			}
		case cone.KindSemidefinite:
			order := w.Order()
			work := &matrixWork{a: symmetric.New(order), b: symmetric.New(order), c: symmetric.New(order)}
			for k := range w.Count {
				add(newMatrices(order, symmetrisation, work), w.Offset+k*w.Dim, w.Dim, order)
			}
		}
	}
	add(newRays(1), len(s.H), 1, 1)
	vec.Make(count, &n.Values, &n.eigenvalues)
	vec.Make(len(s.H)+1, &n.lambda, &n.s, &n.z, &n.target, &n.extra)
	return n
}

// NewDirection returns room for a direction.
func (n *Newton) NewDirection() *Direction {
	d := &Direction{Vector: n.NewVector()}
	vec.Make(len(n.lambda), &d.ds, &d.dz)
	return d
}

// join returns v and its last entry as one vector, in dst.
func join(dst, v []float64, last float64) []float64 {
	dst[copy(dst, v)] = last
	return dst
}

// Scale finds λ at X.
func (n *Newton) Scale() error {
	x := n.X
	s, z := join(n.s, x.S, x.Tau), join(n.z, x.Z, x.Kappa)
	for _, p := range n.parts {
		if m, ok := p.algebra.(*matrices); ok {
			if !m.factor(p.of(s), p.of(z)) {
				return driver.ErrStalled
			}
			if n.symmetrisation != HKM {
				m.scalingPoint(p.of(s), p.of(z))
			}
		}
	}
	if !n.Product.Scale(s[:len(x.S)], z[:len(x.Z)]) {
		return driver.ErrStalled
	}
	for _, p := range n.parts {
		if !p.adopt(p.values(n.Values), p.of(s), p.of(z)) {
			return driver.ErrStalled
		}
		p.compose(p.of(n.lambda), p.values(n.Values))
	}
	return nil
}

// Factor factors the Newton system, after Scale.
func (n *Newton) Factor() error {
	if err := n.Embedding.Factor(); err != nil {
		return err
	}
	return n.Predictor(n.affine)
}

// Solve sets d to the Newton direction that changes each eigenvalue of λ as
// given: for NT, the scaled Δs + Δz is change(λ). If curvature is not nil, the
// direction also makes up for the second-order term of that one.
func (n *Newton) Solve(d *Direction, change func(value float64) float64, curvature *Direction) error {
	fall := 0.0
	for i, v := range n.Values {
		n.eigenvalues[i] = v + change(v)
		fall += v * (v - n.eigenvalues[i])
	}
	share := fall / floats.Dot(n.Values, n.Values)
	for _, p := range n.parts {
		p.compose(p.of(n.target), p.values(n.eigenvalues))
		if curvature != nil {
			p.cross(p.of(n.extra), p.of(curvature.ds), p.of(curvature.dz))
			floats.Sub(p.of(n.target), p.of(n.extra))
		}
	}
	if err := n.solve(d, share, n.target); err != nil {
		return err
	}
	if !n.factored && !n.Plain {
		if err := n.symmetrise(d, share); err != nil {
			return err
		}
	}
	if err := n.Refine(d.Vector, share); err != nil {
		return err
	}
	n.scale(d.ds, d.S, d.Tau, algebra.scalePrimal)
	n.scale(d.dz, d.Z, d.Kappa, algebra.scaleDual)
	return nil
}

// solve finds the direction whose Δz + WΔs, scaled, is the target less λ.
func (n *Newton) solve(d *Direction, share float64, target []float64) error {
	for _, p := range n.parts {
		p.unscaleDual(p.of(n.extra), p.of(target))
	}
	last := len(n.H)
	return n.Corrector(d.Vector, share, n.extra[:last], n.X.Tau*n.extra[last])
}

func (n *Newton) scale(dst, v []float64, last float64, by func(a algebra, dst, v []float64)) {
	join(n.z, v, last)
	for _, p := range n.parts {
		by(p.algebra, p.of(dst), p.of(n.z))
	}
}

// Products returns the complementary products after a step along d, or nil if
// that leaves the cones. They are valid until the next call of any method.
func (n *Newton) Products(d *Direction, step float64) []float64 {
	s, z := floats.AddScaledTo(n.s, n.lambda, step, d.ds), floats.AddScaledTo(n.z, n.lambda, step, d.dz)
	for _, p := range n.parts {
		if !p.products(p.values(n.eigenvalues), p.of(s), p.of(z)) {
			return nil
		}
	}
	for _, v := range n.eigenvalues {
		if !(v > 0 && v < math.Inf(1)) {
			return nil
		}
	}
	return n.eigenvalues
}
