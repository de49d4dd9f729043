package simplex

import (
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic"
)

// primal is the primal method. While any basic variable violates a bound it is
// in phase one, and its objective is the sum of the violations.
func (s *solver) primal() conic.Status {
	s.resetEdges()
	for phaseOne := s.choosePhase(true); !s.interrupted(); phaseOne = s.choosePhase(phaseOne) {
		entering := s.chooseEntering()
		switch {
		case entering >= 0:
		case s.reconsiders():
			continue
		case !phaseOne:
			return conic.Optimal
		case s.provesInfeasible(s.cost) || !s.forgiveViolations():
			return conic.Infeasible
		default:
			continue
		}
		direction := -math.Copysign(1, s.d[entering])
		s.computeColumn(entering)
		end := s.primalRatioTest(entering, direction)
		switch {
		case end != nil:
			s.primalStep(entering, direction, *end)
		case s.factors.Updates() > 0:
			s.refresh()
		case phaseOne: // Its objective has a floor, so the reduced cost is an artefact of rounding.
			s.setAside = append(s.setAside, entering)
		default:
			s.traceRay(entering, direction)
			return conic.Unbounded
		}
	}
	return conic.Stopped
}

// choosePhase sets the costs of the phase that the vertex calls for, and reports whether that is phase one.
func (s *solver) choosePhase(wasPhaseOne bool) bool {
	phaseOne := slices.ContainsFunc(s.basis, func(j int) bool { return s.violation(j) != 0 })
	if !phaseOne && !wasPhaseOne {
		return false
	}
	basicChanged := false
	for j, state := range s.states {
		cost := 0.0
		if !phaseOne {
			cost = s.trueCost[j]
		} else if state == basic && s.violation(j) != 0 {
			cost = math.Copysign(1, s.violation(j))
		}
		if cost != s.cost[j] {
			s.d[j] += cost - s.cost[j]
			s.cost[j], basicChanged = cost, basicChanged || state == basic
		}
	}
	if basicChanged {
		s.computeReducedCosts(s.d, s.cost)
	}
	return phaseOne
}

// forgiveViolations widens the bounds that phase one could not meet, if rounding can be to blame.
func (s *solver) forgiveViolations() bool {
	if slices.ContainsFunc(s.basis, func(j int) bool { return math.Abs(s.violation(j)) > 100*firstTolerance }) {
		return false
	}
	for _, j := range s.basis {
		if s.violation(j) != 0 {
			s.lower[j], s.upper[j] = min(s.lower[j], s.x[j]), max(s.upper[j], s.x[j])
		}
	}
	return true
}

func (s *solver) chooseEntering() int {
	entering, best := -1, 0.0
	for j, d := range s.d {
		if s.improves(j) {
			if score := s.score(j, d); score > best && !slices.Contains(s.setAside, j) {
				entering, best = j, score
			}
		}
	}
	return entering
}

// primalRatioTest finds where the edge ends. A variable that comes back within
// its bounds may be passed. Row −1 stands for the entering variable's other bound.
func (s *solver) primalRatioTest(entering int, direction float64) *breakpoint {
	s.breakpoints = s.breakpoints[:0]
	meet := func(j, row int, speed, bound float64, at state, toll float64) {
		if !math.IsInf(bound, 0) {
			b := breakpoint{variable: j, row: row, pivot: math.Abs(speed), toll: toll, bound: at}
			s.addBreakpoint(b, (bound-s.x[j])*math.Copysign(1, speed), s.primalTolerance/2)
		}
	}
	move := func(j, row int, speed float64) {
		near, far, nearState, farState := s.lower[j], s.upper[j], atLower, atUpper
		if speed < 0 {
			near, far, nearState, farState = far, near, farState, nearState
		}
		outwards := s.violation(j) * speed
		if outwards < 0 {
			meet(j, row, speed, near, nearState, math.Abs(speed))
		}
		if outwards <= 0 {
			meet(j, row, speed, far, farState, infinity)
		}
	}
	move(entering, -1, direction)
	for i, v := range s.column {
		if math.Abs(v) > negligiblePivot {
			move(s.basis[i], i, -direction*v)
		}
	}
	_, end := s.ratioTest(math.Abs(s.d[entering]) - s.dualTolerance/2)
	return end
}

// primalStep moves along the edge. A variable that leaves keeps its value, which
// may be a little beyond its bound, so that Ax = 0 stays true.
func (s *solver) primalStep(entering int, direction float64, end breakpoint) {
	if end.row >= 0 {
		if s.computeRow(end.row); s.distrusts(entering, end.row, entering) {
			return
		}
	}
	s.x[entering] += direction * end.step
	s.moveBasic(s.x, s.column, direction*end.step)
	if end.row < 0 {
		s.states[entering] = end.bound
	} else {
		if s.pricing == Steepest {
			s.updatePrimalEdges(end.row, entering)
		}
		if s.exchange(end.row, entering, end.bound); s.stalls(end.step*end.pivot > s.primalTolerance) {
			s.widenBounds()
		}
	}
	s.count(end.step)
}

// widenBounds moves the bounds at which basic variables stand. Fixed variables
// need none of this, since they never come back into the basis.
func (s *solver) widenBounds() {
	for _, j := range s.basis {
		if s.lower[j] == s.upper[j] {
			continue
		}
		if math.Abs(s.x[j]-s.lower[j]) <= s.primalTolerance {
			s.lower[j] -= s.nudge(s.lower[j])
		}
		if math.Abs(s.x[j]-s.upper[j]) <= s.primalTolerance {
			s.upper[j] += s.nudge(s.upper[j])
		}
	}
}

// resetEdges measures edges in the nonbasic variables, in which they all have
// length 1. At a logical basis their whole lengths are as easy to know.
func (s *solver) resetEdges() {
	logical := !slices.Contains(s.states[:s.structural], basic)
	for j, state := range s.states {
		s.reference[j], s.weights[j] = logical || state != basic, 1
		if logical {
			_, values := s.a.Column(j)
			for _, v := range values {
				s.weights[j] += v * v
			}
		}
	}
}

// updatePrimalEdges is Goldfarb and Reid's recurrence.
func (s *solver) updatePrimalEdges(leavingRow, entering int) {
	counts := func(j int) float64 {
		if s.reference[j] {
			return 1
		}
		return 0
	}
	length, pivot := counts(entering), s.column[leavingRow]
	for i, v := range s.column {
		if s.work[i] = 0; v != 0 && s.reference[s.basis[i]] {
			s.work[i], length = v, length+v*v
		}
	}
	s.factors.SolveTransposed(s.work)
	for _, j := range s.inRow {
		if s.lower[j] == s.upper[j] {
			continue
		}
		ratio, overlap := s.row[j]/pivot, 0.0
		rows, values := s.a.Column(j)
		for k, i := range rows {
			overlap += values[k] * s.work[i]
		}
		least := counts(j) + counts(entering)*ratio*ratio + shortestEdge
		s.weights[j] = max(s.weights[j]-2*ratio*overlap+ratio*ratio*length, least)
	}
	s.weights[s.basis[leavingRow]] = length/(pivot*pivot) + shortestEdge
}

// shortestEdge keeps the weights positive.
const shortestEdge = 1e-10

func (s *solver) traceRay(entering int, direction float64) {
	clear(s.ray)
	s.ray[entering] = direction
	s.solveBasic(s.ray)
}
