// Package presolve turns a problem into one that is easier for an interior-point
// method, and carries points between the two. The result is a minimum over
// native cones, with equilibrated data.
package presolve

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// Model is: minimise C·y subject to H − Gy in Cones.
type Model struct {
	C, H  []float64
	G     *sparse.CSC[float64]
	Cones []cone.Batch
}

func (m *Model) newPoint() (x conic.Point) {
	vec.Make(len(m.C), &x.Y)
	vec.Make(len(m.H), &x.S, &x.Z)
	return x
}

// slack sets dst = hτ − Gy.
func (m *Model) slack(dst, y []float64, tau float64) {
	m.G.AddMulVec(floats.ScaleTo(dst, tau, m.H), -1, y)
}

// stage is one rewriting of a model.
type stage interface {
	// forward turns a guess into one for the rewritten model, which starts as zeros.
	forward(dst, x conic.Point)
	// back turns a point of the rewritten model's embedding into one of the model's.
	back(dst, x conic.Point, tau float64)
}

// Presolved is a rewritten model with the way back.
type Presolved struct {
	*Model
	stages []stage
	models []*Model      // What each stage started from, and then the last model.
	points []conic.Point // Room for a point of what each stage started from.
}

// New rewrites a valid problem, whose G is given in compressed columns.
func New(p *conic.Problem, g *sparse.CSC[float64]) *Presolved {
	m := &Model{C: slices.Clone(p.C), H: p.H, G: g, Cones: p.Cones}
	floats.Scale(p.Sense(), m.C)
	pre := &Presolved{Model: m, models: []*Model{m}}
	for _, rewrite := range []func(*Model) (*Model, stage){dualise, lower, reduce, equilibrate} {
		if next, s := rewrite(pre.Model); s != nil {
			pre.stages, pre.points = append(pre.stages, s), append(pre.points, pre.newPoint())
			pre.Model, pre.models = next, append(pre.models, next)
		}
	}
	return pre
}

// Forward turns a guess for the problem into one for the model. It keeps a nil Z.
func (p *Presolved) Forward(guess conic.Point) conic.Point {
	x := p.models[0].newPoint()
	copy(x.Y, guess.Y)
	copy(x.Z, guess.Z)
	p.models[0].slack(x.S, x.Y, 1)
	for i, s := range p.stages {
		next := p.models[i+1].newPoint()
		s.forward(next, x)
		x = next
	}
	if guess.Z == nil {
		x.Z = nil
	}
	return x
}

// Back turns a point of the model's embedding into one of the problem's. With
// τ = 0 it carries rays. The result is valid until the next call.
func (p *Presolved) Back(x conic.Point, tau float64) conic.Point {
	for i, s := range slices.Backward(p.stages) {
		s.back(p.points[i], x, tau)
		x = p.points[i]
	}
	return x
}

// triplets collects the entries of a sparse matrix.
type triplets struct {
	rows, cols []int
	values     []float64
}

func (t *triplets) add(i, j int, v float64) {
	t.rows, t.cols, t.values = append(t.rows, i), append(t.cols, j), append(t.values, v)
}

func (t *triplets) matrix(rows, cols int) *sparse.CSC[float64] {
	return sparse.FromTriplets(rows, cols, t.rows, t.cols, t.values)
}

// rowKinds returns the kind of cone that each row lies in.
func (m *Model) rowKinds() []cone.Kind {
	kinds := make([]cone.Kind, 0, len(m.H))
	for _, b := range m.Cones {
		for range b.Len() {
			kinds = append(kinds, b.Kind)
		}
	}
	return kinds
}

// rowCounts returns the number of non-zeros in each row of G.
func (m *Model) rowCounts() []int {
	counts := make([]int, len(m.H))
	for k, i := range m.G.Index {
		if m.G.Values[k] != 0 {
			counts[i]++
		}
	}
	return counts
}

func linear(kind cone.Kind) bool { return kind == cone.KindZero || kind == cone.KindOrthant }
