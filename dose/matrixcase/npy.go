package matrixcase

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	npyMagic       = "\x93NUMPY"
	maxHeaderBytes = 1 << 16
	blockLength    = 1 << 13 // Elements that are decoded at a time.
)

// array streams the elements of a NumPy array, which may be far larger than
// the matrix that is built from it. After an error its elements read as 0.
type array struct {
	ctx     context.Context
	name    string
	r       io.ReadCloser
	shape   []int64
	length  int64 // The product of shape.
	fortran bool  // The first index varies fastest.
	kind    byte  // As in NumPy: f, i, u, b, S or U.
	width   int   // Bytes in an element.
	swapped bool  // Big endian.

	left     int64 // Elements not yet decoded.
	raw      []byte
	buffer   []float64
	unserved []float64
	err      error
}

var (
	npyType  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([a-zA-Z])(\d{0,4})['"]`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\dL,\s]*)\)`)
)

// openArray reads the header of an array, and checks it against the size of its file.
func openArray(ctx context.Context, name string, r io.ReadCloser, size int64) (*array, error) {
	a := &array{ctx: ctx, name: name, r: r}
	header, err := readHeader(r, &size)
	if err == nil {
		err = a.parseHeader(header, size)
	}
	if err != nil {
		_ = r.Close()
		return nil, a.blame(err)
	}
	return a, nil
}

func (a *array) blame(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut short")
	}
	if a.name == "" {
		return err
	}
	return fmt.Errorf("array %q: %w", a.name, err)
}

// readHeader takes the bytes that it reads off size.
func readHeader(r io.Reader, size *int64) (string, error) {
	start := make([]byte, 12)
	if _, err := io.ReadFull(r, start[:10]); err != nil {
		return "", err
	}
	if !strings.HasPrefix(string(start), npyMagic) {
		return "", errors.New("this is not a NumPy file: write it with scipy.sparse.save_npz or numpy.save")
	}
	if *size -= 10; start[6] > 1 { // Later versions give the header's length in four bytes.
		if _, err := io.ReadFull(r, start[10:]); err != nil {
			return "", err
		}
		*size -= 2
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if length > maxHeaderBytes {
		return "", fmt.Errorf("its header of %d bytes is past the limit of %d", length, maxHeaderBytes)
	}
	header := make([]byte, length)
	*size -= int64(length)
	_, err := io.ReadFull(r, header)
	return string(header), err
}

func (a *array) parseHeader(header string, dataBytes int64) error {
	descr, order, shape := npyType.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return errors.New("its header does not describe an array of numbers")
	}
	a.swapped, a.kind, a.fortran = descr[1] == ">", descr[2][0], order[1] == "True"
	a.width, _ = strconv.Atoi(descr[3]) // Objects have no width.
	switch code := descr[2] + descr[3]; {
	case a.kind == 'O':
		return errors.New("it holds pickled objects: write a sparse matrix with scipy.sparse.save_npz, not numpy.save")
	case a.kind == 'U':
		a.width *= 4
	case a.kind != 'S' && !slices.Contains(strings.Fields("f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1"), code):
		return fmt.Errorf("its type %s is not supported: convert it to float32 or float64", code)
	}
	length := 1.0
	for side := range strings.FieldsFuncSeq(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, _ := strconv.ParseInt(side, 10, 64) // Too large a number reads as the largest.
		a.shape, length = append(a.shape, n), length*float64(n)
	}
	if !(length*float64(max(a.width, 1)) <= float64(dataBytes)) {
		return fmt.Errorf("the file is cut short: it declares %.0f values but holds %d bytes", length, dataBytes)
	}
	a.length, a.left = int64(length), int64(length)
	return nil
}

// text returns the array's one string.
func (a *array) text() string {
	raw := make([]byte, a.width)
	if _, err := io.ReadFull(a.r, raw); err != nil {
		a.err = a.blame(err)
	}
	return strings.ReplaceAll(string(raw), "\x00", "")
}

// block returns the next elements, or none at the end or after an error.
func (a *array) block() []float64 { return a.decode(a.rawBlock()) }

// rawBlock is block before decoding, in little-endian bytes.
func (a *array) rawBlock() []byte {
	n := int(min(a.left, blockLength))
	if a.err == nil && (a.kind == 'S' || a.kind == 'U') {
		a.err = a.blame(errors.New("it holds text, not numbers"))
	}
	if a.err == nil {
		a.err = a.ctx.Err()
	}
	if n == 0 || a.err != nil {
		return nil
	}
	if a.raw == nil {
		a.raw, a.buffer = make([]byte, n*a.width), make([]float64, n)
	}
	raw := a.raw[:n*a.width]
	_, err := io.ReadFull(a.r, raw)
	if a.left -= int64(n); err == nil && a.left == 0 {
		_, err = io.CopyN(io.Discard, a.r, 1) // An archive compares its checksum at the end.
		if errors.Is(err, io.EOF) {
			err = nil
		}
	}
	if err != nil {
		a.err = a.blame(err)
		return nil
	}
	if a.swapped {
		for element := range slices.Chunk(raw, a.width) {
			slices.Reverse(element)
		}
	}
	return raw
}

func (a *array) decode(raw []byte) []float64 {
	if len(raw) == 0 {
		return nil
	}
	dst, le := a.buffer[:len(raw)/a.width], binary.LittleEndian
	switch {
	case a.kind == 'f' && a.width == 4:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(le.Uint32(raw[4*i:])))
		}
	case a.kind == 'f' && a.width == 8:
		for i := range dst {
			dst[i] = math.Float64frombits(le.Uint64(raw[8*i:]))
		}
	case a.kind == 'f':
		for i := range dst {
			dst[i] = halfToFloat(le.Uint16(raw[2*i:]))
		}
	case a.kind == 'i' && a.width == 4:
		for i := range dst {
			dst[i] = float64(int32(le.Uint32(raw[4*i:])))
		}
	default:
		for i := range dst {
			var padded [8]byte
			copy(padded[8-a.width:], raw[i*a.width:])
			if bits, spare := le.Uint64(padded[:]), 64-8*a.width; a.kind == 'i' {
				dst[i] = float64(int64(bits) >> spare)
			} else {
				dst[i] = float64(bits >> spare)
			}
		}
	}
	return dst
}

// readValues fills dst with all the elements. The usual type takes no detour through float64.
func (a *array) readValues(dst []float32) {
	for raw := a.rawBlock(); len(raw) > 0; raw = a.rawBlock() {
		part := dst[:len(raw)/a.width]
		if dst = dst[len(part):]; a.kind == 'f' && a.width == 4 {
			for i := range part {
				part[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i : 4*i+4]))
			}
			continue
		}
		for i, x := range a.decode(raw) {
			part[i] = float32(x)
		}
	}
}

// readColumns is readValues for indices below a limit. It stops at the first that is
// not, and returns its place and value. The place is -1 if there is none.
func (a *array) readColumns(dst []uint16, limit int) (place int, value float64) {
	for raw, at := a.rawBlock(), 0; len(raw) > 0; raw = a.rawBlock() {
		part := dst[at : at+len(raw)/a.width]
		if a.kind != 'i' || a.width != 4 || narrow(part, raw) >= uint32(limit) {
			for i, x := range a.decode(raw) {
				if part[i] = uint16(x); !(x >= 0 && x < float64(limit)) || float64(part[i]) != x {
					return at + i, x
				}
			}
		}
		at += len(part)
	}
	return -1, 0
}

// narrow copies 32-bit integers, and returns the largest, read without a sign.
func narrow(dst []uint16, raw []byte) (largest uint32) {
	for i := range dst {
		x := binary.LittleEndian.Uint32(raw[4*i : 4*i+4])
		dst[i], largest = uint16(x), max(largest, x)
	}
	return largest
}

func halfToFloat(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return sign * math.Inf(1) * max(0, 1-fraction) // NaN unless the fraction is 0.
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// next returns the next element.
func (a *array) next() float64 {
	if len(a.unserved) == 0 {
		if a.unserved = a.block(); len(a.unserved) == 0 {
			return 0
		}
	}
	x := a.unserved[0]
	a.unserved = a.unserved[1:]
	return x
}

// writeHeader starts an array of the given NumPy type and shape.
func writeHeader(w io.Writer, descr, shape string) error {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, shape)
	header += strings.Repeat(" ", 63-(10+len(header))%64) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(header)))
	_, err := w.Write(append(start, header...))
	return err
}
