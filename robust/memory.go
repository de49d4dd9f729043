package robust

import (
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/robust/internal/model"
)

// memory is what a run leaves for the next.
type memory struct {
	holdings map[needKey]holding
	valueGy  map[needKey]float64 // In the model.
	misses   map[any]missRecord
	solution *model.Solution
	trail    trail
	sparing  float64

	unitGy, unitIntensity float64
}

// missRecord is how a miss stood at the optimum.
type missRecord struct {
	cost, price float64
	levelGy     float64 // The limit less the aim, with the sign of its side.
	missGy      float64
}

func (n *need) lastingKey() needKey { return needKey{termKey: n.termKey, view: n.view} }

func (r *run) remember() *memory {
	m := &memory{
		holdings: map[needKey]holding{}, valueGy: map[needKey]float64{}, solution: r.solution, trail: r.trail, sparing: r.sparing,
		unitGy: r.unitGy, unitIntensity: r.unitIntensity,
	}
	for _, n := range r.needs() {
		m.holdings[n.lastingKey()] = n.holding
		if gy, awake := r.score.valueGy[n]; awake {
			m.valueGy[n.lastingKey()] = gy
		}
	}
	m.misses = r.missesAt(m.valueGy)
	return m
}

// missesAt returns the misses that follow from the needs' values.
func (r *run) missesAt(valueGy map[needKey]float64) map[any]missRecord {
	misses := map[any]missRecord{}
	for _, n := range r.needs() {
		if gy, known := valueGy[n.lastingKey()]; known {
			m := misses[n.missKey()]
			z, _ := r.solution.Multiplier(n.missKey())
			misses[n.missKey()] = missRecord{
				cost: r.cost(n), price: max(r.cost(n)-z, 0), levelGy: n.sign()*n.limitGy - n.aimGy, missGy: max(m.missGy, n.modelMiss(gy)),
			}
		}
	}
	return misses
}

// recall returns the memory of the last problem, if it suits this one, and takes
// over its units. Where a histogram point ends up depends on where it starts, so
// those start afresh: a prescription then gives the same plan whatever came before it.
func (j *job) recall() *memory {
	m := j.last
	if m == nil || slices.ContainsFunc(j.Goals, isHistogramPoint) || math.Abs(math.Log(m.unitGy/j.unitGy)) > 0.1 ||
		math.Abs(math.Log(m.unitIntensity/m.unitGy*j.unitGy/j.unitIntensity)) > 1e-9 {
		return nil
	}
	j.open.scale(m.unitIntensity / j.unitIntensity)
	j.unitGy, j.unitIntensity = m.unitGy, m.unitIntensity
	return m
}

// resume takes up an earlier run, as far back as the changes since then call for.
func (r *run) resume(from *memory) {
	const guess = 0.05 // How far a dose may move, in the model's units.
	r.solution = from.solution
	gap, moves := guess*math.Abs(r.sparing-from.sparing), map[any]float64{}
	now := r.missesAt(from.valueGy)
	for key, old := range from.misses {
		m, kept := now[key]
		if !kept {
			gap += guess * old.price
			continue
		}
		// A limit that is missed before and after can move without changing the plan.
		tighterGy := old.levelGy - m.levelGy
		if old.missGy > MetWithinGy {
			moves[key] = (m.missGy - old.missGy) / r.unitGy
			tighterGy -= m.missGy - old.missGy
		}
		gap += (old.price*math.Abs(tighterGy) + min(m.cost, 1)/20*min(max(tighterGy, 0), m.missGy)) / r.unitGy
		gap += guess * min(math.Abs(m.cost-old.cost), 1)
	}
	for _, n := range r.needs() {
		if _, known := from.valueGy[n.lastingKey()]; n.awake && !known {
			gap += guess * min(r.cost(n), 1)
		}
	}
	r.solution, r.startGap = from.solution.Moved(moves), max(3*gap, r.tolerance*r.gapFloor())
	r.trail = from.trail.after(gap, moves).upTo(r.startGap / 2)
	if start, found := r.trail.last(); found {
		r.solution, r.startGap = start.solution, max(r.startGap, start.gap)
	}
}
