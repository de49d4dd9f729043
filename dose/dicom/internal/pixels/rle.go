package pixels

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const rleHeaderBytes = 64

var errEndsEarly = errors.New("they end before the image does")

// expandRLE decodes a frame as in DICOM PS3.5 annex G: one run-length encoded
// segment for each byte of the samples, the most significant first.
func expandRLE(dst, src []byte, im *Image) error {
	if len(src) < rleHeaderBytes {
		return errEndsEarly
	}
	word := func(i int) int64 { return int64(binary.LittleEndian.Uint32(src[4*i:])) }
	if word(0) != int64(im.width) {
		return fmt.Errorf("%d segments stand for pixels of %d bytes", word(0), im.width)
	}
	for segment := range im.width {
		start, end := word(1+segment), int64(len(src))
		if segment+1 < im.width {
			end = word(2 + segment)
		}
		if start < rleHeaderBytes || start > end || end > int64(len(src)) {
			return errors.New("a segment lies outside its frame")
		}
		if err := expandRuns(dst[im.width-1-segment:], im.width, src[start:end]); err != nil {
			return err
		}
	}
	return nil
}

// expandRuns fills every stride-th byte of dst.
func expandRuns(dst []byte, stride int, src []byte) error {
	for at := 0; at < len(dst); {
		if len(src) < 2 {
			return errEndsEarly
		}
		switch code := int(int8(src[0])); {
		case code == -128:
			src = src[1:]
		case code < 0:
			for n := 1 - code; n > 0 && at < len(dst); n-- {
				dst[at], at = src[1], at+stride
			}
			src = src[2:]
		default:
			literal := src[1:min(len(src), code+2)]
			for i := 0; i < len(literal) && at < len(dst); i++ {
				dst[at], at = literal[i], at+stride
			}
			src = src[1+len(literal):]
		}
	}
	return nil
}
