package input

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"
)

func encoded(t *testing.T, e encoding.Encoding, text string) []byte {
	t.Helper()
	data, err := e.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got the error %v, want one line with %q", err, want)
	}
}

func TestTextInEveryEncoding(t *testing.T) {
	const want = "Rückenmark: 45 °\nGefäß\n"
	for name, data := range map[string][]byte{
		"UTF-8 with a mark": []byte("\ufeff" + want),
		"Windows lines":     []byte(strings.ReplaceAll(want, "\n", "\r\n") + "\x1a"),
		"old Mac lines":     []byte(strings.ReplaceAll(want, "\n", "\r")),
		"Windows-1252":      encoded(t, charmap.Windows1252, want),
		"one stray byte":    []byte(strings.Replace(want, "°", "\xb0", 1)),
		"UTF-16":            encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), want),
		"UTF-16, no mark":   encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "  "+want),
		"UTF-32":            encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), want),
		"from Markdown":     []byte("```yaml\n" + want + "```\n"),
	} {
		if got, err := Text("f", data); err != nil || strings.TrimLeft(got, " \n") != want {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	_, err := Text("f.png", []byte("\x89PNG\x00\x00\x01"))
	wantError(t, err, "f.png: this is not a text file")
}

func TestQuantities(t *testing.T) {
	for _, c := range []struct {
		text, unit string
		want       float64
	}{
		{" 1,5 ", "", 1.5}, {"−3", "", -3}, {"1e-3", "", 0.001}, {"0,125", "", 0.125}, {"１０", "", 10},
		{"5040 cGy", "Gy", 50.4}, {"0.3cm", "mm", 3}, {"95%", "share", 0.95}, {"90°", "deg", 90},
	} {
		if got, err := Quantity(c.text, c.unit); err != nil || got != c.want {
			t.Errorf("%q: got %v, %v; want %v", c.text, got, err, c.want)
		}
	}
	for text, want := range map[string]string{
		"": "blank", "NaN": "not a number", "inf": "not a number", "0x10": "not a number", "1_0": "not a number", "2²": "wrong unit",
		"1e999": "out of range", "1,500": "could mean 1500 or 1.5", "5.040 cGy": "could mean 5040 or 5.04", "3 mm": "wrong unit",
	} {
		_, err := Quantity(text, "Gy")
		wantError(t, err, want)
	}
	_, err := NumberAmongCommas("1.500")
	wantError(t, err, "could mean 1500 or 1.5")
}

func TestADecimalCommaNeverChangesANumber(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := float64(rapid.IntRange(-1e7, 1e7).Draw(t, "digits")) / math.Pow10(rapid.IntRange(0, 5).Draw(t, "places"))
		got, err := Number(strings.Replace(strconv.FormatFloat(x, 'f', -1, 64), ".", ",", 1))
		if err == nil && got != x || err != nil && !strings.Contains(err.Error(), "could mean") {
			t.Fatalf("%v was read as %v, %v", x, got, err)
		}
	})
}

func TestMatch(t *testing.T) {
	valid := []string{"Spinal cord", "PTV54", "PTV_5.4", "Lung_L", "lung-l", "Rectum", "Сердце", "脊髄"}
	misread := func(e encoding.Encoding, name string) string {
		text, _ := Text("", encoded(t, e, name))
		return text
	}
	for name, want := range map[string]int{
		"SPINAL_CORD": 0, "ptv 54": 1, "ptv5_4": 2, "lung_l": 3, misread(charmap.Windows1251, "Сердце"): 6, misread(japanese.ShiftJIS, "脊髄"): 7,
	} {
		if got, err := Match("structure", name, valid); got != want {
			t.Errorf("%q: got %d, %v; want %d", name, got, err, want)
		}
	}
	for name, want := range map[string]string{"LungL": "could be", "Retcum": `did you mean "Rectum"`, "Xy\nz": "choose from"} {
		_, err := Match("structure", name, valid)
		wantError(t, err, want)
	}
}

type sample struct {
	Name   string             `json:"name" also:"title"`
	SizeMM float64            `json:"size" unit:"mm"`
	Count  int                `json:"count"`
	On     *bool              `json:"on"`
	Point  [2]float64         `json:"point"`
	Table  map[string]float64 `json:"table"`
	Parts  []sample           `json:"parts"`
}

const sampleYAML = "Title: 007\nsize: 1,5 cm\ncount: '3'\non: yes\nparts:\n - &a {point: [1, 2], table: {x: 1}}\n - {<<: *a, count: 2}\n"

func TestDecode(t *testing.T) {
	part := sample{Point: [2]float64{1, 2}, Table: map[string]float64{"x": 1}}
	want := sample{Name: "007", SizeMM: 15, Count: 3, On: new(true), Parts: []sample{part, part}}
	want.Parts[1].Count = 2
	var got sample
	if err := Decode("f.yaml", []byte(sampleYAML), &got); err != nil || !cmp.Equal(got, want) {
		t.Errorf("%v: %s", err, cmp.Diff(want, got))
	}
}

func TestBadDocumentsNameThePlaceAndTheCause(t *testing.T) {
	laughs := "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n"
	for i := range 12 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 8))
	}
	for text, want := range map[string]string{
		" \n":                                   "the file is empty",
		"name: a\nsizes: 3":                     `did you mean "size"`,
		"size: 1\nsize: 2":                      "line 2, size: the key is given twice",
		"name: a\nsize: .nan":                   "line 2, size",
		"name: a\ncount: 1.5":                   "line 2, count",
		"parts:\n - {}\n - {point: [1]}":        "line 3, part 2, point",
		"parts:\n\t- {}":                        "line 2: not valid YAML: indent with spaces",
		"name: a\n---\nname: b":                 "second document",
		"parts: &a [{parts: *a}]":               "nested deeper",
		laughs:                                  "aliases expanded",
		strings.Repeat("[", 1e5):                "not valid YAML",
		strings.Repeat("#", MaxDocumentBytes+1): "larger than the limit of 2 MiB",
	} {
		err := Decode("f.yaml", []byte(text), new(sample))
		if wantError(t, err, want); !Is(err) {
			t.Errorf("%.20q: %v does not blame the input", text, err)
		}
	}
}

func TestReadFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if _, err := ReadFile(path, 4); !Is(err) || strings.Count(err.Error(), path) != 1 {
		t.Errorf("a missing file gives %v", err)
	}
	if err := os.WriteFile(path, []byte("1234"), 0o600); err != nil {
		t.Fatal(err)
	}
	if data, err := ReadFile(path, 4); string(data) != "1234" {
		t.Errorf("got %q, %v", data, err)
	}
	_, err := ReadFile(path, 3)
	wantError(t, err, "larger than the limit")
}

func TestArchivesThatWouldNotFitAreRefused(t *testing.T) {
	packed := func(files int, size int) *bytes.Reader {
		var b bytes.Buffer
		archive := zip.NewWriter(&b)
		for i := range files {
			w, _ := archive.Create(strconv.Itoa(i) + strings.Repeat("x", 60000*min(i, 1)))
			_, _ = w.Write(make([]byte, size))
		}
		_ = archive.Close()
		return bytes.NewReader(b.Bytes())
	}
	long, large := packed(200, 0), packed(1, 8<<20)
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(150 << 20))
	_, err := OpenZip(long, long.Size())
	wantError(t, err, "list of files is longer")
	archive, err := OpenZip(large, large.Size())
	if err != nil {
		t.Fatal(err)
	}
	_, err = ReadFS("a.zip/0", archive, "0", 1<<30)
	wantError(t, err, "a.zip/0: this needs at least 168 MB")
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(sampleYAML))
	f.Add([]byte("\xff\xfe{\x00}\x00"))
	f.Add([]byte(`{"name": "\ud83d\ude00", "parts": [{"size": "3 mm", "on": null}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var s sample
		if err := Decode("f.yaml", data, &s); err != nil && (!Is(err) || strings.Contains(err.Error(), "\n")) {
			t.Errorf("the error is not one line that blames the input: %q", err)
		} else if !utf8.ValidString(s.Name) || s.SizeMM-s.SizeMM != 0 {
			t.Errorf("decoded %+v", s)
		}
	})
}
