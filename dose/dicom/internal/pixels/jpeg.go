package pixels

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// The markers of ITU-T T.81, each of which follows a byte 0xff.
const (
	markerLossless = 0xc3
	markerHuffman  = 0xc4
	markerRestart  = 0xd0 // The first of eight.
	markerStart    = 0xd8
	markerScan     = 0xda
	markerInterval = 0xdd
)

var errBadSegment = errors.New("a JPEG marker segment is malformed")

// jpegFrame is what the marker segments say about a lossless JPEG image.
type jpegFrame struct {
	precision, rows, columns int
	tables                   [4]*huffman
	restartInterval          int // In samples. Zero for no restarts.
}

// expandJPEG decodes the lossless process of ITU-T T.81 annex H, with Huffman codes and one component.
func expandJPEG(dst, src []byte, im *Image) error {
	if len(src) < 2 || src[0] != 0xff || src[1] != markerStart {
		return errors.New("they are no JPEG stream")
	}
	var f jpegFrame
	for src = src[2:]; len(src) >= 4 && src[0] == 0xff; {
		marker, end := src[1], 2+int(binary.BigEndian.Uint16(src[2:]))
		if marker == 0xff {
			src = src[1:]
			continue
		}
		if end < 4 || end > len(src) {
			break
		}
		if marker == markerScan {
			return f.scan(dst, src[4:end], src[end:], im)
		}
		if err := f.segment(marker, src[4:end]); err != nil {
			return err
		}
		src = src[end:]
	}
	return errBadSegment
}

func (f *jpegFrame) segment(marker byte, body []byte) error {
	switch {
	case marker == markerHuffman:
		for len(body) > 0 {
			table, size := newHuffman(body[1:])
			if table == nil {
				return errBadSegment
			}
			if body[0] < byte(len(f.tables)) {
				f.tables[body[0]] = table
			}
			body = body[1+size:]
		}
	case marker == markerLossless:
		if len(body) != 9 || body[5] != 1 {
			return errBadSegment
		}
		f.precision, f.rows, f.columns = int(body[0]), int(binary.BigEndian.Uint16(body[1:])), int(binary.BigEndian.Uint16(body[3:]))
	case marker == markerInterval:
		if len(body) != 2 {
			return errBadSegment
		}
		f.restartInterval = int(binary.BigEndian.Uint16(body))
	case marker&0xf0 == 0xc0:
		return fmt.Errorf("JPEG process %d is not the lossless one that the file declares", marker&0x0f)
	}
	return nil
}

func (f *jpegFrame) scan(dst, header, coded []byte, im *Image) error {
	if len(header) != 6 || header[2]>>4 >= byte(len(f.tables)) {
		return errBadSegment
	}
	table, predictor, dropped := f.tables[header[2]>>4], header[3], int(header[5]&0x0f)
	switch {
	case f.rows != im.Rows || f.columns != im.Columns || f.precision > 16 || im.width > 2:
		return fmt.Errorf("the JPEG image has %d × %d pixels of %d bits, unlike the file's", f.columns, f.rows, f.precision)
	case table == nil || predictor < 1 || predictor > 7 || dropped >= f.precision || f.restartInterval%f.columns != 0:
		return errBadSegment
	}
	bits := bitReader{src: coded}
	above, row := make([]int32, f.columns), make([]int32, f.columns)
	for j := range f.rows {
		first := j == 0 || f.restartInterval > 0 && j*f.columns%f.restartInterval == 0
		if first && j > 0 && !bits.restart() {
			return errors.New("a JPEG restart marker is missing")
		}
		for i := range row {
			var predicted int32
			switch {
			case first && i == 0:
				predicted = 1 << (f.precision - dropped - 1)
			case first:
				predicted = row[i-1]
			case i == 0:
				predicted = above[0]
			default:
				predicted = predict(predictor, row[i-1], above[i], above[i-1])
			}
			row[i] = (predicted + bits.difference(table)) & 0xffff
			sample, at := row[i]<<dropped, (j*f.columns+i)*im.width
			if dst[at] = byte(sample); im.width == 2 {
				dst[at+1] = byte(sample >> 8)
			}
		}
		if bits.failed() {
			return errEndsEarly
		}
		above, row = row, above
	}
	if !bits.drained() {
		return errors.New("they go on after the image ends")
	}
	return nil
}

func predict(predictor byte, left, above, diagonal int32) int32 {
	switch predictor {
	case 1:
		return left
	case 2:
		return above
	case 3:
		return diagonal
	case 4:
		return left + above - diagonal
	case 5:
		return left + (above-diagonal)>>1
	case 6:
		return above + (left-diagonal)>>1
	}
	return (left + above) >> 1
}

// huffman is a canonical code. The codes of each length follow those of the length before.
type huffman struct {
	end     [17]uint32 // By length: the 16 bits that follow its last code.
	offset  [17]int32  // By length: turns a code into a position in symbols.
	symbols []byte
}

// newHuffman reads a table and returns its size in bytes. It returns nil for a malformed one.
func newHuffman(data []byte) (*huffman, int) {
	if len(data) < 16 {
		return nil, 0
	}
	h, code, count := new(huffman), 0, 0
	for length := 1; length <= 16; length++ {
		h.offset[length] = int32(count - code)
		code, count = code+int(data[length-1]), count+int(data[length-1])
		if code > 1<<length {
			return nil, 0
		}
		h.end[length], code = uint32(code<<(16-length)), code<<1
	}
	if len(data) < 16+count {
		return nil, 0
	}
	h.symbols = data[16 : 16+count]
	return h, 16 + count
}

// bitReader reads entropy-coded data, in which 0xff is followed by 0 unless it starts a marker.
type bitReader struct {
	src      []byte
	bits     uint64 // The next bits, from the top down.
	count    int
	invented int // How many zeros have been supplied for want of data.
	badCode  bool
}

func (r *bitReader) refill() {
	for ; r.count <= 56; r.count += 8 {
		switch {
		case len(r.src) > 0 && r.src[0] != 0xff:
			r.bits, r.src = r.bits|uint64(r.src[0])<<(56-r.count), r.src[1:]
		case len(r.src) > 1 && r.src[1] == 0:
			r.bits, r.src = r.bits|0xff<<(56-r.count), r.src[2:]
		default:
			r.invented += 8
		}
	}
}

func (r *bitReader) take(n int) int32 {
	value := int32(r.bits >> (64 - n))
	r.bits, r.count = r.bits<<n, r.count-n
	return value
}

// difference reads the code of a number of bits, and then a signed value of that many.
func (r *bitReader) difference(h *huffman) int32 {
	if r.count < 32 {
		r.refill()
	}
	length := 1
	for next := uint32(r.bits >> 48); length <= 16 && next >= h.end[length]; {
		length++
	}
	if length > 16 {
		r.badCode = true
		return 0
	}
	size := int(h.symbols[r.take(length)+h.offset[length]])
	switch {
	case size == 0:
		return 0
	case size >= 16:
		r.badCode = r.badCode || size > 16
		return 1 << 15
	}
	value := r.take(size)
	if value < 1<<(size-1) {
		value -= 1<<size - 1
	}
	return value
}

func (r *bitReader) failed() bool { return r.badCode || r.count < r.invented }

// drained reports whether no more than padding is left before the next marker.
func (r *bitReader) drained() bool {
	r.refill()
	return r.count-r.invented <= 16
}

// restart passes a restart marker, and reports whether there was one.
func (r *bitReader) restart() bool {
	if !r.drained() {
		return false
	}
	for len(r.src) > 0 && r.src[0] == 0xff {
		r.src = r.src[1:]
	}
	if len(r.src) == 0 || r.src[0]&^7 != markerRestart {
		return false
	}
	*r = bitReader{src: r.src[1:]}
	return true
}
