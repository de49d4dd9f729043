package dicom_test

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/suyashkumar/dicom/pkg/tag"
	"github.com/suyashkumar/dicom/pkg/uid"
)

// attributes is a data set for the encoder below, which shares nothing with the reader or
// the writer. A value is a string, a number, a list of numbers, attributes or a list of
// them, pixels as []uint16 or []uint32, or verbatim.
type attributes map[tag.Tag]any

// verbatim is a value that is written as it stands.
type verbatim struct {
	vr     string
	length uint32 // Zero for that of data.
	data   []byte
}

const undefinedLength = 0xffffffff

// form is a way to store a data set. The zero value is explicit little endian.
type form struct {
	implicit, bigEndian, deflated     bool
	undefined                         bool // Sequences and items end at delimiters.
	unknown                           bool // Sequences and decimal strings have the type UN.
	noPreamble, noMeta, noGroupLength bool
	syntax                            string // What the file says that it is, if not the truth.
	number                            string // The format of decimal strings.
	compress                          func(pixels []uint16, columns int) []byte
	fragmentBytes                     int
}

func (f form) order() binary.AppendByteOrder {
	if f.bigEndian {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func (f form) file(set attributes) []byte {
	body := f.elements(set)
	syntax := uid.ExplicitVRLittleEndian
	switch {
	case f.syntax != "":
		syntax = f.syntax
	case f.implicit:
		syntax = uid.ImplicitVRLittleEndian
	case f.bigEndian:
		syntax = uid.ExplicitVRBigEndian
	case f.deflated:
		syntax, body = uid.DeflatedExplicitVRLittleEndian, deflate(body)
	}
	if f.noMeta {
		return body
	}
	meta := form{}.elements(attributes{tag.TransferSyntaxUID: syntax})
	if !f.noGroupLength {
		meta = append(binary.LittleEndian.AppendUint32([]byte("\x02\x00\x00\x00UL\x04\x00"), uint32(len(meta))), meta...)
	}
	if !f.noPreamble {
		meta = slices.Concat(make([]byte, 128), []byte("DICM"), meta)
	}
	return append(meta, body...)
}

func deflate(data []byte) []byte {
	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.BestSpeed)
	_, _ = w.Write(data)
	w.Close()
	return packed.Bytes()
}

func (f form) elements(set attributes) (data []byte) {
	for _, t := range slices.SortedFunc(maps.Keys(set), tag.Tag.Compare) {
		vr := "LO"
		if info, err := tag.Find(t); err == nil {
			vr = info.VRs[0]
		}
		data = append(data, f.element(t, f.value(vr, set[t], set))...)
	}
	return data
}

func (f form) element(t tag.Tag, v verbatim) []byte {
	o := f.order()
	if v.length == 0 {
		v.length = uint32(len(v.data))
	}
	header := o.AppendUint16(o.AppendUint16(nil, t.Group), t.Element)
	switch {
	case f.implicit || v.vr == "":
		header = o.AppendUint32(header, v.length)
	case strings.Contains("OB OW SQ UN UV UT", v.vr):
		header = o.AppendUint32(append(header, v.vr+"\x00\x00"...), v.length)
	case v.length > math.MaxUint16:
		header = o.AppendUint32(append(header, "UN\x00\x00"...), v.length)
	default:
		header = o.AppendUint16(append(header, v.vr...), uint16(v.length))
	}
	return append(header, v.data...)
}

func (f form) value(vr string, value any, set attributes) verbatim {
	switch v := value.(type) {
	case verbatim:
		return v
	case string:
		if len(v)%2 == 1 {
			v += map[bool]string{true: "\x00", false: " "}[vr == "UI"]
		}
		if f.unknown && vr == "DS" {
			vr = "UN"
		}
		return verbatim{vr: vr, data: []byte(v)}
	case int:
		if vr == "US" {
			return verbatim{vr: vr, data: f.order().AppendUint16(nil, uint16(v))}
		}
		return f.value(vr, fmt.Sprint(v), set)
	case float64:
		return f.value(vr, []float64{v}, set)
	case []float64:
		texts := make([]string, len(v))
		for i, x := range v {
			if texts[i] = fmt.Sprintf("%.9g", x); f.number != "" && vr == "DS" {
				texts[i] = fmt.Sprintf(f.number, x)
			}
		}
		return f.value(vr, strings.Join(texts, `\`), set)
	case attributes:
		return f.sequence([]attributes{v})
	case []attributes:
		return f.sequence(v)
	case []uint16:
		if f.compress != nil {
			return f.encapsulated(v, set[tag.Columns].(int), set[tag.Rows].(int))
		}
	}
	data, err := binary.Append(nil, f.order().(binary.ByteOrder), value)
	if err != nil {
		panic(err)
	}
	return verbatim{vr: "OW", data: data}
}

func (f form) sequence(items []attributes) verbatim {
	list := verbatim{vr: "SQ"}
	if f.unknown {
		list.vr, f.implicit, f.bigEndian = "UN", true, false
	}
	for _, item := range items {
		list.data = append(list.data, f.element(tag.Item, f.delimited(verbatim{data: f.elements(item)}, tag.ItemDelimitationItem))...)
	}
	return f.delimited(list, tag.SequenceDelimitationItem)
}

func (f form) delimited(v verbatim, delimiter tag.Tag) verbatim {
	if f.undefined {
		v.length, v.data = undefinedLength, append(v.data, f.element(delimiter, verbatim{})...)
	}
	return v
}

func (f form) encapsulated(pixels []uint16, columns, rows int) verbatim {
	data := f.element(tag.Item, verbatim{})
	for frame := range slices.Chunk(pixels, columns*rows) {
		packed := f.compress(frame, columns)
		packed = append(packed, make([]byte, len(packed)%2)...)
		size := len(packed)
		if f.fragmentBytes > 0 {
			size = f.fragmentBytes
		}
		for fragment := range slices.Chunk(packed, size) {
			data = append(data, f.element(tag.Item, verbatim{data: fragment})...)
		}
	}
	return verbatim{"OB", undefinedLength, append(data, f.element(tag.SequenceDelimitationItem, verbatim{})...)}
}

var runLength = form{syntax: "1.2.840.10008.1.2.5", compress: func(pixels []uint16, columns int) []byte {
	frame := make([]byte, 64)
	frame[0] = 2
	for segment, shift := range []int{8, 0} {
		binary.LittleEndian.PutUint32(frame[4+4*segment:], uint32(len(frame)))
		for run := range slices.Chunk(pixels, min(columns, 7)) {
			var literal []byte
			for _, p := range run {
				literal = append(literal, byte(p>>shift))
			}
			if len(run) > 1 && bytes.Count(literal, literal[:1]) == len(run) {
				frame = append(frame, byte(1-len(run)), literal[0])
			} else {
				frame = append(append(frame, byte(len(run)-1)), literal...)
			}
		}
	}
	return frame
}}

// losslessJPEG restarts after some rows, unless that number is 0. Its code for a size is that size in 5 bits.
func losslessJPEG(predictor, restartRows int) form {
	return form{syntax: "1.2.840.10008.1.2.4.57", compress: func(pixels []uint16, columns int) []byte {
		rows, interval := len(pixels)/columns, restartRows*columns
		out := []byte{0xff, 0xd8, 0xff, 0xc3, 0, 11, 16, byte(rows >> 8), byte(rows), byte(columns >> 8), byte(columns), 1, 1, 0x11, 0}
		out = append(out, 0xff, 0xc4, 0, 36, 0, 0, 0, 0, 0, 17, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
		for size := range byte(17) {
			out = append(out, size)
		}
		out = append(out, 0xff, 0xdd, 0, 4, byte(interval>>8), byte(interval), 0xff, 0xda, 0, 8, 1, 1, 0, byte(predictor), 0, 0)
		if interval == 0 {
			interval = len(pixels)
		}
		for n := 0; n < len(pixels); n += interval {
			if n > 0 {
				out = append(out, 0xff, 0xd0+byte(n/interval-1)%8)
			}
			out = append(out, entropyCoded(pixels[n:min(n+interval, len(pixels))], columns, predictor)...)
		}
		return append(out, 0xff, 0xd9)
	}}
}

func entropyCoded(pixels []uint16, columns, predictor int) (out []byte) {
	var pending uint64
	var count int
	put := func(value, n int) {
		for pending, count = pending<<n|uint64(value&(1<<n-1)), count+n; count >= 8; count -= 8 {
			if out = append(out, byte(pending>>(count-8))); out[len(out)-1] == 0xff {
				out = append(out, 0)
			}
		}
	}
	for i, p := range pixels {
		predicted := 1 << 15
		switch {
		case i >= columns && i%columns > 0:
			a, b, c := int(pixels[i-1]), int(pixels[i-columns]), int(pixels[i-columns-1])
			predicted = []int{a, b, c, a + b - c, a + (b-c)>>1, b + (a-c)>>1, (a + b) / 2}[predictor-1]
		case i >= columns:
			predicted = int(pixels[i-columns])
		case i > 0:
			predicted = int(pixels[i-1])
		}
		difference := int(int16(int(p) - predicted))
		size := bits.Len(uint(max(difference, -difference)))
		if put(size, 5); difference < 0 {
			difference--
		}
		put(difference, size%16)
	}
	put(-1, (8-count)%8)
	return out
}
