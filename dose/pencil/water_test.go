package pencil_test

import (
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
	"github.com/imrt-planner/imrt-planner/internal/testenv"
)

func TestOpenFieldGivesTheCalibration(t *testing.T) {
	other := pencil.Generic()
	other.Calibration = pencil.Calibration{GyPerMU: 0.01, FieldMM: 80, DepthMM: 50, SourceSurfaceMM: 1000}
	for _, m := range []*pencil.Machine{pencil.Generic(), other} {
		c := m.Calibration
		got := scan(t, m, water, c.FieldMM, c.SourceSurfaceMM, [3]float64{0, c.DepthMM, 0}, 0, 1)[0]
		if math.Abs(got/c.GyPerMU-1) > 0.001 {
			t.Errorf("%+v: got %g Gy per MU", c, got)
		}
	}
	peak := slices.Max(scan(t, pencil.Generic(), water, 100, 1000, [3]float64{}, 1, 40))
	if math.Abs(peak/0.01-1) > 0.01 {
		t.Errorf("the maximum at SSD 1000 is %g Gy per MU, want 0.01", peak)
	}
}

// crossing returns where a rising stretch of values, 1 mm apart, first passes a level.
func crossing(values []float64, level float64) float64 {
	i := slices.IndexFunc(values, func(v float64) bool { return v >= level })
	return float64(i) - (values[i]-level)/(values[i]-values[i-1])
}

func TestProfileOfA10cmField(t *testing.T) {
	profile := scan(t, pencil.Generic(), water, 100, 900, [3]float64{-100, 100, 0}, 0, 201)
	floats.Scale(1/profile[100], profile)
	left, penumbra := crossing(profile, 0.5), crossing(profile, 0.8)-crossing(profile, 0.2)
	slices.Reverse(profile)
	width := 200 - left - crossing(profile, 0.5)
	t.Logf("width %.1f mm, penumbra %.1f mm", width, penumbra)
	if math.Abs(width-100.5) > 2 || penumbra < 4 || penumbra > 8 {
		t.Errorf("width %.1f mm and penumbra %.1f mm; measured are 100.5 and 4.7 to 6.6", width, penumbra)
	}
}

// Behind a slab, the dose is that of water at the same radiological depth and
// the same distance from the source.
func TestDoseFollowsRadiologicalDepth(t *testing.T) {
	m := pencil.Generic()
	for name, density := range map[string]float32{"lung": 0.25, "bone": 1.7} {
		slab := tank(func(depthMM float64) float32 {
			if depthMM > 40 && depthMM < 100 {
				return density
			}
			return 1
		})
		extraMM := 60 * float64(density-1)
		got := scan(t, m, slab, 100, 900, [3]float64{0, 110, 0}, 1, 100)
		want := scan(t, m, water, 100, 900-extraMM, [3]float64{0, 110 + extraMM, 0}, 1, 100)
		plain := scan(t, m, water, 100, 900, [3]float64{0, 110, 0}, 1, 100)
		for i := range got {
			if math.Abs(got[i]/want[i]-1) > 0.001 || (got[i]/plain[i]-1)*math.Copysign(1, -extraMM) < 0.1 {
				t.Fatalf("%d mm behind %s: %g Gy, want %g; water gives %g", 10+i, name, got[i], want[i], plain[i])
			}
		}
	}
}

// numbers returns the rows of a text that start with two numbers.
func numbers(text string) (rows [][2]float64) {
	for line := range strings.Lines(text) {
		if f := strings.Fields(line); len(f) >= 2 {
			x, errX := strconv.ParseFloat(f[0], 64)
			y, errY := strconv.ParseFloat(f[1], 64)
			if errX == nil && errY == nil {
				rows = append(rows, [2]float64{x, y})
			}
		}
	}
	return rows
}

func measured(t *testing.T, file string) string {
	return string(must(os.ReadFile(testenv.Data(t, "rt", "beam-6mv", file))))
}

func TestDepthDoseMatchesTheMeasuredScans(t *testing.T) {
	for _, c := range []struct {
		file           string
		fieldMM, ssdMM float64
	}{
		{"scans-unique/10x10PDD.mcc", 100, 1000},
		{"scans-m2619/06MV_10x10.mcc", 100, 900},
		{"scans-m2619/06MV_05x05.mcc", 50, 900},
	} {
		_, text, _ := strings.Cut(measured(t, c.file), "SCAN_CURVETYPE=PDD")
		text, _, _ = strings.Cut(text, "END_DATA")
		rows := numbers(text)
		peak := slices.MaxFunc(rows, func(a, b [2]float64) int { return int(math.Copysign(1, a[1]-b[1])) })
		model := scan(t, pencil.Generic(), water, c.fieldMM, c.ssdMM, [3]float64{}, 1, 311)
		floats.Scale(100/slices.Max(model), model)
		worst, compared := 0.0, 0
		for _, row := range rows {
			if i, share := math.Modf(row[0]); row[0] >= peak[0] && row[0] < 310 {
				got := (1-share)*model[int(i)] + share*model[int(i)+1]
				worst, compared = max(worst, math.Abs(got-100*row[1]/peak[1])), compared+1
			}
		}
		t.Logf("%s: within %.2f points at %d depths; maximum at %d mm", c.file, worst, compared, floats.MaxIdx(model))
		if worst > 2 || compared < 30 {
			t.Errorf("%s: off by %.2f points over %d depths", c.file, worst, compared)
		}
	}
}

func TestOutputFactorsMatchTheMeasuredTable(t *testing.T) {
	output := func(fieldMM float64) float64 {
		return scan(t, pencil.Generic(), water, fieldMM, 900, [3]float64{0, 100, 0}, 0, 1)[0]
	}
	rows := numbers(measured(t, "synergy/of.dat"))
	if len(rows) < 10 {
		t.Fatalf("read %d output factors", len(rows))
	}
	for _, row := range rows {
		got := output(row[0]) / output(100)
		t.Logf("%3.0f mm: %.3f against %.3f (%+.1f%%)", row[0], got, row[1], 100*(got/row[1]-1))
		if math.Abs(got/row[1]-1) > 0.03 {
			t.Errorf("%g mm: output factor %.3f, measured %.3f", row[0], got, row[1])
		}
	}
}

// The rule is that everything outside the body is empty space, unless it is given a density.
func TestACouchCountsOnlyWithADensityOfItsOwn(t *testing.T) {
	box := func(yMin, yMax float64) *dose.Shape {
		return dose.NewBox(dose.Box{Min: [3]float64{-60, yMin, -60}, Max: [3]float64{60, yMax, 60}})
	}
	body, couch := &dose.Structure{Name: "Body", Shape: box(-50, 50)}, &dose.Structure{Name: "Couch", Shape: box(60, 80)}
	c := &dose.Case{Position: dose.HFS, Body: body, Structures: []*dose.Structure{body, couch}}
	c.CT = dose.NewImage(must(dose.GridOver(box(-50, 80).Bounds(), [3]float64{5, 5, 5})))
	grid := dose.Grid{Step: [3]float64{5, 5, 5}, N: [3]int{1, 1, 1}}
	fromBelow := []pencil.Fluence{{Beam: dose.Beam{GantryDeg: 180}, EdgesU: []float64{-25, 25}, EdgesV: []float64{-25, 25}, MU: []float64{100}}}
	centreGy := func(overrides ...dose.Override) float64 {
		s := must(pencil.NewScene(c, pencil.Generic(), grid, overrides, func(s *dose.Structure) *dose.Mask { return s.Mask(grid) }))
		return must(pencil.Calculate(t.Context(), s, fromBelow, nil))[0]
	}
	bare := centreGy()
	couch.Paint(c.CT, 1000)
	if got := centreGy(); got != bare {
		t.Errorf("a dense couch in the CT changes the dose from %g to %g Gy", bare, got)
	}
	// 20 mm of water take about 7%.
	if got := centreGy(dose.Override{Structure: couch, Density: 1}) / bare; got < 0.91 || got > 0.95 {
		t.Errorf("a couch with a density lets %g of the dose through", got)
	}
}
