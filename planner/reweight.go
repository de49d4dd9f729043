package planner

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/nesterov"
	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/planner/delivery"
)

const reweightRounds = 5

// reweight fits the segments' weights to the nominal dose. D95% is not linear in
// them, so further rounds may be needed. Those change the dose as little as the limits allow.
func (plan *Plan) reweight(ctx context.Context, apertures *delivery.Apertures, best *Delivery, o Options) (*Delivery, error) {
	var err error
	d, weights := best, slices.Repeat([]float64{1}, apertures.Len())
	for round := 1; round <= reweightRounds && best.strain() >= 1; round++ {
		o.report(Progress{Stage: StageDeliver, Done: float64(round) / (reweightRounds + 1)})
		fit := plan.fit(d, weights)
		if round > 1 {
			clear(fit.ErrorGy)
		}
		if weights, err = apertures.Solve(ctx, nesterov.Solve, fit); err != nil {
			return nil, err
		}
		if d, err = plan.weighted(ctx, apertures, weights); err != nil {
			return nil, err
		}
		if d.strain() < best.strain() {
			best = d
		}
	}
	return best, nil
}

// fit states how a delivery strays, and aims well inside what is allowed.
func (plan *Plan) fit(d *Delivery, weights []float64) delivery.Fit {
	const aim = 0.6
	fit := delivery.Fit{Fractions: plan.Prescription.Fractions, Weights: weights}
	fit.ErrorGy = floats.SubTo(make([]float64, len(d.DoseGy)), d.DoseGy, plan.NominalGy)
	for _, r := range plan.Setup.Regions {
		if len(r.Mask.Voxels) == 0 {
			continue
		}
		nominal, delivered := r.Mask.Histogram(plan.NominalGy), r.Mask.Histogram(d.DoseGy)
		limit := delivery.Limit{Mask: r.Mask, ErrorGy: delivered.Mean() - nominal.Mean(), WithinGy: aim * organChangeGy}
		if _, isTarget := plan.Prescription.Targets[r.Name]; isTarget {
			limit = delivery.Limit{
				Mask:    between(r.Mask, d.DoseGy, delivered.DoseAtPercent(97), delivered.DoseAtPercent(93)),
				ErrorGy: delivered.DoseAtPercent(95) - nominal.DoseAtPercent(95), WithinGy: aim * targetChangePercent / 100 * nominal.DoseAtPercent(95),
			}
		}
		if fit.Regions = append(fit.Regions, r.Mask); len(limit.Mask.Voxels) > 0 {
			fit.Limits = append(fit.Limits, limit)
		}
	}
	return fit
}

// between returns the part of a mask whose dose lies in a range.
func between(m *dose.Mask, gy []float64, lowGy, highGy float64) *dose.Mask {
	part := new(dose.Mask)
	for i, voxel := range m.Voxels {
		if gy[voxel] >= lowGy && gy[voxel] <= highGy {
			part.Voxels, part.VolumesCC = append(part.Voxels, voxel), append(part.VolumesCC, m.VolumesCC[i])
		}
	}
	return part
}

func (plan *Plan) weighted(ctx context.Context, apertures *delivery.Apertures, weights []float64) (*Delivery, error) {
	d, err := plan.deliveryOf(ctx, apertures.Fields(weights))
	if err == nil {
		d.Weights = weights
	}
	return d, err
}
