package planner

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/matrad"
	"github.com/imrt-planner/imrt-planner/dose/phantom"
	"github.com/imrt-planner/imrt-planner/internal/mattest"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

func TestTargetsAreToldByName(t *testing.T) {
	for kind, names := range map[int][]string{
		planningTarget: {"PTV", "PTV-1", "ptv_5040", "Prostate PTV", "PTVn_High", "PTV-GTV"},
		clinicalTarget: {"CTV", "CTVp1", "Boost_ctv"},
		grossTarget:    {"GTV_Mass_CT"},
		otherTarget:    {"TargetVolume", "OuterTarget", "Tumour bed"},
		noTarget:       {"Lungs-GTV", "Rectum minus PTV", "zPTVopt", "_PTV", "PTV ring", "Tumor Bed Block", "Rectum", "Body"},
	} {
		for _, name := range names {
			if got := targetKind(name, "ORGAN"); got != kind {
				t.Errorf("%s is of kind %d, want %d", name, got, kind)
			}
		}
	}
	if targetKind("Prostate", "CTV") != clinicalTarget {
		t.Error("the type does not count")
	}
	for name, gy := range map[string]float64{
		"PTV70": 70, "PTV_5040": 50.4, "CTV 59,4": 59.4, "PTV2_8Gy": 8, "PTV_7000-05": 70, "PTV-1": 0, "CTV+20": 0, "PTV_25mm": 0, "PTV_20240101": 0,
	} {
		if got := namedGy(name); got != gy {
			t.Errorf("%s asks for %v Gy, want %v", name, got, gy)
		}
	}
}

func TestOrgansAreToldByName(t *testing.T) {
	for name, word := range map[string]string{
		"SpinalCord_PRV": "spinal", "Spinal canal": "spinal", "BrainStem": "brainstem", "Brain": "temporal", "OpticNrv_L": "optic",
		"Femoral head R": "femur", "Cavity_Oral": "larynx", "Lt Lung": "lung", "Oesophagus": "esophag", "Gallbladder": "stomach", "Bowel_Small": "bowel",
	} {
		if o := organOf(name); o == nil || !strings.Contains(o.names, word) {
			t.Errorf("%s is %+v, want the organ with %q", name, o, word)
		}
	}
	if o := organOf("VocalCords"); o != nil {
		t.Errorf("the vocal cords are %+v", o)
	}
}

// ballCase returns a round body of radius 100 mm that holds balls, each given as x, y and its radius.
func ballCase(position dose.Position, balls map[string][3]float64) *Case {
	body := &dose.Structure{Name: "Body", Shape: dose.NewEllipsoid([3]float64{}, [3]float64{100, 100, 100})}
	anatomy := &dose.Case{Position: position, Body: body, Structures: []*dose.Structure{body}}
	for _, name := range slices.Sorted(maps.Keys(balls)) {
		b := balls[name]
		anatomy.Structures = append(anatomy.Structures, &dose.Structure{Name: name, Shape: dose.NewEllipsoid([3]float64{b[0], b[1]}, [3]float64{b[2], b[2], b[2]})})
	}
	return &Case{Name: "balls", Anatomy: anatomy}
}

// suggested returns a suggestion that the case accepts without a warning.
func suggested(t *testing.T, c *Case) *prescription.Prescription {
	t.Helper()
	rx, _, err := Suggest(c)
	if err != nil {
		t.Fatal(err)
	}
	if _, warnings, err := New(c).Check(rx); err != nil || len(warnings) > 0 {
		t.Fatalf("%s: %v %q", c.Name, err, warnings)
	}
	return rx
}

func goalsOn(rx *prescription.Prescription, structure string) (texts []string) {
	for _, g := range rx.Goals {
		if g.Structure == structure {
			texts = append(texts, g.Text())
		}
	}
	return texts
}

func TestSuggestionForAHeadAndNeck(t *testing.T) {
	rx := suggested(t, ballCase(dose.HFS, map[string][3]float64{
		"PTV_High": {0, 0, 15}, "PTV_Low": {0, 0, 40}, "CTV_High": {0, 0, 10}, "Parotid_L": {60, 0, 10}, "SpinalCord": {0, 60, 5}, "Wire": {0, -60, 9},
	}))
	if !maps.Equal(rx.Targets, map[string]float64{"PTV_High": 70, "PTV_Low": 56}) || rx.Fractions != 35 || len(rx.Beams.Gantry) != 9 || *rx.Uncertainty.ShiftMM != 0 {
		t.Errorf("got %+v", rx)
	}
	if low := strings.Join(goalsOn(rx, "PTV_Low"), ", "); strings.Contains(low, "<=") || len(goalsOn(rx, "PTV_Low alone")) == 0 {
		t.Errorf("the low target's upper limit must leave out the high one, but it has %s", low)
	}
	if !slices.ContainsFunc(rx.Goals, func(g prescription.Goal) bool { return g.Hard && g.String() == "SpinalCord Dmax <= 45 Gy" }) ||
		len(goalsOn(rx, "Parotid_L")) == 0 || len(goalsOn(rx, "Wire"))+len(goalsOn(rx, "CTV_High")) > 0 {
		t.Errorf("the goals are %v", rx.Goals)
	}
}

func TestTheLungsShareALimitAndTheFarOneIsSpared(t *testing.T) {
	rx := suggested(t, ballCase(dose.HFS, map[string][3]float64{"PTV": {50, 0, 15}, "Lung_L": {50, 0, 40}, "Lung_R": {-50, 0, 40}}))
	if got := slices.Concat(goalsOn(rx, "Both lungs"), goalsOn(rx, "Lung_L"), goalsOn(rx, "Lung_R")); !slices.Equal(got, []string{"Dmean <= 18 Gy", "Dmean <= 5 Gy"}) {
		t.Errorf("the goals are %v", rx.Goals)
	}
}

func TestATargetAtTheSkinIsCroppedAndTreatedFromItsSide(t *testing.T) {
	for position, sideDeg := range map[dose.Position]float64{dose.HFS: 90, dose.FFS: 270, dose.HFP: 270, dose.FFP: 90} {
		rx := suggested(t, ballCase(position, map[string][3]float64{"CTV": {85, 0, 20}}))
		if rx.Targets["CTV cropped"] == 0 || *rx.Uncertainty.ShiftMM == 0 || len(goalsOn(rx, "CTV")) > 0 {
			t.Errorf("%s: got %+v", position, rx)
		}
		if slices.ContainsFunc(rx.Beams.Gantry, func(deg float64) bool { return math.Abs(math.Remainder(deg-sideDeg, 360)) > sideArc/2 }) {
			t.Errorf("%s: the beams %v do not keep to the side at %v°", position, rx.Beams.Gantry, sideDeg)
		}
	}
}

func TestEveryPhantomHasASuggestion(t *testing.T) {
	for _, name := range phantom.Names() {
		c, err := Load(t.Context(), PhantomPrefix+name, LoadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		if got, want := slices.Sorted(maps.Keys(suggested(t, c).Targets)), slices.Sorted(maps.Keys(c.Prescription.Targets)); !slices.Equal(got, want) {
			t.Errorf("%s: the targets are %v, want %v", name, got, want)
		}
	}
}

func TestMatRadObjectivesBecomeTheNearestGoals(t *testing.T) {
	objective, none := mattest.Objective, math.Inf(1)
	for want, o := range map[string]mattest.Struct{
		"UnderRMS(60 Gy) <= 0 Gy, OverRMS(60 Gy) <= 0 Gy": objective("SquaredDeviation", 9, 60.0),
		"UnderRMS(60 Gy) <= 0 Gy":                         objective("SquaredUnderdosing", 9, 60.0),
		"D95% >= 60 Gy":                                   objective("MinDVH", 9, 60.0, 95.0),
		"D5% <= 64 Gy":                                    objective("MaxDVH", 9, 64.0, 5.0),
		"gEUD(-10) >= 60 Gy":                              objective("EUD", 9, 60.0, -10.0),
		"Dmin >= 57 Gy, Dmax <= 64 Gy":                    objective("MinMaxDose", 9, 57.0, 64.0, 1.0),
		"Dmean >= 60 Gy":                                  objective("MinMaxMeanDose", 9, 60.0, none),
		"V57Gy >= 95%":                                    objective("MinMaxDVH", 9, 57.0, 95.0, 100.0),
		"":                                                objective("MeanVariance", 9, 1.0),
	} {
		w, err := matrad.Read(t.Context(), "case.mat", bytes.NewReader(mattest.Writer{}.File(mattest.Workspace(o))))
		if err != nil {
			t.Fatal(err)
		}
		rx, notes := convertObjectives("case.mat", w)
		if got := strings.Join(goalsOn(rx, w.Structures[1].Name), ", "); got != want || len(notes) != 2 {
			t.Errorf("%s became %q, want %q, with the notes %q", o["className"], got, want, notes)
		}
		if body := rx.Goals[0]; body.Structure != "Body less overlap" || body.Weight != 2 || rx.Fractions != 30 {
			t.Errorf("the body's goal is %+v", body)
		}
		for _, g := range rx.Goals[1:] {
			if hard := strings.Contains(o["className"].(string), "MinMax"); g.Hard != hard || !hard && g.Weight != 3 {
				t.Errorf("%v is %+v", g, g)
			}
		}
	}
}
