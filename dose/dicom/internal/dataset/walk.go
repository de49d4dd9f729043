package dataset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/suyashkumar/dicom/pkg/tag"
)

const (
	undefined = 0xffffffff  // The length of what ends at a delimiter.
	unbounded = math.MaxInt // The end of what only the end of the file bounds.

	// longestText is the longest value that the parser splits. A longer one goes to it
	// as bytes, which takes far less memory.
	longestText = 256
)

var errCutShort = errors.New("the file is cut short")

// vrKind says how the values of a value representation are laid out.
type vrKind struct {
	long    bool // The length has 32 bits.
	text    bool
	charset bool // The text is in the specific character set.
	width   int  // The bytes in a number, for the kinds of number that are kept.
}

var vrKinds = func() map[string]vrKind {
	kinds := make(map[string]vrKind)
	for names, kind := range map[string]vrKind{
		"AE AS CS DA DS DT IS TM UI":       {text: true},
		"LO LT PN SH ST":                   {text: true, charset: true},
		"US SS":                            {width: 2},
		"UL SL FL":                         {width: 4},
		"FD":                               {width: 8},
		"AT":                               {},
		"OB OD OF OL OV OW SQ SV UN UR UV": {long: true},
		"UC UT":                            {long: true, text: true, charset: true},
	} {
		for _, name := range strings.Fields(names) {
			kinds[name] = kind
		}
	}
	return kinds
}()

func isVR(data []byte) bool {
	_, ok := vrKinds[string(data[:2])]
	return ok
}

// syntax says how the elements of a data set are encoded.
type syntax struct {
	order    binary.ByteOrder
	explicit bool
	charset  *charset
}

// syntaxOf tells the syntax from the 8 bytes that begin a data set.
func syntaxOf(data []byte) syntax {
	s := syntax{order: binary.LittleEndian}
	if !isVR(data[4:]) {
		return s
	}
	if data[0] == 0 && data[1] == 0x08 {
		s.order = binary.BigEndian
	}
	// An implicit length can look like a VR, but hardly like the right one.
	info, err := tag.Find(s.tag(data))
	vr := string(data[4:6])
	s.explicit = err != nil || vr == "UN" || slices.Contains(info.VRs, vr)
	return s
}

func (s syntax) tag(data []byte) tag.Tag {
	return tag.Tag{Group: s.order.Uint16(data), Element: s.order.Uint16(data[2:])}
}

// element is the header of an attribute, an item or a delimiter.
type element struct {
	tag    tag.Tag
	vr     string // Empty where the file does not say.
	length uint32
}

// walker checks the structure of a file, and copies the attributes that are kept.
// Its methods take the end of the enclosing value, which nothing may pass.
type walker struct {
	source
	at        int
	lastGroup uint16
	clean     []byte
	elements  int
	depth     int
}

func (w *walker) take(n, end int) ([]byte, error) {
	if n > end-w.at {
		return nil, errors.New("a length reaches beyond the sequence or item that holds it")
	}
	// A false length must not be allocated, so the data grows only while there is more.
	for len(w.data)-w.at < n {
		if !w.load(len(w.data) + 1) {
			return nil, errCutShort
		}
	}
	w.at += n
	return w.data[w.at-n : w.at], nil
}

func (w *walker) header(s syntax, end int) (element, error) {
	if w.elements++; w.elements > maxElements {
		return element{}, fmt.Errorf("the file passes the limit of %d attributes and items", maxElements)
	}
	b, err := w.take(8, end)
	if err != nil {
		return element{}, err
	}
	e := element{tag: s.tag(b), length: s.order.Uint32(b[4:])}
	if !s.explicit || e.tag.Group == tag.Item.Group {
		return e, nil
	}
	e.vr, e.length = string(b[4:6]), uint32(s.order.Uint16(b[6:]))
	kind, ok := vrKinds[e.vr]
	if !ok {
		return e, fmt.Errorf("%s: the file is damaged: %q is no value representation", Name(e.tag), e.vr)
	}
	if kind.long {
		if b, err = w.take(4, end); err != nil {
			return e, err
		}
		e.length = s.order.Uint32(b)
	}
	return e, nil
}

func (w *walker) value(e element, end int) ([]byte, error) {
	return w.take(int(min(e.length, math.MaxInt32)), end)
}

// topLevel walks the file's own attributes, as far as the pixels or the last group that is wanted.
func (w *walker) topLevel(f *File, s syntax) error {
	for w.load(w.at+1) && !w.atPadding() {
		if w.load(w.at+2) && s.order.Uint16(w.data[w.at:]) > w.lastGroup {
			break
		}
		e, err := w.header(s, unbounded)
		if err != nil {
			return err
		}
		switch {
		case e.tag != tag.PixelData:
			err = w.attribute(e, &s, unbounded)
		case e.length == undefined:
			f.Fragments, err = w.fragments(s, unbounded)
		default:
			f.Pixels, err = w.value(e, unbounded)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", Name(e.tag), err)
		}
		if e.tag == tag.PixelData {
			break
		}
	}
	return nil
}

// atPadding reports whether what follows is the filling that some media and transfers add.
func (w *walker) atPadding() bool {
	w.load(w.at + 8)
	next := w.data[w.at:min(len(w.data), w.at+8)]
	return len(bytes.Trim(next, "\x00\r\n")) == 0
}

// attribute walks a value, and copies it if the dictionary knows it.
func (w *walker) attribute(e element, s *syntax, end int) error {
	if e.tag.Group == tag.Item.Group {
		return errors.New("the file is damaged: an item or a delimiter is out of place")
	}
	info, err := tag.Find(e.tag)
	known := err == nil && e.tag.Group%2 == 0 && e.tag.Group > 0x0002 && e.tag.Element != 0 && e.tag != tag.PixelData
	vr, inner := e.vr, *s
	if e.vr == "UN" {
		inner.order, inner.explicit = binary.LittleEndian, false
	}
	if known && (vr == "" || vr == "UN") {
		vr = info.VRs[0]
	}
	switch {
	case e.length == undefined && (e.tag == tag.PixelData || vr == "OB" || vr == "OW"):
		_, err := w.fragments(inner, end)
		return err
	case known && vr == "SQ":
		return w.sequence(e, inner, end)
	case e.length == undefined:
		kept := len(w.clean)
		err := w.sequence(e, inner, end)
		w.clean = w.clean[:kept]
		return err
	}
	value, err := w.value(e, end)
	switch {
	case err != nil || !known:
		return err
	case e.tag == tag.SpecificCharacterSet:
		s.charset = parseCharset(string(value))
		return nil
	}
	return w.keep(e.tag, vr, value, inner)
}

// keep copies a value of text or numbers, and drops any other.
func (w *walker) keep(t tag.Tag, vr string, value []byte, s syntax) error {
	if size := len(w.clean) + len(value); size > cap(w.clean) {
		if err := Affordable(2 * size); err != nil {
			return err
		}
	}
	switch kind := vrKinds[vr]; {
	case kind.text:
		if value = bytes.TrimRight(value, " \x00"); kind.charset {
			value = s.charset.decode(value[:min(len(value), longestText*4)])
		}
		if kind.long || len(value) > longestText {
			vr = "UN"
		}
		w.begin(t, vr, len(value))
		w.clean = append(w.clean, value...)
	case kind.width > 0 && len(value)%kind.width == 0 && len(value) <= longestText:
		w.begin(t, vr, len(value))
		for number := range slices.Chunk(value, kind.width) {
			if w.clean = append(w.clean, number...); s.order == binary.BigEndian {
				slices.Reverse(w.clean[len(w.clean)-kind.width:])
			}
		}
	}
	return nil
}

// begin writes an element's header to the clean copy, and returns where its value starts.
func (w *walker) begin(t tag.Tag, vr string, length int) int {
	le := binary.LittleEndian
	w.clean = append(le.AppendUint16(le.AppendUint16(w.clean, t.Group), t.Element), vr...)
	switch {
	case vr == "":
		w.clean = le.AppendUint32(w.clean, uint32(length))
	case vrKinds[vr].long:
		w.clean = le.AppendUint32(append(w.clean, 0, 0), uint32(length))
	default:
		w.clean = le.AppendUint16(w.clean, uint16(length))
	}
	return len(w.clean)
}

// nested walks the elements in a sequence or an item, up to its length or its delimiter.
func (w *walker) nested(parent element, vr string, delimiter tag.Tag, s *syntax, end int, visit func(e element, end int) error) error {
	if parent.length != undefined {
		start := w.at
		if _, err := w.value(parent, end); err != nil {
			return err
		}
		w.at, end = start, w.at
	}
	start := w.begin(parent.tag, vr, 0)
	for parent.length == undefined || w.at < end {
		e, err := w.header(*s, end)
		if err != nil {
			return err
		}
		if e.tag != delimiter {
			if err := visit(e, end); err != nil {
				return err
			}
		} else if parent.length == undefined {
			break
		}
	}
	binary.LittleEndian.PutUint32(w.clean[start-4:], uint32(len(w.clean)-start))
	return nil
}

func (w *walker) sequence(parent element, s syntax, end int) error {
	if w.depth++; w.depth > maxDepth {
		return fmt.Errorf("sequences are nested more than %d deep", maxDepth)
	}
	defer func() { w.depth-- }()
	return w.nested(parent, "SQ", tag.SequenceDelimitationItem, &s, end, func(e element, end int) error {
		if e.tag != tag.Item {
			return fmt.Errorf("the file is damaged: a sequence holds %s in place of an item", Name(e.tag))
		}
		inner := s
		// Some writers put implicit items in explicit files, and explicit ones in a value of type UN.
		if w.load(w.at+8) && s.order == binary.LittleEndian {
			next := w.data[w.at:]
			inner.explicit = s.explicit && isVR(next[4:]) || parent.vr == "UN" && syntaxOf(next).explicit
		}
		return w.nested(e, "", tag.ItemDelimitationItem, &inner, end, func(e element, end int) error {
			return w.attribute(e, &inner, end)
		})
	})
}

// fragments walks compressed pixel data, and returns what follows its table of offsets.
func (w *walker) fragments(s syntax, end int) ([][]byte, error) {
	var items [][]byte
	for {
		e, err := w.header(s, end)
		switch {
		case err != nil:
			return nil, err
		case e.tag == tag.SequenceDelimitationItem:
			return items[min(1, len(items)):], nil
		case e.tag != tag.Item:
			return nil, fmt.Errorf("the file is damaged: %s stands among the compressed pixels", Name(e.tag))
		}
		item, err := w.value(e, end)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
}
