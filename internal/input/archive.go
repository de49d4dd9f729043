package input

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"

	"github.com/imrt-planner/imrt-planner/internal/memory"
)

const (
	maxIndexBytes      = 32 << 20 // Of an archive's list of files.
	memoryPerIndexByte = 20
)

// OpenZip opens an archive, unless its list of files is too long to hold. Names that
// lead out of the archive are let through, for callers that unpack nothing to disk.
func OpenZip(r io.ReaderAt, size int64) (*zip.Reader, error) {
	limit := min(maxIndexBytes, memory.Available()/memoryPerIndexByte)
	index := &meteredReader{ReaderAt: r, left: limit, metered: true}
	archive, err := zip.NewReader(index, size)
	if index.metered = false; index.left < 0 {
		return nil, fmt.Errorf("the archive's list of files is longer than the limit of %s", memory.Size(float64(limit)))
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("the archive is damaged or cut short: %w", err)
	}
	return archive, nil
}

// meteredReader fails once it has given more than its allowance.
type meteredReader struct {
	io.ReaderAt
	left    int64
	metered bool
}

func (r *meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	if r.metered {
		if r.left -= int64(len(p)); r.left < 0 {
			return 0, errors.ErrUnsupported
		}
	}
	return r.ReaderAt.ReadAt(p, offset)
}
