package format_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/format"
)

func written(t rapid.TB, p *conic.Problem) string {
	t.Helper()
	var text strings.Builder
	if err := format.WriteCBF(&text, p); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestWriteCBF(t *testing.T) {
	p := &conic.Problem{
		C: []float64{1.5, 0}, Constant: -2, Maximise: true,
		Cones: []cone.Batch{cone.Semidefinite(2, 1), cone.Orthant(2), cone.Zero(0), cone.DualPower(0.25, 1)},
		H:     []float64{1, 4 * math.Sqrt2, 0, 0, 7, 0, 0, 0},
		G: []conic.Entry{
			{Row: 1, Col: 1, Value: -2 * math.Sqrt2}, {Row: 7, Col: 1, Value: 0.1},
			{Row: 3, Value: 1}, {Row: 3, Value: 2}, {Row: 4, Value: 1}, {Row: 4, Value: -1},
		},
	}
	want := `VER|3||POW*CONES|1 2|2|0.25|0.75||OBJSENSE|MAX||VAR|2 1|F 2||PSDCON|1|2||CON|5 2|L+ 2|@0:POW* 3||` +
		`OBJACOORD|1|0 1.5||OBJBCOORD|-2||ACOORD|2|0 0 -3|4 1 -0.1||BCOORD|1|1 7||HCOORD|1|0 1 1 0 2||DCOORD|2|0 0 0 1|0 1 0 4|`
	if got := strings.ReplaceAll(written(t, p), "\n", "|"); got != want {
		t.Errorf("wrote\n%s, want\n%s", got, want)
	}
}

func TestWrittenProblemsReadBack(t *testing.T) {
	kinds := []cone.Batch{
		cone.Zero(2), cone.Free(1), cone.Orthant(3), cone.SecondOrder(4, 2), cone.Rotated(3, 1),
		cone.Exponential(2), cone.DualExponential(1), cone.Power(0.375, 2), cone.DualPower(0.5, 1),
		cone.GeneralPower([]float64{1, 1, 2}, 5, 1), {Kind: cone.KindDualGeneralPower, Dim: 4, Count: 1, Weights: []float64{0.25, 0.75}},
	}
	rapid.Check(t, func(t *rapid.T) {
		number := rapid.Float64Range(-1e100, 1e100)
		p := &conic.Problem{
			C: rapid.SliceOfN(number, 1, 5).Draw(t, "c"), Constant: number.Draw(t, "constant"), Maximise: rapid.Bool().Draw(t, "maximise"),
			Cones: append(rapid.SliceOfN(rapid.SampledFrom(kinds), 0, 6).Draw(t, "cones"), cone.Semidefinite(3, 2)),
		}
		rows := cone.Len(p.Cones)
		p.H = rapid.SliceOfN(number, rows, rows).Draw(t, "h")
		for range 30 {
			p.G = append(p.G, conic.Entry{
				Row: rapid.IntRange(0, rows-1).Draw(t, "row"), Col: rapid.IntRange(0, len(p.C)-1).Draw(t, "column"), Value: number.Draw(t, "value"),
			})
		}
		q := parse(t, written(t, p))
		numbers := func(p *conic.Problem) []float64 {
			return slices.Concat(append(slopes(p), p.C, p.H, []float64{p.Constant, p.Sense()})...)
		}
		cones := func(p *conic.Problem) string { return show(&conic.Problem{Cones: p.Cones, H: make([]float64, rows)}) }
		if !floats.EqualApprox(numbers(q), numbers(p), 1e-15) || cones(q) != cones(p) {
			t.Errorf("got\n%s, want\n%s", show(q), show(p))
		}
	})
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestWriteCBFReportsWhatItCannotWrite(t *testing.T) {
	p := &conic.Problem{C: []float64{1}, H: make([]float64, 3), Cones: []cone.Batch{cone.PNorm(3, 3, 1)}}
	var out bytes.Buffer
	if err := format.WriteCBF(&out, p); !errors.Is(err, errors.ErrUnsupported) || out.Len() > 0 {
		t.Errorf("a 3-norm cone gave %v, after %d bytes", err, out.Len())
	}
	p.Cones[0].P = 2
	if text := written(t, p); !strings.Contains(text, "\nQ 3\n") {
		t.Errorf("a 2-norm cone gave %q", text)
	}
	if err := format.WriteCBF(fullDisk{}, p); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("a full disk gave %v", err)
	}
	p.C[0] = math.NaN()
	if err := format.WriteCBF(&out, p); err == nil {
		t.Error("NaN was written")
	}
}

// BenchmarkCBF writes and reads problems of two sizes, to show that the cost is in proportion.
func BenchmarkCBF(b *testing.B) {
	for name, rows := range map[string]int{"300k": 3000, "3M": 30000} {
		p := &conic.Problem{C: make([]float64, 100), H: make([]float64, rows), Cones: []cone.Batch{cone.Orthant(rows)}}
		for k := range 100 * rows {
			p.G = append(p.G, conic.Entry{Row: k / 100, Col: k % 100, Value: math.Sin(float64(k))})
		}
		text := written(b, p)
		b.Run("write"+name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				written(b, p)
			}
		})
		b.Run("read"+name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				parse(b, text)
			}
		})
	}
}
