package robust

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/robust/internal/model"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// cost returns the weight of a need's miss in the model. A hard histogram point is
// soft while a tail's mean stands in for it, since that asks for more than it does.
func (r *run) cost(n *need) float64 {
	switch {
	case n.isFirm():
		return r.penalty
	case n.firm:
		return 1
	}
	return n.weight
}

func (n *need) isFirm() bool { return n.firm && (!n.isPoint() || n.free != nil) }

// firstMiss returns a miss that leaves the need's cones some room at the open dose.
func (r *run) firstMiss(n *need) float64 {
	const room = 0.3
	switch {
	case n.isFirm():
		return 0
	case n.shape() == power && n.side == prescription.AtLeast:
		return min(room, n.limitGy/r.unitGy/2)
	}
	return room
}

// build states the needs as they stand as a conic model.
func (r *run) build(ctx context.Context) (err error) {
	_, beamlets := r.influence.Dims()
	m := &model.Model{BeamletCost: make([]float64, beamlets), Fresh: r.cold && r.round == 1}
	if r.sparing > 0 {
		if r.sparingRow, err = r.meanRow(ctx, r.Tissue, model.Expected); err != nil {
			return err
		}
		floats.AddScaled(m.BeamletCost, r.sparing*r.gain(), r.sparingRow)
	}
	misses := map[any]int{}
	for _, n := range r.needs() {
		if !n.awake {
			continue
		}
		miss, ok := misses[n.missKey()]
		if !ok {
			miss = m.AddGlobal(model.Global{Key: n.missKey(), Cost: r.cost(n), Guess: r.firstMiss(n)})
			misses[n.missKey()] = miss
		}
		f := form{need: n, model: m, miss: miss, limit: (n.limitGy - n.sign()*n.aimGy) / r.unitGy, unitGy: r.unitGy}
		if err := r.state(ctx, f); err != nil {
			return err
		}
	}
	r.system = nil // Its memory can serve the next.
	r.system, err = model.Build(ctx, m, r.source, r.gain())
	return err
}

func (r *run) state(ctx context.Context, f form) (err error) {
	if f.hopeless {
		f.mean(nil)
		return nil
	}
	switch f.shape() {
	case pointwise:
		if f.view == model.Each {
			f.chance(r.doses)
		} else {
			f.pointwise()
		}
	case mean:
		if f.row, err = r.meanRow(ctx, f.mask, f.view); err == nil {
			f.mean(floats.ScaleTo(make([]float64, len(f.row)), r.gain(), f.row))
		}
	case tail:
		f.tail()
	case excess:
		f.excess()
	case quadratic:
		f.quadratic()
	case power:
		f.power()
	}
	return err
}

// errNoPoint reports a method's certificate. Every model has an optimum, since a miss can always grow.
func errNoPoint(status conic.Status) error {
	return fmt.Errorf("robust: the solver broke down: it called a solvable model %v", status)
}

// score is the model's objective, recomputed from the intensities alone, in its units.
type score struct {
	misses, sparing, smoothing, falloff float64

	firmMissGy float64           // The largest. It is no part of the objective.
	valueGy    map[*need]float64 // Of the needs in the model.
}

func (s score) total() float64 { return s.misses + s.sparing + s.smoothing + s.falloff }

func (r *run) rescore() score {
	x := r.solution.Intensities
	s, doses := score{valueGy: map[*need]float64{}}, r.system.Doses(x)
	if r.sparing > 0 {
		s.sparing = r.sparing * r.gain() * floats.Dot(r.sparingRow, x)
	}
	for _, t := range r.terms {
		var missGy, cost float64
		for _, n := range t.needs {
			if !n.awake {
				continue
			}
			s.valueGy[n], cost = r.valueInModel(n, doses[n.key()]), r.cost(n)
			miss := n.modelMiss(s.valueGy[n])
			if n.missKey() == any(t.termKey) {
				missGy = max(missGy, miss)
			} else {
				missGy += miss
			}
		}
		switch amount := cost * missGy / r.unitGy; {
		case t.goal == smoothingTerm:
			s.smoothing = amount
		case t.goal == falloffTerm:
			s.falloff = amount
		case t.needs[0].isFirm():
			s.firmMissGy = max(s.firmMissGy, missGy)
		default:
			s.misses += amount
		}
	}
	return s
}

// modelMiss returns the miss of the limit that the model aims at.
func (n *need) modelMiss(valueGy float64) float64 { return max(0, n.miss(valueGy)+n.aimGy) }

// valueInModel returns a need's value, from its family's doses in the model's units.
func (r *run) valueInModel(n *need, doses []float64) float64 {
	switch {
	case n.hopeless:
		return 0
	case n.shape() == mean:
		return r.unitGy * r.gain() * floats.Dot(n.row, r.solution.Intensities)
	}
	floats.Scale(r.unitGy, doses)
	if n.view == model.Each {
		scenarios := len(r.doses.probability)
		for i := range n.chosen {
			mean, deviation := r.doses.moments(doses[i*scenarios:][:scenarios])
			doses[i] = mean + n.sign()*r.doses.z*deviation
		}
	}
	return n.modelValue(doses[:len(n.chosen)])
}
