package delivery_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/nesterov"
	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/planner/delivery"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// cylinder is water, 200 mm wide and 100 mm long. A voxel is centred on the origin.
func cylinder() pencil.Scene {
	g := dose.Grid{Origin: [3]float64{-104, -104, -48}, Step: [3]float64{4, 4, 4}, N: [3]int{53, 53, 25}}
	s := pencil.Scene{Machine: pencil.Generic(), Position: dose.HFS, Density: dose.NewImage(g), Grid: g}
	for i := range g.Len() {
		p := g.Centre(i)
		if inside := (102 - math.Hypot(p[0], p[1])) / 4; inside > 0 {
			s.Density.Values[i], s.Voxels = float32(min(1, inside)), append(s.Voxels, int32(i))
		}
	}
	return s
}

func doseAt(s pencil.Scene, gy []float64, x, y, z float64) float64 {
	voxel, _ := s.Grid.Locate([3]float64{x, y, z})
	return gy[voxel]
}

// openField is 100 MU through a 10 cm square between the jaws.
func openField() dose.Field {
	p := dose.ControlPoint{JawsXMM: [2]float64{-50, 50}, JawsYMM: [2]float64{-50, 50}}
	f := dose.Field{Name: "open", EnergyMV: 6, SourceAxisMM: 1000, MU: 100, ControlPoints: []dose.ControlPoint{p, p}}
	f.ControlPoints[1].Weight = 1
	return f
}

func TestOpenFieldGivesTheCalibratedDose(t *testing.T) {
	s := cylinder()
	gy := must(delivery.Dose(t.Context(), s, []dose.Field{openField(), {Name: "set-up"}}, nil))
	if got := doseAt(s, gy, 0, 0, 0); math.Abs(got/0.812-1) > 0.002 {
		t.Errorf("100 MU give %g Gy, want 0.812", got)
	}
}

func TestAnArcIsTheSumOfItsDirections(t *testing.T) {
	s, arc := cylinder(), openField()
	arc.ControlPoints[0].GantryDeg, arc.ControlPoints[1].GantryDeg = 345, 435
	gy := must(delivery.Dose(t.Context(), s, []dose.Field{arc}, nil))
	var fields []dose.Field
	for i := range 18 {
		f := openField()
		f.MU /= 18
		f.ControlPoints[0].GantryDeg, f.ControlPoints[1].GantryDeg = 5*float64(i)-12.5, 5*float64(i)-12.5
		fields = append(fields, f)
	}
	want := must(delivery.Dose(t.Context(), s, fields, nil))
	if d := floats.Distance(gy, want, math.Inf(1)); d > 0.02*slices.Max(want) || math.Abs(doseAt(s, gy, 0, 0, 0)/0.812-1) > 0.003 {
		t.Errorf("the arc differs from fixed fields by %g Gy, and gives the centre %g Gy", d, doseAt(s, gy, 0, 0, 0))
	}
}

// fluenceAt returns the monitor units in the cell that holds a point.
func fluenceAt(f pencil.Fluence, u, v float64) float64 {
	i, _ := slices.BinarySearch(f.EdgesU, u)
	j, _ := slices.BinarySearch(f.EdgesV, v)
	return f.MU[(j-1)*(len(f.EdgesU)-1)+i-1]
}

// A leaf or a jaw that closes at even speed leaves a ramp.
func TestMovingEdgesMakeRamps(t *testing.T) {
	m := pencil.Generic()
	leaf := openField()
	leaf.LeafEdgesMM = []float64{-100, 0, 100}
	leaf.ControlPoints[0].LeavesMM = [2][]float64{{-50, 0}, {50, 0}}
	leaf.ControlPoints[1].LeavesMM = [2][]float64{{50, 0}, {50, 0}}
	turned := leaf
	turned.LeavesAlongY = true
	jaw := openField()
	jaw.ControlPoints[1].JawsYMM[0] = 50

	leak := 100 * m.Leaves.Transmission
	for _, mm := range []float64{-39.375, 0.625, 30.625} {
		ramp := leak + (1-m.Leaves.Transmission)*(50+mm)
		for name, c := range map[string]struct {
			field      dose.Field
			u, v, want float64
		}{
			"open pair": {leaf, mm, -22, ramp}, "closed pair": {leaf, mm, 22, leak},
			"along Y": {turned, -22, mm, ramp}, "jaw": {jaw, 22, mm, 50 + mm},
		} {
			if got := fluenceAt(must(delivery.Fluences(&c.field, m))[0], c.u, c.v); math.Abs(got-c.want) > 0.05 {
				t.Errorf("%s: %g MU at (%g, %g), want %g", name, got, c.u, c.v, c.want)
			}
		}
	}
}

func TestCollimatorTurnsAHalfField(t *testing.T) {
	s := cylinder()
	for angle, open := range map[float64][2]float64{0: {20, 0}, 90: {0, 20}, 180: {-20, 0}} {
		f := openField()
		for k := range f.ControlPoints {
			f.ControlPoints[k].JawsXMM[0], f.ControlPoints[k].CollimatorDeg = 0, angle
		}
		gy := must(delivery.Dose(t.Context(), s, []dose.Field{f}, nil))
		if in, out := doseAt(s, gy, open[0], 0, open[1]), doseAt(s, gy, -open[0], 0, -open[1]); in < 0.7 || out > 0.07 {
			t.Errorf("collimator %g: %g Gy on the open side and %g on the other", angle, in, out)
		}
	}
}

func TestWhatCannotBeModelledIsRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(*dose.Field){
		"a wedge or electrons": func(f *dose.Field) { f.Unsupported = []string{"a wedge", "electrons"} },
		"10 MV":                func(f *dose.Field) { f.EnergyMV = 10 },
		"800 mm":               func(f *dose.Field) { f.SourceAxisMM = 800 },
		"-5 monitor units":     func(f *dose.Field) { f.MU = -5 },
		"fewer than two":       func(f *dose.Field) { f.ControlPoints = nil },
		"cumulative weight":    func(f *dose.Field) { f.ControlPoints[1].Weight = -1 },
		"jaws at 60 and 50":    func(f *dose.Field) { f.ControlPoints[1].JawsXMM[0] = 60 },
		"0 leaf positions":     func(f *dose.Field) { f.LeafEdgesMM = []float64{-5, 5} },
		"turns through":        func(f *dose.Field) { f.ControlPoints[1].GantryDeg = 1e9 },
	} {
		f := openField()
		spoil(&f)
		_, err := delivery.Fluences(&f, pencil.Generic())
		if !input.Is(err) || !strings.Contains(err.Error(), `beam "open"`) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}

// modulated returns an engine for a round target, and wavy intensities that leave the last beam unused.
func modulated(t *testing.T, beamletMM float64) (*pencil.Engine, []float64) {
	s := pencil.Setup{Scene: cylinder(), BeamletMM: beamletMM}
	s.Beams = []dose.Beam{{GantryDeg: 0}, {GantryDeg: 120, CollimatorDeg: 45}, {GantryDeg: 240, CouchDeg: 15}, {GantryDeg: 180}}
	for _, voxel := range s.Voxels {
		if p := s.Grid.Centre(int(voxel)); floats.Norm(p[:], 2) < 28 {
			s.Targets = append(s.Targets, voxel)
		}
	}
	e := must(pencil.New(t.Context(), must(pencil.NewLayout(s)), nil))
	x := make([]float64, len(e.Beamlets()))
	for i, b := range e.Beamlets() {
		if b.Beam < 3 {
			x[i] = max(0, 0.7+0.8*math.Sin(b.U/15-b.V/25+float64(b.Beam)))
		}
	}
	return e, x
}

func TestDeliveredDoseIsCloseToTheOptimisedOne(t *testing.T) {
	for _, technique := range []prescription.Technique{prescription.StepAndShoot, prescription.SlidingWindow} {
		for _, beamletMM := range []float64{5, 8} {
			e, x := modulated(t, beamletMM)
			fields := must(delivery.Sequence(e, x, prescription.Delivery{Technique: technique}))
			if unused := fields[3]; unused.MU != 0 || delivery.Segments(&unused) != 0 {
				t.Errorf("the unused beam has %g MU", unused.MU)
			}
			got := must(delivery.Dose(t.Context(), e.Scene(), fields, nil))
			want := make([]float64, len(got))
			if err := e.Dose(t.Context(), want, 0, x); err != nil {
				t.Fatal(err)
			}
			if d := floats.Distance(got, want, math.Inf(1)) / slices.Max(want); d > 0.015 {
				t.Errorf("%s with %g mm beamlets: off by %.1f%% of the maximum", technique, beamletMM, 100*d)
			}
		}
	}
}

func TestFitFindsTheWeightsBehindADose(t *testing.T) {
	e, x := modulated(t, 5)
	a := must(delivery.NewApertures(e, must(delivery.Sequence(e, x, prescription.Delivery{Levels: 6}))))
	ones, hidden := slices.Repeat([]float64{1}, a.Len()), make([]float64, a.Len())
	for s := range hidden {
		hidden[s] = float64(s % 3)
	}
	doseOf := func(weights []float64) []float64 {
		return must(delivery.Dose(t.Context(), e.Scene(), a.Fields(weights), nil))
	}
	wanted, errorGy, hot := doseOf(hidden), doseOf(ones), new(dose.Mask)
	floats.Sub(errorGy, wanted)
	peak := slices.Max(wanted)
	for voxel, gy := range wanted {
		if gy > peak/10 {
			hot.Voxels, hot.VolumesCC = append(hot.Voxels, int32(voxel)), append(hot.VolumesCC, 1)
		}
	}
	fit := delivery.Fit{Fractions: 1, Weights: ones, ErrorGy: errorGy, Regions: []*dose.Mask{hot}}
	before := floats.Norm(errorGy, 2)
	if after := floats.Distance(doseOf(must(a.Solve(t.Context(), nesterov.Solve, fit))), wanted, 2); after > before/10 {
		t.Errorf("the error fell from %g to %g", before, after)
	}

	// A limit that asks for 0.05 Gy less than the wanted mean comes before the fit.
	fit.Limits = []delivery.Limit{{Mask: hot, ErrorGy: hot.Histogram(errorGy).Mean() + 0.05, WithinGy: 0.01}}
	got := hot.Histogram(doseOf(must(a.Solve(t.Context(), nesterov.Solve, fit)))).Mean() - hot.Histogram(wanted).Mean()
	if math.Abs(got+0.04) > 0.005 {
		t.Errorf("the mean is off by %g Gy, want -0.04", got)
	}
	if _, err := delivery.NewApertures(e, must(delivery.Sequence(e, x, prescription.Delivery{Technique: prescription.SlidingWindow}))); err == nil {
		t.Error("a sliding window was taken for segments")
	}
}
