package dataset

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/suyashkumar/dicom"
	"github.com/suyashkumar/dicom/pkg/tag"

	"github.com/imrt-planner/imrt-planner/internal/input"
)

// largest is beyond every length, angle, count and scale in a sound file. Refusing
// what passes it keeps all later arithmetic finite.
const largest = 1e12

// Set holds the attributes of a file, or of an item in it. An empty attribute counts
// as absent. One that is wrong reads as zero, and Err reports the first of those in
// the file. It is not safe for concurrent use.
type Set struct {
	elements []*dicom.Element
	failure  *error
}

// Name returns a tag's keyword, or its number if it has none.
func Name(t tag.Tag) string {
	if info, err := tag.Find(t); err == nil && info.Keyword != "" {
		return info.Keyword
	}
	return t.String()
}

// Err returns the first fault that was met in the file's attributes.
func (s Set) Err() error { return *s.failure }

// Failf records a fault in an attribute, unless there is one already.
func (s Set) Failf(t tag.Tag, format string, args ...any) {
	if *s.failure == nil {
		*s.failure = fmt.Errorf("%s %s", Name(t), fmt.Sprintf(format, args...))
	}
}

func (s Set) value(t tag.Tag) any {
	for _, e := range s.elements {
		if e.Tag == t {
			return e.Value.GetValue()
		}
	}
	return nil
}

// Has reports whether an attribute has a value.
func (s Set) Has(t tag.Tag) bool {
	switch v := s.value(t).(type) {
	case []int:
		return len(v) > 0
	case []float64:
		return len(v) > 0
	case []*dicom.SequenceItemValue:
		return len(v) > 0
	}
	return s.Text(t) != ""
}

// Require records a fault if an attribute is absent. It may be empty.
func (s Set) Require(t tag.Tag) {
	if s.value(t) == nil {
		s.Failf(t, "is missing; the file may be cut short")
	}
}

// Text returns an attribute's text, with backslashes between its values.
func (s Set) Text(t tag.Tag) string {
	var text string
	switch v := s.value(t).(type) {
	case []string:
		text = strings.Join(v, `\`)
	case []byte:
		text = string(v)
	}
	return strings.ToValidUTF8(strings.Trim(text, " \x00"), "?")
}

// Code returns a defined term, in capitals.
func (s Set) Code(t tag.Tag) string { return strings.ToUpper(s.Text(t)) }

// Items returns the items of a sequence. Given several tags, it returns the items of
// the last sequence in all the items of the one before.
func (s Set) Items(path ...tag.Tag) []Set {
	if len(path) == 0 {
		return []Set{s}
	}
	var sets []Set
	items, _ := s.value(path[0]).([]*dicom.SequenceItemValue)
	for _, item := range items {
		elements, _ := item.GetValue().([]*dicom.Element)
		sets = append(sets, Set{elements, s.failure}.Items(path[1:]...)...)
	}
	return sets
}

// Texts returns the last attribute of a path from every item that the rest leads to.
func (s Set) Texts(path ...tag.Tag) []string {
	var texts []string
	for _, item := range s.Items(path[:len(path)-1]...) {
		if text := item.Text(path[len(path)-1]); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// Numbers returns the values of an attribute, if it has any.
func (s Set) Numbers(t tag.Tag) []float64 {
	var numbers []float64
	switch v := s.value(t).(type) {
	case []int:
		for _, n := range v {
			numbers = append(numbers, float64(n))
		}
	case []float64:
		numbers = v
	default:
		numbers = s.decimals(t)
	}
	for _, n := range numbers {
		if !(math.Abs(n) <= largest) {
			s.Failf(t, "holds %g, which is out of range", n)
			return nil
		}
	}
	return numbers
}

func (s Set) decimals(t tag.Tag) []float64 {
	text := strings.TrimRight(s.Text(t), `\ `)
	if text == "" {
		return nil
	}
	numbers := make([]float64, 0, strings.Count(text, `\`)+1)
	for field := range strings.SplitSeq(text, `\`) {
		// DICOM never groups digits, so a comma is a decimal point from a writer's locale.
		n, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(field), ",", ".", 1), 64)
		if err != nil {
			s.Failf(t, "holds %s, which is not a number", input.Quote(field))
			return nil
		}
		numbers = append(numbers, n)
	}
	return numbers
}

// Vector returns an attribute that must have n values.
func (s Set) Vector(t tag.Tag, n int) []float64 {
	numbers := s.Numbers(t)
	switch len(numbers) {
	case n:
		return numbers
	case 0:
		s.Failf(t, "is missing or empty")
	default:
		s.Failf(t, "has %d values, not %d", len(numbers), n)
	}
	return make([]float64, n)
}

// Number returns an attribute that must have one value.
func (s Set) Number(t tag.Tag) float64 { return s.Vector(t, 1)[0] }

// NumberOr returns an attribute's one value, or a default if it is absent.
func (s Set) NumberOr(t tag.Tag, absent float64) float64 {
	if !s.Has(t) {
		return absent
	}
	return s.Number(t)
}

// Int returns an attribute that must be one whole number.
func (s Set) Int(t tag.Tag) int {
	n := s.Number(t)
	if n != math.Trunc(n) || math.Abs(n) > math.MaxInt32 {
		s.Failf(t, "is %g, not a whole number of 32 bits", n)
		return 0
	}
	return int(n)
}

// IntOr returns an attribute's one whole number, or a default if it is absent.
func (s Set) IntOr(t tag.Tag, absent int) int {
	if !s.Has(t) {
		return absent
	}
	return s.Int(t)
}
