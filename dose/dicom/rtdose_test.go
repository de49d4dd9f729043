package dicom_test

import (
	"math"
	"slices"
	"testing"

	"github.com/suyashkumar/dicom/pkg/tag"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/sop"
)

func farRamp(p r3.Vec) float64 { return ramp(r3.Add(p, r3.Vec{Z: 300})) / 10 }

func doseAt(zs ...float64) scan {
	s := smallScan()
	s.value, s.columns, s.rows, s.zs = farRamp, 12, 8, zs
	return s
}

func tryDose(t testing.TB, files study, f form, choice string) (*dicom.Dose, error) {
	opened, err := dicom.OpenFS(t.Context(), "patient", files.stored(f))
	if err != nil {
		return nil, err
	}
	return opened.Dose(t.Context(), &dose.Case{Identity: dose.Identity{FrameOfReferenceUID: studyFrame, StructureSetUID: "1.2.4"}}, choice)
}

func TestFramesOfADose(t *testing.T) {
	rising, flipped := doseAt(-300, -298, -296, -294), doseAt(-294, -296, -298, -300)
	flipped.row = r3.Vec{X: -1}
	var coarse []uint16
	for _, z := range rising.zs {
		coarse = append(coarse, samples[uint16](rising, z, 0.01, 0)...)
	}
	sixteen := rising.rtDose().with(rising.plane(-300, 16)).with(attributes{tag.PixelData: coarse, tag.DoseGridScaling: 0.01})
	for name, c := range map[string]struct {
		set  attributes
		form form
	}{
		"relative offsets": {set: rising.rtDose()},
		"absolute offsets": {set: rising.rtDose().with(attributes{tag.GridFrameOffsetVector: rising.zs})},
		"falling offsets":  {set: doseAt(flipped.zs...).rtDose()},
		"feet first":       {set: flipped.rtDose()},
		"uneven offsets":   {set: doseAt(-300, -298, -294).rtDose()},
		"in cGy":           {set: sixteen.with(attributes{tag.DoseUnits: "cGy", tag.DoseGridScaling: 1.0})},
		"big endian":       {sixteen, form{bigEndian: true}},
		"RLE":              {sixteen, runLength},
	} {
		t.Run(name, func(t *testing.T) {
			d, err := tryDose(t, study{"rd": c.set}, c.form, "")
			if err != nil {
				t.Fatal(err)
			}
			if want := (dose.Grid{Origin: [3]float64{-5.5, -7, -300}, Step: [3]float64{1, 2, 2}, N: [3]int{12, 8, 4}}); d.Gy.Grid != want {
				t.Errorf("the grid is %+v", d.Gy.Grid)
			}
			checkImage(t, d.Gy, d.Gy.Bounds(), farRamp, 1e-4)
			checkWarnings(t, d.Warnings)
		})
	}
}

func TestBadDosesAreNamed(t *testing.T) {
	set := doseAt(-300, -298, -296).rtDose()
	for want, changes := range map[string]attributes{
		"neither 0 nor the z":        {tag.GridFrameOffsetVector: `5\7\9`},
		"neither rises nor falls":    {tag.GridFrameOffsetVector: `0\4\2`},
		"has 2 values, not 3":        {tag.GridFrameOffsetVector: `0\4`},
		`"RELATIVE", not GY`:         {tag.DoseUnits: "RELATIVE"},
		"DoseGridScaling is missing": {tag.DoseGridScaling: nil},
		"another frame of reference": {tag.FrameOfReferenceUID: "8"},
		"no grid of doses":           {tag.Rows: nil, tag.PixelData: nil},
		"a plane, not a volume":      doseAt(0).rtDose(),
		"are not 12 × 8 × 2000000":   {tag.NumberOfFrames: 2_000_000},
		"no dose (RTDOSE)":           {tag.SOPClassUID: sop.RTPlan},
	} {
		_, err := tryDose(t, study{"rd": set.with(changes)}, form{}, "")
		checkRefusal(t, err, want)
	}
	_, err := tryDose(t, study{"rd": set}, form{bigEndian: true}, "")
	checkRefusal(t, err, "rd", "big endian pixels of 32 bits")
}

func TestChoiceOfDose(t *testing.T) {
	ofBeam := func(plan string, beam int) attributes {
		return doseAt(-300, -298).rtDose().with(attributes{tag.DoseSummationType: "BEAM", tag.ReferencedRTPlanSequence: attributes{
			tag.ReferencedSOPInstanceUID:        plan,
			tag.ReferencedFractionGroupSequence: attributes{tag.ReferencedBeamSequence: attributes{tag.ReferencedBeamNumber: beam}},
		}})
	}
	check := func(files study, choice string, times float64, warnings ...string) {
		t.Helper()
		d, err := tryDose(t, files, form{}, choice)
		if err != nil {
			t.Fatal(err)
		}
		if got := d.Gy.At([3]float64{0, 0, -300}, 0); math.Abs(got-50*times) > 1e-4 || len(d.Files) != int(times) || d.PlanUID != "1.2.5" {
			t.Errorf("%v of plan %s give %g Gy, want %g", d.Files, d.PlanUID, got, 50*times)
		}
		checkWarnings(t, d.Warnings, warnings...)
	}
	files := study{"b1": ofBeam("1.2.5", 1), "b2": ofBeam("1.2.5", 2), "copy": ofBeam("1.2.5", 2), "b3": ofBeam("1.2.5", 3)}
	check(files, "", 3, "sum of 3 files")
	check(files, "b2", 1, "only a part of the course")

	_, err := tryDose(t, files.with("x1", ofBeam("7", 1)).with("x2", ofBeam("7", 2)), form{}, "")
	if got := choicesIn(t, err, "dose"); !slices.Equal(got, []string{"6", "7"}) {
		t.Errorf("the choices are %v", got)
	}
	check(files, "6", 3, "sum of 3 files")
	check(files.with("rp", rtPlan(staticBeam(1))), "", 3, "the references lead to", "sum of 3 files")
	check(files.with("whole", ofBeam("1.2.5", 1).with(attributes{tag.DoseSummationType: "PLAN", tag.DoseType: "EFFECTIVE"})), "", 1, `"whole"`, "not a physical dose")

	_, err = tryDose(t, study{"b1": ofBeam("1.2.5", 1), "b2": ofBeam("1.2.5", 2).with(attributes{tag.PixelSpacing: `3\3`})}, form{}, "")
	checkRefusal(t, err, "b2", "its grid differs")
}
