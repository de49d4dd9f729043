package robust

import (
	"context"
	"math"

	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// Terms are the parts of the objective.
type Terms struct{ Goals, Sparing, Smoothing, Falloff float64 }

// Sum returns the objective.
func (t Terms) Sum() float64 { return t.Goals + t.Sparing + t.Smoothing + t.Falloff }

// Terms returns the objective of any intensities, from their dose in every voxel.
func (o *Optimiser) Terms(ctx context.Context, p *Problem, intensities []float64, d *Doses) (Terms, error) {
	j, err := o.newJob(ctx, p, Settings{})
	if err != nil {
		return Terms{}, err
	}
	var t Terms
	for _, g := range p.Goals {
		if g.Hard {
			continue
		}
		if g.Metric.Kind != prescription.ScenarioMin || g.Robustness == prescription.Nominal {
			t.Goals += g.Weight * d.Judge(g).MissGy
			continue
		}
		for _, gy := range d.ScenarioGy {
			t.Goals += g.Weight * max(0, g.Limit-read(g, gy).gy)
		}
	}
	r := j.newRun(nil).addSmallTerms()
	if r.sparing > 0 {
		t.Sparing = j.unitWeight * r.sparing * p.Tissue.Histogram(d.ExpectedGy).Mean()
	}
	for _, n := range r.needs() {
		if n.goal == falloffTerm {
			t.Falloff = j.unitWeight * n.weight * max(0, n.miss(n.trueValue(n.doses(d))))
			continue
		}
		squares := 0.0
		for _, pair := range o.pairs {
			difference := intensities[pair[0]] - intensities[pair[1]]
			squares += difference * difference
		}
		t.Smoothing = j.unitWeight * n.weight * j.unitGy / j.unitIntensity * math.Sqrt(squares/float64(len(o.pairs)))
	}
	return t, nil
}
