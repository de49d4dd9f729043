package dicom_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/suyashkumar/dicom/pkg/tag"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/sop"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

const studyFrame = "1.2.9"

// study holds data sets by file name.
type study map[string]attributes

// scan describes a CT series, or the frames of a dose.
type scan struct {
	series        string
	columns, rows int
	stepMM        [2]float64 // Along a row and down a column.
	row, column   r3.Vec
	zs            []float64 // Of the middle of each slice, which is at x = y = 0.
	value         func(r3.Vec) float64
}

// smallScan has 40 × 60 pixels of 1 × 2 mm. It shows a block of water with a bone off its centre.
func smallScan() scan {
	return scan{
		series: "1.2.3", columns: 40, rows: 60, stepMM: [2]float64{1, 2}, row: r3.Vec{X: 1}, column: r3.Vec{Y: 1},
		zs: []float64{0, 3, 6, 9, 12, 15},
		value: func(p r3.Vec) float64 {
			switch {
			case p.X > 2 && p.X < 12 && p.Y > -30 && p.Y < -10 && p.Z > 1.5 && p.Z < 10.5:
				return 1000
			case math.Abs(p.X) < 16 && math.Abs(p.Y) < 50:
				return 0
			}
			return -1000
		},
	}
}

// smallStudy is smallScan with outlines of the block and the bone.
func smallStudy() study {
	s := smallScan()
	return s.files().with("rs", structureSet(
		outlined("Body", rectangles(-16, -50, 16, 50, s.zs...)...), outlined("Bone", rectangles(2, -30, 12, -10, 3, 6, 9)...)))
}

func header(class, modality, instance string) attributes {
	return attributes{
		tag.SOPClassUID: class, tag.Modality: modality, tag.SOPInstanceUID: instance,
		tag.PatientID: "P1", tag.PatientName: "Test^Phantom", tag.StudyInstanceUID: "1.2", tag.FrameOfReferenceUID: studyFrame,
	}
}

func (a attributes) with(changes attributes) attributes {
	merged := maps.Clone(a)
	maps.Copy(merged, changes)
	maps.DeleteFunc(merged, func(_ tag.Tag, value any) bool { return value == nil })
	return merged
}

func (s scan) point(i, j int, z float64) r3.Vec {
	across, down := (float64(i)-float64(s.columns-1)/2)*s.stepMM[0], (float64(j)-float64(s.rows-1)/2)*s.stepMM[1]
	return r3.Add(r3.Vec{Z: z}, r3.Add(r3.Scale(across, s.row), r3.Scale(down, s.column)))
}

func samples[T uint16 | uint32](s scan, z, slope, intercept float64) (pixels []T) {
	for j := range s.rows {
		for i := range s.columns {
			pixels = append(pixels, T(int64(math.Round((s.value(s.point(i, j, z))-intercept)/slope))))
		}
	}
	return pixels
}

func (s scan) plane(z float64, bits int) attributes {
	first := s.point(0, 0, z)
	return attributes{
		tag.ImagePositionPatient:    []float64{first.X, first.Y, first.Z},
		tag.ImageOrientationPatient: []float64{s.row.X, s.row.Y, s.row.Z, s.column.X, s.column.Y, s.column.Z},
		tag.PixelSpacing:            []float64{s.stepMM[1], s.stepMM[0]}, tag.Rows: s.rows, tag.Columns: s.columns,
		tag.SamplesPerPixel: 1, tag.PhotometricInterpretation: "MONOCHROME2",
		tag.BitsAllocated: bits, tag.BitsStored: bits, tag.HighBit: bits - 1, tag.PixelRepresentation: 0,
	}
}

func (s scan) files() study {
	files := make(study)
	for k, z := range s.zs {
		files[fmt.Sprint("ct", k)] = header(sop.CTImage, "CT", fmt.Sprint(s.series, ".", k)).with(s.plane(z, 16)).with(attributes{
			tag.SeriesInstanceUID: s.series, tag.InstanceNumber: k + 1, tag.PatientPosition: "HFS", tag.SliceThickness: 3.0,
			tag.ImageType: `ORIGINAL\PRIMARY\AXIAL`, tag.RescaleSlope: 1.0, tag.RescaleIntercept: -1024.0,
			tag.PixelData: samples[uint16](s, z, 1, -1024),
		})
	}
	return files
}

// rtDose has 32 bits, and offsets from the first frame.
func (s scan) rtDose() attributes {
	const stepGy = 1e-6
	var pixels []uint32
	var offsets []float64
	for _, z := range s.zs {
		pixels, offsets = append(pixels, samples[uint32](s, z, stepGy, 0)...), append(offsets, (z-s.zs[0])*r3.Cross(s.row, s.column).Z)
	}
	return header(sop.RTDose, "RTDOSE", "1.2.6").with(s.plane(s.zs[0], 32)).with(attributes{
		tag.NumberOfFrames: len(s.zs), tag.GridFrameOffsetVector: offsets, tag.PixelData: pixels,
		tag.DoseGridScaling: stepGy, tag.DoseUnits: "GY", tag.DoseType: "PHYSICAL", tag.DoseSummationType: "PLAN",
	})
}

// drawn is a structure with its contours.
type drawn struct {
	name     string
	contours []attributes
}

func outlined(name string, contours ...attributes) drawn { return drawn{name, contours} }

func contour(kind string, xyz ...float64) attributes {
	return attributes{tag.ContourGeometricType: kind, tag.NumberOfContourPoints: len(xyz) / 3, tag.ContourData: xyz}
}

func rectangles(x0, y0, x1, y1 float64, zs ...float64) (contours []attributes) {
	for _, z := range zs {
		contours = append(contours, contour("CLOSED_PLANAR", x0, y0, z, x1, y0, z, x1, y1, z, x0, y1, z))
	}
	return contours
}

// circle ends where it starts. A negative radius runs the other way round.
func circle(radius, z float64, corners int) (xyz []float64) {
	for i := range corners + 1 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i%corners) / float64(corners))
		xyz = append(xyz, math.Abs(radius)*cos, radius*sin, z)
	}
	return xyz
}

func structureSet(structures ...drawn) attributes {
	var rois, contours, observations []attributes
	for i, s := range structures {
		number := 100 - i
		rois = append(rois, attributes{tag.ROINumber: number, tag.ROIName: s.name, tag.ReferencedFrameOfReferenceUID: studyFrame})
		contours = append(contours, attributes{tag.ReferencedROINumber: number, tag.ContourSequence: s.contours, tag.ROIDisplayColor: `1\2\3`})
		observations = append(observations, attributes{tag.ReferencedROINumber: number, tag.RTROIInterpretedType: "ORGAN"})
	}
	slices.Reverse(contours) // Only their numbers tie the lists together.
	return header(sop.RTStructureSet, "RTSTRUCT", "1.2.4").with(drawnOn("1.2.3")).with(attributes{
		tag.FrameOfReferenceUID: nil, tag.StructureSetLabel: "Outlines",
		tag.StructureSetROISequence: rois, tag.ROIContourSequence: contours, tag.RTROIObservationsSequence: observations,
	})
}

func drawnOn(series string) attributes {
	return attributes{tag.ReferencedFrameOfReferenceSequence: attributes{
		tag.FrameOfReferenceUID:       studyFrame,
		tag.RTReferencedStudySequence: attributes{tag.RTReferencedSeriesSequence: attributes{tag.SeriesInstanceUID: series}},
	}}
}

// item returns an item of a sequence, which may be changed in place.
func (a attributes) item(t tag.Tag, i int) attributes { return a[t].([]attributes)[i] }

func (s study) with(name string, set attributes) study {
	s[name] = set
	return s
}

// changed alters the files whose names start with a prefix. A nil value removes an attribute.
func (s study) changed(prefix string, changes attributes) study {
	for name, set := range s {
		if strings.HasPrefix(name, prefix) {
			s[name] = set.with(changes)
		}
	}
	return s
}

func (s study) and(prefix string, other study) study {
	for name, set := range other {
		s[prefix+name] = set
	}
	return s
}

func (s study) stored(f form) fstest.MapFS {
	files := make(fstest.MapFS)
	for name, set := range s {
		files[name] = &fstest.MapFile{Data: f.file(set)}
	}
	return files
}

func saved(t testing.TB, files fstest.MapFS) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "patient")
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	return dir
}

func zipped(files fstest.MapFS) []byte {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		w, _ := archive.Create(name)
		_, _ = w.Write(files[name].Data)
	}
	archive.Close()
	return data.Bytes()
}

func tryCase(t testing.TB, files fstest.MapFS, options dicom.Options) (*dose.Case, error) {
	f, err := dicom.OpenFS(t.Context(), "patient", files)
	if err != nil {
		return nil, err
	}
	return f.Case(t.Context(), options)
}

func caseIn(t testing.TB, files fstest.MapFS) *dose.Case {
	t.Helper()
	c, err := tryCase(t, files, dicom.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func (s study) read(t testing.TB) *dose.Case {
	t.Helper()
	return caseIn(t, s.stored(form{}))
}

func (s study) open(t testing.TB) *dicom.Files {
	t.Helper()
	files, err := dicom.OpenFS(t.Context(), "patient", s.stored(form{}))
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// sameAnatomy compares the images and the structures.
func sameAnatomy(t testing.TB, got, want *dose.Case) {
	t.Helper()
	if got.CT == nil || got.CT.Grid != want.CT.Grid || !slices.Equal(got.CT.Values, want.CT.Values) {
		t.Errorf("the CT differs; warnings: %q", got.Warnings)
	}
	summary := func(c *dose.Case) (lines []string) {
		for _, s := range c.Structures {
			lines = append(lines, fmt.Sprintf("%s %s %v %.6f cc at %.6f", s.Name, s.Type, s.Colour, s.VolumeCC(), s.CentroidMM()))
		}
		return lines
	}
	if !slices.Equal(summary(got), summary(want)) {
		t.Errorf("the structures are %q, want %q", summary(got), summary(want))
	}
}

func checkSolid(t testing.TB, s *dose.Structure, volumeCC float64, centroidMM [3]float64, tolerance float64) {
	t.Helper()
	if s == nil {
		t.Error("the structure is missing")
	} else if at := s.CentroidMM(); math.Abs(s.VolumeCC()/volumeCC-1) > tolerance || floats.Distance(at[:], centroidMM[:], 2) > 10*tolerance {
		t.Errorf("%s has %.6g cc at %.4f, want %.6g at %v", s.Name, s.VolumeCC(), at, volumeCC, centroidMM)
	}
}

// checkWarnings wants one warning for each phrase, in order.
func checkWarnings(t testing.TB, warnings []string, phrases ...string) {
	t.Helper()
	if !slices.EqualFunc(warnings, phrases, strings.Contains) {
		t.Errorf("the warnings are %q, want %q", warnings, phrases)
	}
}

// checkRefusal wants an error of one line that blames the input and has every phrase.
func checkRefusal(t testing.TB, err error, phrases ...string) {
	t.Helper()
	if !input.Is(err) || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got %v, want a refusal with %q", err, phrases)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q lacks %q", err, phrase)
		}
	}
}
