package encode

import (
	"errors"
	"io"
	"math"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/suyashkumar/dicom/pkg/tag"
	"pgregory.net/rapid"
)

func TestDecimalsAreShortAndClose(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.Float64Range(-1e300, 1e300).Draw(t, "x")
		if text := appendDecimal(nil, x); len(text) > 16 || math.Abs(Stored(x)-x) > 1e-8*math.Abs(x) {
			t.Fatalf("%v is written as %s", x, text)
		}
	})
}

func TestTextIsOneShortValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := Text(rapid.String().Draw(t, "start")+"\\\n\xff"+rapid.String().Draw(t, "end"), 16)
		if len(text) > 16 || !utf8.ValidString(text) || strings.ContainsAny(text, "\\\n\x00") {
			t.Fatalf("got %q", text)
		}
	})
}

func TestUIDsAreValidAndFollowTheContents(t *testing.T) {
	a := UID("CT", []float32{1, 2})
	if !regexp.MustCompile(`^2\.25\.[1-9]\d{0,38}$`).MatchString(a) || a != UID("CT", []float32{1, 2}) {
		t.Errorf("got %s", a)
	}
	if a == UID("CT", []float32{1, 3}) || UID("a", "bc") == UID("ab", "c") {
		t.Error("different contents have one identifier")
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestWriteReportsWhatCannotBeWritten(t *testing.T) {
	set := func(extra Item) Item { return Item{tag.SOPClassUID: "1.2", tag.SOPInstanceUID: "1.3"}.With(extra) }
	for want, extra := range map[string]Item{
		"BeamSequence: GantryAngle: NaN is not a finite number": {tag.BeamSequence: Item{tag.GantryAngle: math.NaN()}},
		"Rows: 65536 does not fit in 16 bits":                   {tag.Rows: 1 << 16},
	} {
		if err := Write(io.Discard, set(extra)); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if err := Write(fullDisk{}, set(nil)); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("a full disk gives %v", err)
	}
}
