package simplex

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
)

// dual is the dual method. Its phase one is itself, on a problem in which every
// variable has two bounds and so every basis is dual feasible.
func (s *solver) dual() conic.Status {
	// An optimum of the shifted costs is a feasible vertex. Where it is not quite
	// optimal for the true ones, a few primal pivots mend what phase one would undo.
	if s.wasOptimal && s.chooseEntering() >= 0 {
		return s.primal()
	}
	if !s.needsPhaseOne() {
		return s.dualPhase()
	}
	s.boxBounds()
	status := s.dualPhase()
	copy(s.ray, s.x)
	s.restoreBounds()
	if status == conic.Stopped {
		return status
	}
	// Unless it is zero, the optimum of phase one is a ray. The costs are then
	// shifted to fit the basis, and phase two only asks whether any point is feasible.
	ray := slices.Clone(s.ray)
	descends := s.needsPhaseOne() && floats.Dot(s.trueCost, ray) < -s.dualTolerance
	if status = s.dualPhase(); status == conic.Optimal && descends {
		s.ray = ray
		return conic.Unbounded
	}
	return status
}

func (s *solver) boxed(j int) bool { return s.upper[j]-s.lower[j] < infinity }

func (s *solver) needsPhaseOne() bool {
	for j := range s.x {
		if s.improves(j) && !s.boxed(j) {
			return true
		}
	}
	return false
}

// boxBounds replaces finite bounds by 0 and infinite ones by ±1. The optimum is
// then minus the least sum of dual infeasibilities.
func (s *solver) boxBounds() {
	box := func(bound float64) float64 {
		if math.IsInf(bound, 0) {
			return math.Copysign(1, bound)
		}
		return 0
	}
	for j := range s.x {
		s.setBounds(j, box(s.lower[j]), box(s.upper[j]))
	}
}

func (s *solver) dualPhase() conic.Status {
	s.setAside, s.desperate = s.setAside[:0], false
	s.solveBasic(s.x)
	for !s.interrupted() {
		if s.factors.Updates() == 0 {
			s.makeDualFeasible()
		}
		leavingRow := s.chooseLeaving()
		if leavingRow < 0 {
			if s.reconsiders() {
				continue
			}
			return conic.Optimal
		}
		s.computeRow(leavingRow)
		leaving := s.basis[leavingRow]
		flipped, end := s.dualRatioTest(s.violation(leaving))
		switch {
		case end != nil:
			s.dualStep(leavingRow, flipped, *end)
		case s.factors.Updates() > 0:
			s.refresh()
		default:
			clear(s.row)
			s.row[leaving] = math.Copysign(1, s.violation(leaving))
			if s.provesInfeasible(s.row) {
				return conic.Infeasible
			}
			s.setAside = append(s.setAside, leaving)
		}
	}
	return conic.Stopped
}

// makeDualFeasible moves each variable whose reduced cost has the wrong sign to
// its other bound or, if it has none, shifts its cost.
func (s *solver) makeDualFeasible() {
	moved := false
	for j := range s.x {
		switch {
		case !s.improves(j):
		case s.boxed(j):
			s.flip(j)
			moved = true
		default:
			s.shiftCost(j, s.inwards(j)*s.nudge(s.cost[j])-s.d[j])
		}
	}
	if moved {
		s.solveBasic(s.x)
	}
}

func (s *solver) flip(j int) { s.hold(j, atLower+atUpper-s.states[j]) }

func (s *solver) shiftCost(j int, by float64) { s.cost[j], s.d[j] = s.cost[j]+by, s.d[j]+by }

// inwards returns the sign that a variable's reduced cost should have.
func (s *solver) inwards(j int) float64 {
	return [...]float64{atLower: 1, atUpper: -1, atZero: 0}[s.states[j]]
}

func (s *solver) chooseLeaving() int {
	leavingRow, best := -1, 0.0
	for i, j := range s.basis {
		if violation := s.violation(j); violation != 0 {
			if score := s.score(j, violation); score > best && !slices.Contains(s.setAside, j) {
				leavingRow, best = i, score
			}
		}
	}
	return leavingRow
}

// dualRatioTest finds the entering variable. Those that are passed on the way flip to their other bounds.
func (s *solver) dualRatioTest(violation float64) (flipped []breakpoint, end *breakpoint) {
	s.breakpoints = s.breakpoints[:0]
	for _, j := range s.inRow {
		pivot, direction := math.Abs(s.row[j]), math.Copysign(1, violation*s.row[j])
		if width := s.upper[j] - s.lower[j]; pivot > negligiblePivot && direction*s.inwards(j) >= 0 && width > 0 {
			s.addBreakpoint(breakpoint{variable: j, pivot: pivot, toll: pivot * width}, direction*s.d[j], s.dualTolerance/2)
		}
	}
	return s.ratioTest(math.Abs(violation) - s.primalTolerance/2)
}

func (s *solver) dualStep(leavingRow int, flipped []breakpoint, end breakpoint) {
	leaving, entering := s.basis[leavingRow], end.variable
	if s.computeColumn(entering); s.distrusts(leaving, leavingRow, entering) {
		return
	}
	bound, leavesTo := s.lower[leaving], atLower
	if s.violation(leaving) > 0 {
		bound, leavesTo = s.upper[leaving], atUpper
	}
	s.flipAll(flipped)
	step := (s.x[leaving] - bound) / s.column[leavingRow]
	s.x[entering] += step
	s.moveBasic(s.x, s.column, step)
	s.x[leaving] = bound
	if end.step == 0 {
		s.shiftCost(entering, -s.d[entering]) // It may be a little on the wrong side.
	}
	if s.pricing == Steepest {
		s.updateDualEdges(leavingRow, entering)
	}
	s.exchange(leavingRow, entering, leavesTo)
	if s.stalls(end.step*end.pivot > s.dualTolerance) {
		s.perturbCosts()
	}
	s.count(end.step)
}

func (s *solver) flipAll(flipped []breakpoint) {
	if len(flipped) == 0 {
		return
	}
	clear(s.work)
	for _, b := range flipped {
		before := s.x[b.variable]
		s.flip(b.variable)
		addColumn(s.work, s.x[b.variable]-before, s.a, b.variable)
	}
	s.factors.Solve(s.work)
	s.moveBasic(s.x, s.work, 1)
}

// perturbCosts moves reduced costs away from zero. Free variables need none of
// this, since they never leave the basis again.
func (s *solver) perturbCosts() {
	for j, d := range s.d {
		if math.Abs(d) <= s.dualTolerance && s.lower[j] < s.upper[j] {
			s.shiftCost(j, s.inwards(j)*s.nudge(s.cost[j]))
		}
	}
}

// updateDualEdges is Forrest and Goldfarb's recurrence for the rows of B⁻¹.
func (s *solver) updateDualEdges(leavingRow, entering int) {
	length, pivot := floats.Dot(s.inverseRow, s.inverseRow), s.column[leavingRow]
	copy(s.work, s.inverseRow)
	s.factors.Solve(s.work)
	for i, v := range s.column {
		if v != 0 {
			j, ratio := s.basis[i], v/pivot
			s.weights[j] = max(s.weights[j]-2*ratio*s.work[i]+ratio*ratio*length, 1e-4)
		}
	}
	s.weights[entering] = length/(pivot*pivot) + shortestEdge
}
