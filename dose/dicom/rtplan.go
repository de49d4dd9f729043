package dicom

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/suyashkumar/dicom/pkg/tag"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/dataset"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

const maxBeams = 1000

// Plan is a stored plan.
type Plan struct {
	*dose.Plan
	File, UID string
	Warnings  []string
}

// Plan reads an RTPLAN for a case, which may come from other files. Among several, the
// choice is made as in Options; without one, a plan on the case's structures comes first.
//
// Beams for set-up and imaging are left out. Angles are unwrapped, so that an arc from
// 350° to 10° ends at 370°. With several groups of fractions, the plan has the fractions
// of all, and each field the mean of its MU over those.
func (f *Files) Plan(ctx context.Context, c *dose.Case, choice string) (*Plan, error) {
	all, damaged, err := f.documents(ctx, kindPlan)
	if err != nil {
		return nil, err
	} else if len(all) == 0 {
		return nil, f.errLacks("plan (RTPLAN)")
	} else if len(damaged) > 0 && choice == "" {
		return nil, damaged[0]
	}
	chosen, err := choose(f, "plan", choice, all,
		func(d *document) int { return d.inFrame(c.Identity.FrameOfReferenceUID) },
		func(d *document) int { return oneIf(d.refersTo(c.Identity.StructureSetUID)) },
	)
	if err != nil {
		return nil, err
	}
	p := &Plan{Plan: &dose.Plan{Label: chosen.label}, File: chosen.path, UID: chosen.uid}
	if p.Warnings, err = chosen.checkCase(c, "plan"); err != nil {
		return nil, err
	}
	file, err := chosen.read(new(dataset.Reader))
	if err == nil {
		err = p.read(file.Set, cmp.Or(c.Position, dose.HFS))
	}
	if err != nil {
		return nil, chosen.blame(err)
	}
	if c.Position != "" && p.Position != c.Position {
		p.Warnings = append(p.Warnings, fmt.Sprintf("the plan treats the patient %s, and the case is %s", p.Position, c.Position))
	}
	return p, nil
}

func (p *Plan) read(file dataset.Set, position dose.Position) error {
	beams := slices.Concat(file.Items(tag.BeamSequence), file.Items(tag.IonBeamSequence))
	switch {
	case len(beams) == 0 && file.Has(tag.ApplicationSetupSequence):
		return input.Errorf(p.File, "", "this is a plan for brachytherapy, which cannot be modelled")
	case len(beams) > maxBeams:
		return input.Errorf(p.File, "", "%d beams pass the limit of %d", len(beams), maxBeams)
	}
	mu, positions := p.readFractions(file), make(map[string]string)
	for _, setup := range file.Items(tag.PatientSetupSequence) {
		positions[setup.Text(tag.PatientSetupNumber)] = setup.Code(tag.PatientPosition)
		positions[""] = cmp.Or(positions[""], setup.Code(tag.PatientPosition))
	}
	for _, beam := range beams {
		number := beam.Int(tag.BeamNumber)
		if file.Err() != nil {
			return file.Err()
		}
		beamMU, stated := mu[number]
		if purpose := beam.Code(tag.TreatmentDeliveryType); beamMU == 0 && (stated || purpose != "" && purpose != "TREATMENT") {
			continue
		}
		r := fieldReader{Field: dose.Field{Name: cmp.Or(beam.Text(tag.BeamName), fmt.Sprint("Beam ", number)), MU: beamMU}}
		r.lacksIf(!stated, "no monitor units")
		lying := cmp.Or(positions[beam.Text(tag.ReferencedPatientSetupNumber)], positions[""], string(position))
		own, err := dose.ParsePosition(lying)
		p.Position = cmp.Or(p.Position, own)
		r.lacksIf(err != nil || own != p.Position, "the patient position "+input.Quote(lying))
		if r.read(beam); file.Err() != nil {
			return input.Errorf(p.File, "beam "+input.Quote(r.Name), "%w", file.Err())
		}
		p.Fields = append(p.Fields, r.Field)
	}
	if p.Position = cmp.Or(p.Position, position); len(p.Fields) == 0 {
		return input.Errorf(p.File, "", "the plan has no treatment beams")
	}
	return nil
}

// readFractions sets the number of fractions, and returns the MU per fraction by beam number.
func (p *Plan) readFractions(file dataset.Set) map[int]float64 {
	groups := file.Items(tag.FractionGroupSequence)
	for _, group := range groups {
		n := group.IntOr(tag.NumberOfFractionsPlanned, 0)
		if p.Fractions += n; n < 0 || n == 0 && len(groups) > 1 {
			file.Failf(tag.NumberOfFractionsPlanned, "is %d for one of %d groups of fractions", n, len(groups))
		}
	}
	mu := make(map[int]float64)
	for _, group := range groups {
		share := 1.0
		if len(groups) > 1 {
			share = group.NumberOr(tag.NumberOfFractionsPlanned, 0) / float64(p.Fractions)
		}
		for _, beam := range group.Items(tag.ReferencedBeamSequence) {
			if meterset := beam.NumberOr(tag.BeamMeterset, 0); meterset < 0 {
				file.Failf(tag.BeamMeterset, "is negative")
			} else if beam.Has(tag.BeamMeterset) {
				mu[beam.Int(tag.ReferencedBeamNumber)] += share * meterset
			}
		}
	}
	return mu
}
