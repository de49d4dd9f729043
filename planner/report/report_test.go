package report

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/plot/vg/draw"

	"github.com/imrt-planner/imrt-planner/dose/phantom"
	"github.com/imrt-planner/imrt-planner/internal/testenv"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

const formula, markup = "=1+1", "<b>x</b>"

const oddNames = `
name: <i>Сердце</i>
voxel: [4, 4, 4]
shapes:
  - {name: Body, type: EXTERNAL, density: 1, parts: [{box: {centre: [0, 0, 0], size: [120, 100, 80]}}]}
  - {name: "=1+1", type: CTV, parts: [{cylinder: {centre: [5, -10, 0], size: [30, 30, 20]}}]}
  - {name: <b>x</b>, type: ORGAN, parts: [{cylinder: {centre: [0, 30, 0], size: [16, 16, 40]}}]}
prescription:
  fractions: 30
  beams: {count: 3, beamlet: 10}
  grid: 4
  uncertainty: {scenarios: [{shift: [0, 0, 0], probability: 0.6}, {name: "@back", shift: [0, 3, 0], probability: 0.4}]}
  goals:
    - {structure: "=1+1", goal: Dmin >= 57 Gy, weight: 10}
    - {structure: "=1+1", goal: Dmax <= 66 Gy}
    - {structure: <b>x</b>, goal: Dmean <= 15 Gy}
`

func check[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var oddPlan = sync.OnceValue(func() *planner.Plan {
	p := check(phantom.Parse("odd.yaml", []byte(oddNames)))
	rx := check(prescription.Parse("odd.yaml", p.Prescription))
	plan := check(planner.New(&planner.Case{Name: p.Name, Anatomy: p.Case()}).Plan(context.Background(), rx, planner.Options{}))
	return check(plan, plan.Deliver(context.Background(), planner.Options{}))
})

// oddFiles holds the plan's exports by name, as they come out of an archive.
var oddFiles = sync.OnceValue(func() map[string][]byte {
	var b bytes.Buffer
	check(0, Zip(context.Background(), &b, check(Exports(oddPlan()))))
	files := map[string][]byte{}
	for _, f := range check(zip.NewReader(bytes.NewReader(b.Bytes()), int64(b.Len()))).File {
		files[f.Name] = check(io.ReadAll(check(f.Open())))
	}
	return files
})

func TestNamesStayText(t *testing.T) {
	for name, data := range oddFiles() {
		if strings.ContainsAny(name, "=<>") {
			t.Errorf("a file is named %q", name)
		}
		switch path.Ext(name) {
		case ".csv":
			for _, cell := range slices.Concat(check(csv.NewReader(bytes.NewReader(data)).ReadAll())...) {
				if strings.HasPrefix(cell, "=") || strings.HasPrefix(cell, "@") {
					t.Fatalf("%s holds the formula %s", name, cell)
				}
			}
		case ".svg":
			var text string
			for decoder := xml.NewDecoder(bytes.NewReader(data)); ; {
				token, err := decoder.Token()
				if errors.Is(err, io.EOF) {
					break
				} else if e, ok := token.(xml.StartElement); err != nil || ok && len(e.Name.Local) == 1 && e.Name.Local != "g" {
					t.Fatalf("%s holds %v: %v", name, token, err)
				} else if words, ok := token.(xml.CharData); ok {
					text += string(words)
				}
			}
			if !strings.Contains(text, "<i>Сердце</i>") || name == "dvh.svg" && (!strings.Contains(text, markup) || !strings.Contains(text, formula)) {
				t.Errorf("%s lacks a name", name)
			}
			if bytes.Count(data, []byte("<image")) != bytes.Count(data, []byte(`preserveAspectRatio="none"`)) {
				t.Errorf("an image in %s does not fill its axes", name)
			}
		case ".png":
			check(png.Decode(bytes.NewReader(data)))
		}
	}
}

// column returns a structure's numbers under a heading of a CSV file.
func column(file, structure, heading string) (values []float64) {
	rows := check(csv.NewReader(bytes.NewReader(oddFiles()[file])).ReadAll())
	for _, row := range rows[1:] {
		if row[0] == structure || structure == "" {
			values = append(values, check(strconv.ParseFloat(row[slices.Index(rows[0], heading)], 64)))
		}
	}
	return values
}

func TestTheFilesAgreeWithThePlan(t *testing.T) {
	plan := oddPlan()
	g, gy := plan.Goals[2], column("dvh.csv", markup, "dose_gy")
	for heading, wantGy := range map[string]float64{"expected_percent": g.Value, "nominal_percent": g.Nominal, "delivered_percent": *g.Delivered} {
		var total, fromBins, fromCurve float64
		curve := column("dvh.csv", markup, heading)
		for i, percent := range column("dvh-differential.csv", markup, heading) {
			total, fromBins, fromCurve = total+percent, fromBins+(gy[i]+gy[1]/2)*percent/100, fromCurve+gy[1]*curve[i]/100
		}
		if math.Abs(total-100) > 1e-3 || math.Abs(fromBins-wantGy) > gy[1] || math.Abs(fromCurve-wantGy) > gy[1] {
			t.Errorf("%s: the bins hold %v%% with the mean %v, and the curve has the mean %v, want %v", heading, total, fromBins, fromCurve, wantGy)
		}
	}
	for _, file := range []string{"dvh.csv", "dvh-differential.csv"} {
		low, nominal, high := column(file, markup, "low_percent"), column(file, markup, "nominal_percent"), column(file, markup, "high_percent")
		for i := range nominal {
			if nominal[i] < low[i]-1e-3 || nominal[i] > high[i]+1e-3 || slices.Equal(low, high) {
				t.Fatalf("%s at %v Gy: the band %v to %v does not hold %v", file, gy[i], low[i], high[i], nominal[i])
			}
		}
	}
	for i, x := range column("fluence.csv", "", "intensity") {
		if math.Abs(x-plan.Intensities[i]) > 1e-6*x {
			t.Fatalf("beamlet %d has %v, want %v", i, x, plan.Intensities[i])
		}
	}
}

func TestTheReportSaysWhatItMust(t *testing.T) {
	c := exec.Command(testenv.Tool(t, "pdftotext"), "-layout", "-", "-")
	c.Stdin = bytes.NewReader(oddFiles()["report.pdf"])
	text := string(check(c.Output()))
	for _, want := range []string{
		"<i>Сердце</i>", formula, markup, "not for clinical use", "imrt-planner ", "No plan is below", fmt.Sprintf("%.2f Gy", oddPlan().Goals[2].Value),
		"Gantry", "Segments", "Dose-volume histograms", "Sagittal", "Fluence", "confidence: 0.95",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
}

func TestAnImageInAPDFIsUpright(t *testing.T) {
	im := image.NewGray(image.Rect(0, 0, 8, 8))
	im.SetGray(0, 0, color.Gray{Y: 255})
	page := newPDF(80, 80)
	page.DrawImage(draw.New(page).Rectangle, im)
	var pdf bytes.Buffer
	check(page.WriteTo(&pdf))
	c := exec.Command(testenv.Tool(t, "pdftoppm"), "-png", "-r", "72")
	c.Stdin = &pdf
	drawn := check(png.Decode(bytes.NewReader(check(c.Output()))))
	if corner, _, _, _ := drawn.At(3, 3).RGBA(); corner < 0xf000 {
		t.Error("the white pixel is not at the top left")
	}
}

func TestSampledRowsKeepVolumesAndMeans(t *testing.T) {
	plan := oddPlan()
	rows := sampleRows(plan.Setup, 2)
	gy := make([]float64, len(rows.voxels))
	for row, voxel := range rows.voxels {
		gy[row] = plan.NominalGy[voxel]
	}
	if whole := len(sampleRows(plan.Setup, 1).voxels); len(gy) > whole/3 {
		t.Errorf("%d of %d voxels are kept", len(gy), whole)
	}
	for _, r := range plan.Setup.Regions {
		got, want := rows.mask(r.Mask).Histogram(gy), r.Mask.Histogram(plan.NominalGy)
		if math.Abs(got.VolumeCC()/want.VolumeCC()-1) > 1e-6 || math.Abs(got.Mean()/want.Mean()-1) > 0.03 {
			t.Errorf("%s has %v cc at %v Gy, want %v cc at %v Gy", r.Name, got.VolumeCC(), got.Mean(), want.VolumeCC(), want.Mean())
		}
	}
}

func TestSaveRemovesOnlyItsOwnStaleFiles(t *testing.T) {
	dir := t.TempDir()
	save := func(names ...string) error {
		var exports []Export
		for _, name := range names {
			exports = append(exports, jsonExport(name, "", name))
		}
		return Save(t.Context(), dir, exports)
	}
	check(0, errors.Join(save("plan.json", "fluence.png", "dicom/ours.dcm"), save("case.json")))
	check(0, os.WriteFile(filepath.Join(dir, "dicom", "theirs.dcm"), nil, 0o600))
	if err := save("plan.json", "dicom/theirs.dcm"); err == nil {
		t.Error("someone else's file was overwritten")
	}
	check(0, save("plan.json"))
	for name, want := range map[string]bool{"plan.json": true, "case.json": true, "dicom/theirs.dcm": true, "fluence.png": false, "dicom/ours.dcm": false} {
		if exists(filepath.Join(dir, name)) != want {
			t.Errorf("%s should exist: %v", name, want)
		}
	}
}
