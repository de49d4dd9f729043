package dicom_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/internal/testenv"
)

func openPublic(t testing.TB, name string) *dicom.Files {
	t.Helper()
	files, err := dicom.Open(t.Context(), testenv.Data(t, "rt", name, name+".zip"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { files.Close() })
	return files
}

func publicCase(t testing.TB, files *dicom.Files, options dicom.Options) *dose.Case {
	t.Helper()
	c, err := files.Case(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestPublicCases(t *testing.T) {
	for name, want := range map[string]struct {
		position  dose.Position
		voxels    [3]int
		body      string
		volumesCC map[string]float64
	}{
		// These are the volumes that the file stores, but for the left lung. Its stored 3542.7 cc
		// adds up 62 repeats of contours; 1964.5 is the union of its polygons by Shapely.
		"lung": {dose.HFS, [3]int{512, 512, 111}, "Patient", map[string]float64{
			"Patient": 20022.1, "GTV-1": 358.7, "CTV-1": 545.0, "PTV-1": 994.7, "Spinal cord": 63.6, "Esophagus": 55.1,
			"Heart": 1068.7, "Lung L": 1964.5, "Lung R": 1886.0, "contrast": 241.8,
		}},
		"head-phantom": {dose.HFS, [3]int{512, 512, 177}, "BODY", map[string]float64{"BODY": 6870.35, "CTV": 121.19, "BrainStem": 33.89}},
		"thigh-ffs":    {dose.FFS, [3]int{184, 157, 68}, "Body", map[string]float64{"GTV_Mass_CT": 260.07}},
		"cube-phantom": {dose.HFS, [3]int{200, 200, 200}, "Body", map[string]float64{"TargetVolume": 31.64, "Body": 8000}},
	} {
		t.Run(name, func(t *testing.T) {
			c := publicCase(t, openPublic(t, name), dicom.Options{})
			if c.Position != want.position || c.CT.N != want.voxels || c.Body.Name != want.body {
				t.Errorf("%s with %v voxels and the body %q", c.Position, c.CT.N, c.Body.Name)
			}
			for structure, cc := range want.volumesCC {
				if got := c.Structure(structure).VolumeCC(); math.Abs(got/cc-1) > 0.002 {
					t.Errorf("%s has %.2f cc, want %g", structure, got, cc)
				}
			}
			if name == "lung" {
				checkLungPatient(t, c)
			}
		})
	}
}

// checkLungPatient holds the CT against the contours, which any flip or shift would part.
func checkLungPatient(t *testing.T, c *dose.Case) {
	for name, hu := range map[string][2]float64{"Lung L": {-900, -650}, "Lung R": {-900, -600}, "Spinal cord": {0, 80}} {
		if got := c.Structure(name).Histogram(c.CT).DoseAtPercent(50); got < hu[0] || got > hu[1] {
			t.Errorf("%s has a median of %g HU", name, got)
		}
	}
	drawn := c.Body
	c.Body, c.Structures = nil, nil
	c.FindBody()
	if dice := 2 * dose.Intersection(drawn.Shape, c.Body.Shape).VolumeCC() / (drawn.VolumeCC() + c.Body.VolumeCC()); dice < 0.98 {
		t.Errorf("the body from the CT has %.0f cc, and a Dice coefficient of %.3f with the drawn one", c.Body.VolumeCC(), dice)
	} else {
		t.Logf("Dice coefficient of the body from the CT: %.3f", dice)
	}
}

func TestVendorPlan(t *testing.T) {
	files := openPublic(t, "breast-plan")
	c := publicCase(t, files, dicom.Options{})
	checkWarnings(t, c.Warnings, "only one slice", `"Areola" is empty`)
	p, err := files.Plan(t.Context(), c, "")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, f := range p.Fields {
		got = append(got, fmt.Sprint(f.ControlPoints[0].GantryDeg, f.MU, len(f.LeafEdgesMM)-1, f.Unsupported))
	}
	if want := []string{"327 97 60 []", "0 87 60 []", "56 89 60 []", "150 94 60 []"}; p.Fractions != 7 || !slices.Equal(got, want) {
		t.Errorf("%d fractions of %q, want 7 of %q", p.Fractions, got, want)
	}
}

// The set is from Nelms et al., Med Phys 2015. With -v, the test prints the table in docs/cases.md.
func TestAnalyticHistograms(t *testing.T) {
	files := openPublic(t, "nelms-dvh")
	answers, err := os.Open(testenv.Data(t, "rt", "nelms-dvh", "answers.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer answers.Close()
	rows, err := csv.NewReader(answers).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	metrics := []string{"volume", "mean", "D95%", "D5%"}
	doses := make(map[string]*dicom.Dose)
	errors := make(map[string][]float64) // By the spacing of the contours.
	for _, row := range rows[1:] {
		name, spacing, voxel, gradient := row[0], row[1], row[3], map[string]string{"Z(AP)": "AntPost", "Y(SI)": "SupInf"}[row[4]]
		if len(voxel) > 1 {
			continue // The finest dose grids are not in the set.
		}
		c := publicCase(t, files, dicom.Options{Structures: name + ".dcm", SkipPixels: true})
		file := fmt.Sprintf("Linear_%s_%smm_Aligned.dcm", gradient, voxel)
		if doses[file] == nil {
			if doses[file], err = files.Dose(t.Context(), c, file); err != nil {
				t.Fatal(err)
			}
		}
		h := c.Structures[0].Histogram(doses[file].Gy)
		for i, got := range []float64{h.VolumeCC(), 100 * h.Mean(), 100 * h.DoseAtPercent(95), 100 * h.DoseAtPercent(5)} {
			want, _ := strconv.ParseFloat(row[[]int{5, 8, 10, 11}[i]], 64)
			percent := 100 * math.Abs(got/want-1)
			if errors[spacing] = append(errors[spacing], percent); !(percent <= 3) {
				report := t.Logf
				if spacing == "0.2mm" || spacing == "1mm" {
					report = t.Errorf
				}
				report("%s in %s at %s mm: %s is %.4g, want %g", name, gradient, voxel, metrics[i], got, want)
			}
		}
	}
	for _, spacing := range []string{"0.2mm", "1mm", "2mm", "3mm"} {
		all := errors[spacing]
		within := slices.DeleteFunc(slices.Clone(all), func(percent float64) bool { return percent > 3 })
		t.Logf("contours %s apart: %d of %d values within 3%%, the worst %.1f%% off", spacing, len(within), len(all), slices.Max(all))
	}
}

func BenchmarkReadLungPatient(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		publicCase(b, openPublic(b, "lung"), dicom.Options{})
	}
}
