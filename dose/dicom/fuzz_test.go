package dicom_test

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/suyashkumar/dicom/pkg/tag"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/dataset"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/pixels"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

// tinyStudy has one file of every kind, and is small enough for a fuzzer.
func tinyStudy() study {
	s := smallScan()
	s.value, s.columns, s.rows, s.zs = ramp, 4, 3, []float64{0, 3, 6}
	ring := slices.Concat(rectangles(-2, -2, 2, 2, 0, 3), rectangles(-1, -1, 1, 1, 3), []attributes{contour("POINT", 0, 0, 0)})
	set := structureSet(outlined("Body", ring...)).with(attributes{tag.SpecificCharacterSet: `\ISO 2022 IR 87`, tag.StructureSetLabel: "\x1b$B;3ED\x1b(B"})
	return s.files().with("rs", set).with("rd", s.rtDose()).with("rp", rtPlan(staticBeam(1)))
}

// readEverything wants a result that can be worked with, or an error of one line that blames the input.
func readEverything(t *testing.T, files fstest.MapFS) {
	refused := func(err error) bool {
		if err != nil && (!input.Is(err) || strings.Contains(err.Error(), "\n") || strings.Contains(err.Error(), "cannot be parsed")) {
			t.Fatalf("the error is %q", err)
		}
		return err != nil
	}
	finite := func(values ...float64) {
		if slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
			t.Fatalf("%v is not finite", values)
		}
	}
	ctx := context.Background()
	opened, err := dicom.OpenFS(ctx, "patient", files)
	if refused(err) {
		return
	}
	c, err := opened.Case(ctx, dicom.Options{})
	if refused(err) {
		c = new(dose.Case)
	}
	images := []*dose.Image{c.CT}
	if d, err := opened.Dose(ctx, c, ""); !refused(err) {
		images = append(images, d.Gy)
	}
	for _, im := range images {
		if im == nil {
			continue
		}
		if im.Validate() != nil || len(im.Values) != im.Len() {
			t.Fatalf("%d values on %+v", len(im.Values), im.Grid)
		}
		finite(float64(slices.Min(im.Values)), float64(slices.Max(im.Values)))
		for _, s := range c.Structures {
			finite(s.VolumeCC(), s.CentroidMM()[0], s.Mask(im.Grid).VolumeCC())
		}
	}
	if p, err := opened.Plan(ctx, c, ""); !refused(err) {
		for _, f := range p.Fields {
			for _, point := range f.ControlPoints {
				finite(f.MU, point.Weight, point.GantryDeg)
				if pairs := max(0, len(f.LeafEdgesMM)-1); len(f.Unsupported) == 0 && len(point.LeavesMM[1]) != pairs {
					t.Fatalf("%d leaves for %d pairs", len(point.LeavesMM[1]), pairs)
				}
			}
		}
	}
}

// FuzzFile replaces one file of a study.
func FuzzFile(f *testing.F) {
	files := tinyStudy()
	names := []string{"ct1", "rs", "rd", "rp"}
	for _, name := range slices.Sorted(maps.Keys(forms)) {
		for i := range names {
			f.Add(uint8(i), forms[name].file(files[names[i]]))
		}
	}
	clean := files.stored(form{})
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		changed := maps.Clone(clean)
		changed[names[int(which)%len(names)]] = &fstest.MapFile{Data: data}
		readEverything(t, changed)
	})
}

// FuzzValues keeps the files well formed, and so reaches the geometry behind the parser.
func FuzzValues(f *testing.F) {
	f.Add(uint16(3), `0\0\1`, uint16(40), "2")
	f.Add(uint16(90), `0\0\0\5\0\1\5\5\1\0\5\0`, uint16(150), `0.6\0.8\0\0\0\1`)
	f.Fuzz(func(t *testing.T, first uint16, a string, second uint16, b string) {
		var setters []func(string)
		var collect func(set attributes)
		collect = func(set attributes) {
			for _, key := range slices.SortedFunc(maps.Keys(set), tag.Tag.Compare) {
				switch value := set[key].(type) {
				case attributes:
					collect(value)
				case []attributes:
					for _, item := range value {
						collect(item)
					}
				default:
					setters = append(setters, func(text string) { set[key] = text })
				}
			}
		}
		files := tinyStudy()
		for _, name := range slices.Sorted(maps.Keys(files)) {
			collect(files[name])
		}
		setters[int(first)%len(setters)](a)
		setters[int(second)%len(setters)](b)
		readEverything(t, files.stored(form{implicit: true}))
	})
}

// FuzzParser wants the library to take whatever the pre-check passes, and the decoders to survive it.
func FuzzParser(f *testing.F) {
	files := tinyStudy()
	for _, name := range slices.Sorted(maps.Keys(forms)) {
		f.Add(forms[name].file(files["ct1"]))
		f.Add(forms[name].file(files["rs"]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := new(dataset.Reader).Read(bytes.NewReader(data), int64(len(data)))
		if err == nil {
			decodeSmall(t, file)
		} else if strings.Contains(err.Error(), "cannot be parsed") {
			t.Fatal(err)
		}
	})
}

// FuzzCompressedPixels replaces the compressed frame of a slice.
func FuzzCompressedPixels(f *testing.F) {
	slice := tinyStudy()["ct1"]
	stored := slice[tag.PixelData].([]uint16)
	f.Add(false, runLength.compress(stored, 4))
	for predictor := 1; predictor <= 7; predictor++ {
		f.Add(true, losslessJPEG(predictor, predictor%3).compress(stored, 4))
	}
	data := runLength.file(slice)
	file, err := new(dataset.Reader).Read(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, jpeg bool, frame []byte) {
		if file.Syntax, file.Fragments = runLength.syntax, [][]byte{frame}; jpeg {
			file.Syntax = losslessJPEG(1, 0).syntax
		}
		decodeSmall(t, file)
	})
}

func decodeSmall(t *testing.T, file *dataset.File) {
	im, err := pixels.New(file)
	if err != nil || im.Rows*im.Columns > 1<<16 {
		return
	}
	values := slices.Repeat([]float32{float32(math.NaN())}, im.Rows*im.Columns)
	if im.Decode(values, im.Frames-1, pixels.Scale{Slope: 1}) == nil && math.IsNaN(float64(slices.Max(values))) {
		t.Fatalf("pixels are left undecoded: %v", values)
	}
}
