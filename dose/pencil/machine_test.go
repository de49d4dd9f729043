package pencil_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

func TestAMachineFileChangesOnlyWhatItNames(t *testing.T) {
	got := must(pencil.ParseMachine("m.yaml", []byte("name: Wide\nleaves: {pairs: 40, width: 10}\nbeam: {scatter: [{sigma: 40, weight: 1}]}\n")))
	want := pencil.Generic()
	want.Name, want.Leaves.Pairs, want.Leaves.WidthMM = "Wide", 40, 10
	want.Beam.Scatter = []pencil.Gaussian{{SigmaMM: 40, Weight: 1}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if !reflect.DeepEqual(got.Densities, dose.DefaultDensityTable()) {
		t.Errorf("the generic machine has the density table %v", got.Densities)
	}
}

func TestBadMachineFilesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"format: 2":                                          "reads format 1",
		"energy: 18":                                         "needs its own beam.depth",
		"leafs: {pairs: 60}":                                 `did you mean "leaves"`,
		"name: x\nleaves: {transmission: 1.5}":               "line 2, transmission: 1.5 is not between 0 and 0.1",
		"calibration: {gy_per_mu: 1}":                        "gy_per_mu: 1 is not",
		"beam: {scatter: []}":                                "1 to 8 Gaussians",
		"beam: {scatter: [{sigma: 20}]}":                     "scatter 1, weight",
		"beam: {depth: [[0, 1, 1], [50, 2, 1]]}":             "until both weights fall",
		"beam: {depth: [[0, 1, 1], [50, 1, 1], [40, 1, 1]]}": "depth 3: the first column must rise",
		"beam: {off_axis: [[0, 1], [100, 0]]}":               "off_axis 2: 0 is not",
		"densities: [[0, 1], [-1000, 0]]":                    "densities: row 2",
	} {
		_, err := pencil.ParseMachine("m.yaml", []byte(text))
		if !input.Is(err) || !strings.HasPrefix(err.Error(), "m.yaml: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an input error with %q", text, err, want)
		}
	}
}

func TestBeamletsFollowAnOddNumberOfWideLeaves(t *testing.T) {
	s := torso()
	s.Machine.Leaves.Pairs, s.Machine.Leaves.WidthMM = 29, 10
	l := must(pencil.NewLayout(s))
	if width, height := l.BeamletMM(); width != 5 || height != 10 {
		t.Fatalf("beamlets are %g × %g mm", width, height)
	}
	for _, b := range l.Beamlets() {
		if int(b.V)%10 != 0 {
			t.Fatalf("beamlet %v is not centred on a leaf", b)
		}
	}
}
