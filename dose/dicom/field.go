package dicom

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/suyashkumar/dicom/pkg/tag"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/dataset"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

const (
	maxLeafPairs = 1000
	openJawMM    = 200
	stillDeg     = 1e-3 // An angle that is taken for rounding.

	secondLeaves = "a second multileaf collimator"
)

// fieldReader reads one beam.
type fieldReader struct {
	dose.Field
	leaves  string   // The type of the device that is its multileaf collimator.
	unset   []string // The devices that have no positions yet.
	state   dose.ControlPoint
	points  int       // How many control points it has.
	turning [3]string // The direction of each of the rotations.
}

// lacksIf names something that cannot be modelled, once.
func (r *fieldReader) lacksIf(present bool, what string) {
	if present && !slices.Contains(r.Unsupported, what) {
		r.Unsupported = append(r.Unsupported, what)
	}
}

// accessories are what a beam can have in it, by the attributes that count and list them.
var accessories = []struct {
	name        string
	count, list tag.Tag
}{
	{"a wedge", tag.NumberOfWedges, tag.WedgeSequence},
	{"a block", tag.NumberOfBlocks, tag.BlockSequence},
	{"a compensator", tag.NumberOfCompensators, tag.CompensatorSequence},
	{"a bolus", tag.NumberOfBoli, tag.ReferencedBolusSequence},
}

func (r *fieldReader) read(beam dataset.Set) {
	r.Machine = beam.Text(tag.TreatmentMachineName)
	radiation := beam.Code(tag.RadiationType)
	if names := map[string]string{"ELECTRON": "electrons", "PROTON": "protons", "ION": "ions", "NEUTRON": "neutrons"}; radiation != "PHOTON" {
		r.lacksIf(true, cmp.Or(names[radiation], "the radiation type "+input.Quote(radiation)))
	}
	if beam.Has(tag.IonControlPointSequence) {
		r.lacksIf(radiation == "PHOTON", "the control points of an ion beam")
		return
	}
	for _, a := range accessories {
		r.lacksIf(beam.IntOr(a.count, 0) > 0 || beam.Has(a.list), a.name)
	}
	r.lacksIf(beam.Has(tag.ApplicatorSequence), "an applicator")
	for _, mode := range beam.Items(tag.PrimaryFluenceModeSequence) {
		r.lacksIf(mode.Code(tag.FluenceMode) == "NON_STANDARD", "the fluence mode "+input.Quote(mode.Text(tag.FluenceModeID)))
	}
	unit := beam.Code(tag.PrimaryDosimeterUnit)
	r.lacksIf(unit != "" && unit != "MU", "a meterset in "+input.Quote(unit))
	if r.SourceAxisMM = beam.NumberOr(tag.SourceAxisDistance, 1000); r.SourceAxisMM < 100 || r.SourceAxisMM > 10_000 {
		beam.Failf(tag.SourceAxisDistance, "is %g, outside 100 to 10000 mm", r.SourceAxisMM)
	}
	for _, device := range beam.Items(tag.BeamLimitingDeviceSequence) {
		r.readDevice(device)
	}
	r.readControlPoints(beam)
}

func (r *fieldReader) readDevice(device dataset.Set) {
	kind := device.Code(tag.RTBeamLimitingDeviceType)
	switch {
	case slices.Contains([]string{"X", "Y", "ASYMX", "ASYMY"}, kind):
		r.unset = append(r.unset, strings.TrimPrefix(kind, "ASYM"))
	case !strings.HasPrefix(kind, "MLC"):
		r.lacksIf(true, "the collimator "+input.Quote(kind))
	case r.leaves != "":
		r.lacksIf(true, secondLeaves)
	default:
		pairs := device.Int(tag.NumberOfLeafJawPairs)
		if pairs < 1 || pairs > maxLeafPairs {
			device.Failf(tag.NumberOfLeafJawPairs, "is %d, outside the limits of 1 to %d", pairs, maxLeafPairs)
			return
		}
		r.leaves, r.LeavesAlongY, r.unset = kind, strings.HasPrefix(kind, "MLCY"), append(r.unset, kind)
		if r.LeafEdgesMM = device.Vector(tag.LeafPositionBoundaries, pairs+1); slices.Min(gaps(r.LeafEdgesMM)) <= 0 {
			device.Failf(tag.LeafPositionBoundaries, "do not rise")
		}
	}
}

func (r *fieldReader) readControlPoints(beam dataset.Set) {
	points := beam.Items(tag.ControlPointSequence)
	if declared := beam.IntOr(tag.NumberOfControlPoints, len(points)); len(points) < 2 || declared != len(points) {
		beam.Failf(tag.ControlPointSequence, "has %d of %d control points, and needs at least 2", len(points), declared)
		return
	}
	r.lacksIf(!points[0].Has(tag.IsocenterPosition), "no isocentre")
	points[0].Number(tag.GantryAngle)
	r.points, r.EnergyMV = len(points), points[0].NumberOr(tag.NominalBeamEnergy, 0)
	r.state.JawsXMM, r.state.JawsYMM = [2]float64{-openJawMM, openJawMM}, [2]float64{-openJawMM, openJawMM}
	for k, point := range points {
		// Only a beam of two points can do without their weights.
		if weight := point.NumberOr(tag.CumulativeMetersetWeight, float64(k)); weight < r.state.Weight || k == 0 && weight != 0 ||
			len(points) > 2 && !point.Has(tag.CumulativeMetersetWeight) {
			beam.Failf(tag.CumulativeMetersetWeight, "does not rise from 0 at control point %d", k)
		} else {
			r.state.Weight = weight
		}
		if r.advance(point); len(r.unset) > 0 {
			beam.Failf(tag.LeafJawPositions, "is missing for %s at the first control point", input.Quote(r.unset[0]))
		}
		r.ControlPoints = append(r.ControlPoints, r.state)
	}
	last := r.state.Weight
	if final := beam.NumberOr(tag.FinalCumulativeMetersetWeight, last); last <= 0 || math.Abs(final-last) > 1e-3*last {
		beam.Failf(tag.FinalCumulativeMetersetWeight, "is %g, and the control points end at %g", final, last)
	}
	for k := range r.ControlPoints {
		r.ControlPoints[k].Weight /= last
	}
}

// advance changes what a control point gives. The rest carries over.
func (r *fieldReader) advance(point dataset.Set) {
	for i, angle := range [...]*float64{&r.state.GantryDeg, &r.state.CollimatorDeg, &r.state.CouchDeg} {
		rotation := rotations[i]
		if next := point.NumberOr(rotation.angle, *angle); len(r.ControlPoints) == 0 {
			*angle = next
		} else {
			// Two points alone can describe a whole turn.
			whole := point.Has(rotation.angle) && r.points == 2
			*angle += turn(next-*angle, oneIf(r.turning[i] == rotation.rising)-oneIf(r.turning[i] == rotation.falling), whole)
		}
		r.turning[i] = cmp.Or(point.Code(rotation.direction), r.turning[i])
	}
	if point.Has(tag.IsocenterPosition) {
		r.state.IsocentreMM = array(readPoint(point, tag.IsocenterPosition))
	}
	r.lacksIf(point.NumberOr(tag.NominalBeamEnergy, r.EnergyMV) != r.EnergyMV, "a change of energy")
	for _, what := range []struct {
		angle tag.Tag
		name  string
	}{
		{tag.TableTopEccentricAngle, "an eccentric rotation of the couch"}, {tag.TableTopPitchAngle, "a pitch of the couch"},
		{tag.TableTopRollAngle, "a roll of the couch"}, {tag.GantryPitchAngle, "a pitch of the gantry"},
	} {
		r.lacksIf(math.Abs(math.Remainder(point.NumberOr(what.angle, 0), 360)) > stillDeg, what.name)
	}
	for _, device := range point.Items(tag.BeamLimitingDevicePositionSequence) {
		r.move(device)
	}
}

// turn returns the angle that a change stands for: the short way round if the
// direction is 0, and else the way of its sign.
func turn(changeDeg float64, direction int, mayBeWhole bool) float64 {
	short := math.Remainder(changeDeg, 360)
	if math.Abs(short) <= stillDeg && mayBeWhole || short*float64(direction) < -stillDeg {
		return short + 360*float64(direction)
	}
	return short
}

func (r *fieldReader) move(device dataset.Set) {
	kind := strings.TrimPrefix(device.Code(tag.RTBeamLimitingDeviceType), "ASYM")
	r.unset = slices.DeleteFunc(r.unset, func(other string) bool { return other == kind })
	switch pairs := len(r.LeafEdgesMM) - 1; {
	case kind == "X":
		r.state.JawsXMM = [2]float64(device.Vector(tag.LeafJawPositions, 2))
	case kind == "Y":
		r.state.JawsYMM = [2]float64(device.Vector(tag.LeafJawPositions, 2))
	case kind == r.leaves && pairs > 0 && !slices.Contains(r.Unsupported, secondLeaves):
		mm := device.Vector(tag.LeafJawPositions, 2*pairs)
		r.state.LeavesMM = [2][]float64{mm[:pairs:pairs], mm[pairs:]}
	case len(r.Unsupported) == 0:
		device.Failf(tag.RTBeamLimitingDeviceType, "%s has positions, but the beam does not list it", input.Quote(kind))
	}
}
