package conic

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/measure"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// Verify checks a result against the problem's data alone, whoever found it, to
// the tolerance and gap floor of the settings. An optimal result must lie in the
// cones, be of that quality and state its own objective. An infeasible or
// unbounded one must hold its certificate. Other statuses prove nothing, and fail.
func Verify(p *Problem, r *Result, settings Settings) error {
	if err := cmp.Or(p.Validate(), settings.Validate()); err != nil {
		return err
	}
	tolerance := settings.Acceptable(p)
	point := r.Point
	switch r.Status {
	case Optimal:
	case Infeasible:
		point.Y, point.S = make([]float64, len(p.C)), make([]float64, len(p.H))
	case Unbounded:
		point.Z = make([]float64, len(p.H))
	default:
		return fmt.Errorf("the status %v claims no answer", r.Status)
	}
	x, err := p.multiply(point)
	if err != nil {
		return err
	}
	if err := inCones(p.Cones, point, tolerance); err != nil {
		return err
	}
	var flaw float64
	switch r.Status {
	case Infeasible:
		flaw, _ = p.data().Infeasibility(x)
	case Unbounded:
		flaw, _ = p.data().Unboundedness(x)
	default:
		return verifyQuality(Quality(p.data().Quality(x, 1, cmp.Or(settings.GapFloor, 1))), r.Objective, tolerance)
	}
	if !(flaw <= tolerance) {
		return fmt.Errorf("the certificate has an error of %.2g, above the tolerance of %g", flaw, tolerance)
	}
	return nil
}

// Measure returns the quality of a point of a valid problem, with a gap floor of
// 1. It does not check that the point lies in the cones.
func Measure(p *Problem, point Point) (Quality, error) {
	x, err := p.multiply(point)
	if err != nil {
		return Quality{}, err
	}
	return Quality(p.data().Quality(x, 1, 1)), nil
}

func (p *Problem) data() measure.Data {
	return measure.Data{C: p.C, H: p.H, Constant: p.Constant, Sense: p.Sense()}
}

func (p *Problem) multiply(point Point) (*measure.Point, error) {
	if len(point.Y) != len(p.C) || len(point.S) != len(p.H) || len(point.Z) != len(p.H) {
		return nil, errors.New("the point does not have the problem's size")
	}
	x := &measure.Point{Y: point.Y, S: point.S, Z: point.Z}
	if p.System == nil {
		x.Multiply(p.Matrix())
		return x, nil
	}
	vec.Make(len(p.H), &x.GY)
	vec.Make(len(p.C), &x.GTZ)
	p.System.MulG(x.GY, x.Y)
	p.System.MulGT(x.GTZ, x.Z)
	x.RowTerms, x.ColumnTerms = x.GY, x.GTZ
	return x, nil
}

func inCones(batches []cone.Batch, point Point, margin float64) error {
	offset := 0
	for i, b := range batches {
		if k := b.Outside(point.S[offset:], margin); k >= 0 {
			return fmt.Errorf("s lies outside %v cone %d of batch %d", b.Kind, k, i)
		}
		if k := b.OutsideDual(point.Z[offset:], margin); k >= 0 {
			return fmt.Errorf("z lies outside the dual of %v cone %d of batch %d", b.Kind, k, i)
		}
		offset += b.Len()
	}
	return nil
}

func verifyQuality(q Quality, claimed, tolerance float64) error {
	for _, figure := range []struct {
		name  string
		value float64
	}{
		{"primal residual", q.PrimalResidual},
		{"dual residual", q.DualResidual},
		{"gap", q.Gap},
		{"error in the stated objective", math.Abs(claimed-q.Objective) / max(1, math.Abs(q.Objective))},
	} {
		if !(figure.value <= tolerance) {
			return fmt.Errorf("the %s is %.2g, above the tolerance of %g", figure.name, figure.value, tolerance)
		}
	}
	return nil
}
