package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
)

// centringError is the error that a block's centring condition may have, as a
// share of a typical entry of the scaled solution.
const centringError = 1e-2

// Solve solves the equations to their tolerances, or as well as it can.
func (s *System) Solve(ctx context.Context, equations ...*conic.Equation) error {
	for _, e := range equations {
		s.load(e)
		s.factors.solve(s.x, s.rhs)
		// A product with a Schur complement is dear, and the methods' own
		// refinement serves unless there are equations.
		if s.schur == nil || len(s.equations) > 0 {
			s.weigh(e)
			if err := s.improve(); err != nil {
				return err
			}
		}
		s.unloadVariables(e)
		s.MulG(e.GY, e.Y)
		s.unloadMultipliers(e)
	}
	return ctx.Err()
}

// load states the right-hand side on the nodes.
func (s *System) load(e *conic.Equation) {
	clear(s.rhs)
	for j, node := range s.nodeOf {
		s.rhs[node] = e.BY[j]
	}
	for weight, r := range s.weights(s.bounds) {
		s.rhs[r.node] += r.entry * weight * e.BZ[r.row]
	}
	for _, rays := range [][]ray{s.equations, s.limits} {
		for i := range rays {
			s.rhs[rays[i].node] = e.BZ[rays[i].row]
		}
	}
	for i := range s.narrow {
		b := &s.narrow[i]
		rhs := s.rhs[b.node:][:b.dim]
		copy(s.work, rhs)
		if mulSquare(rhs, b.root, e.BZ[b.row:]); b.held() {
			addMulSquareT(rhs, b.basis, s.work)
		}
	}
	for i := range s.wide {
		b := &s.wide[i]
		rhs, bz := s.rhs[b.node:][:b.dim], e.BZ[b.row:][:b.dim]
		if !b.held() {
			copy(rhs, bz)
			continue
		}
		// The unknowns of the extra nodes measure Gy − BZ.
		_, p := s.scaled.Column(b.pair)
		_, q := s.scaled.Column(b.pair + 1)
		for i, entry := range b.entries {
			y := bz[i] / entry
			rhs[i] += s.diagonal[b.node+i] * y
			s.rhs[b.pair] += p[i] * y
			s.rhs[b.pair+1] += q[i] * y
		}
	}
	if s.schur != nil {
		s.addMatrixTerms(s.rhs, e.BZ)
	}
}

// weigh sets each node's weight to the inverse of the error that it may have.
func (s *System) weigh(e *conic.Equation) {
	const least = 1e-100
	var squares, count float64
	for b := range s.blocks {
		for node := b.node; node < b.node+b.dim; node++ {
			squares += math.Abs(s.diagonal[node]) * s.x[node] * s.x[node]
		}
		count += float64(b.dim)
	}
	centring := 1 / max(least, centringError*math.Sqrt(squares/max(1, count)))
	variable, row := 1/max(least, e.Tolerance), 1/max(least, e.SlackTolerance)
	for node, stiffness := range s.stiffness {
		switch {
		case stiffness > 0:
			s.weight[node] = centring * stiffness
		case s.signs[node] > 0:
			s.weight[node] = variable
		default:
			s.weight[node] = row
		}
	}
}

func (s *System) unloadVariables(e *conic.Equation) {
	for j, node := range s.nodeOf {
		e.Y[j] = s.x[node]
	}
	for i := range s.narrow {
		if b := &s.narrow[i]; b.held() {
			mulSquare(s.work[:b.dim], b.basis, s.x[b.node:])
			for i, j := range b.columns {
				e.Y[j] = s.work[i]
			}
		}
	}
}

func (s *System) unloadMultipliers(e *conic.Equation) {
	clear(e.Z)
	for weight, r := range s.weights(s.bounds) {
		e.Z[r.row] = weight * (e.GY[r.row] - e.BZ[r.row])
	}
	for _, rays := range [][]ray{s.equations, s.limits} {
		for i := range rays {
			row, node := rays[i].row, rays[i].node
			e.Z[row], e.GY[row] = s.x[node], e.BZ[row]-s.diagonal[node]*s.x[node]
		}
	}
	for b := range s.blocks {
		switch z, x := e.Z[b.row:][:b.dim], s.x[b.node:][:b.dim]; {
		case b.held():
		case b.root == nil:
			copy(z, x)
		default:
			addMulSquareT(z, b.root, x)
		}
	}
	// The multipliers of a cone that holds variables meet their dual equations exactly.
	for b := range s.blocks {
		for i, j := range b.columns {
			left := e.BY[j]
			rows, values := s.g.Column(j)
			for k, row := range rows {
				left -= values[k] * e.Z[row]
			}
			e.Z[b.row+i] = left / b.entries[i]
		}
	}
	for _, w := range s.w {
		if lo, hi := w.Offset, w.Offset+w.Len(); w.Kind == cone.KindSemidefinite {
			w.Mul(e.Z[lo:hi], floats.SubTo(e.Z[lo:hi], e.GY[lo:hi], e.BZ[lo:hi]))
		}
	}
}

// mostSteps limits the Krylov steps for one right-hand side.
const mostSteps = 12

// improve changes the solution until no entry of the weighted residual is above 1, if it can.
func (s *System) improve() error {
	r := s.residual
	s.multiply(r, s.x)
	for i, w := range s.weight {
		r[i] = w * (s.rhs[i] - r[i])
	}
	return s.krylov.Improve(s.x, r, 1, mostSteps, func(step, image, target []float64) error {
		s.factors.solve(step, floats.DivTo(image, target, s.weight))
		s.multiply(image, step)
		floats.Mul(image, s.weight)
		return nil
	})
}
