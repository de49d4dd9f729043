package matrad

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"unicode/utf16"
)

// numbers is the data of an element, in the type that the file stores. MATLAB
// stores doubles that are whole as the smallest integers that hold them.
type numbers struct {
	kind  uint32
	width int
	data  []byte
	order binary.ByteOrder
}

var widths = map[uint32]int{
	miInt8: 1, miUint8: 1, miUTF8: 1, miInt16: 2, miUint16: 2, miUTF16: 2,
	miInt32: 4, miUint32: 4, miSingle: 4, miUTF32: 4, miDouble: 8, miInt64: 8, miUint64: 8,
}

func newNumbers(kind uint32, data []byte, order binary.ByteOrder) (numbers, error) {
	if widths[kind] == 0 {
		return numbers{}, errCutShort
	}
	return numbers{kind, widths[kind], data, order}, nil
}

func (n numbers) len() int { return len(n.data) / max(n.width, 1) }

func (n numbers) at(i int) float64 {
	b := n.data[i*n.width:]
	switch n.kind {
	case miDouble:
		return math.Float64frombits(n.order.Uint64(b))
	case miSingle:
		return float64(math.Float32frombits(n.order.Uint32(b)))
	case miInt8:
		return float64(int8(b[0]))
	case miInt16:
		return float64(int16(n.order.Uint16(b)))
	case miInt32:
		return float64(int32(n.order.Uint32(b)))
	case miInt64:
		return float64(int64(n.order.Uint64(b)))
	case miUint16, miUTF16:
		return float64(n.order.Uint16(b))
	case miUint32, miUTF32:
		return float64(n.order.Uint32(b))
	case miUint64:
		return float64(n.order.Uint64(b))
	default:
		return float64(b[0])
	}
}

// text decodes an element of characters.
func (n numbers) text() string {
	if n.width == 1 {
		return strings.ToValidUTF8(string(n.data), "\ufffd")
	}
	var units []uint16
	for i := range n.len() {
		if c := rune(n.at(i)); c <= 0xffff {
			units = append(units, uint16(c))
		} else {
			units = utf16.AppendRune(units, c)
		}
	}
	return string(utf16.Decode(units))
}

// value is a MATLAB array. A nil value is empty, and so is every part of it.
type value struct {
	name         string // Of a variable.
	class        int
	dims         []int
	numbers      numbers  // Column by column.
	rows, starts numbers  // Of a sparse matrix: each entry's row, and each column's first entry.
	fields       []string // Of a struct.
	items        []*value // The cells, or the fields of one struct after another.
}

// unwrap returns the first cell of a cell array, and any other value as it is.
// matRad wraps what may vary between CT phases in cells, and once did not.
func (v *value) unwrap() *value {
	if v != nil && v.class == classCell {
		if len(v.items) == 0 {
			return nil
		}
		return v.items[0].unwrap()
	}
	return v
}

// get follows a path of fields, such as "resolution.x", through the first struct of each array.
func (v *value) get(path string) *value {
	for field := range strings.SplitSeq(path, ".") {
		if v = v.unwrap(); v == nil {
			return nil
		}
		i := slices.Index(v.fields, field)
		if i < 0 || i >= len(v.items) {
			return nil
		}
		v = v.items[i]
	}
	return v
}

// list returns the cells of a cell array or the structs of a struct array. Any
// other value that is not empty is a list of one.
func (v *value) list() []*value {
	switch {
	case v == nil || slices.Contains(v.dims, 0):
		return nil
	case v.class == classCell:
		return v.items
	case len(v.fields) == 0:
		return []*value{v}
	}
	var structs []*value
	for items := range slices.Chunk(v.items, len(v.fields)) {
		structs = append(structs, &value{class: classStruct, dims: []int{1, 1}, fields: v.fields, items: items})
	}
	return structs
}

// size returns the length along an axis.
func (v *value) size(axis int) int {
	switch {
	case v == nil:
		return 0
	case axis < len(v.dims):
		return v.dims[axis]
	}
	return 1
}

// dense returns the numbers of a full numeric array.
func (v *value) dense() numbers {
	if v = v.unwrap(); v == nil || v.class < classDouble {
		return numbers{}
	}
	return v.numbers
}

// maxFloats is the longest that a list of angles, positions or parameters can be.
const maxFloats = 1 << 17

// floats returns the numbers of a short array, or of a cell array of single numbers.
func (v *value) floats() (values []float64) {
	if v != nil && v.class == classCell {
		for _, item := range v.items {
			values = append(values, item.number(math.NaN()))
		}
		return values
	}
	n := v.dense()
	for i := range min(n.len(), maxFloats) {
		values = append(values, n.at(i))
	}
	return values
}

// number returns the first number, or absent if there is none.
func (v *value) number(absent float64) float64 {
	if n := v.dense(); n.len() > 0 {
		return n.at(0)
	}
	return absent
}

// maxTextBytes is the most that is read of a name.
const maxTextBytes = 1024

func (v *value) text() string {
	if v = v.unwrap(); v == nil || v.class != classChar {
		return ""
	}
	n := v.numbers
	n.data = n.data[:min(len(n.data), maxTextBytes)]
	return strings.Trim(n.text(), " \t\r\n\x00")
}
