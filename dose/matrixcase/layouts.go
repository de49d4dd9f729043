package matrixcase

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose/internal/csr"
	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/memory"
)

// readMatrix reads a sparse .npz or a dense .npy file, whatever its name.
func readMatrix(ctx context.Context, fsys fs.FS, name string, budget *memory.Budget) (*csr.Matrix, error) {
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	file, seekable := f.(io.ReaderAt)
	if !seekable { // It lies in an archive.
		if err := budget.Take(float64(uint64(info.Size()))); err != nil {
			return nil, err
		}
		data := make([]byte, info.Size())
		if _, err := io.ReadFull(f, data); err != nil {
			return nil, err
		}
		file = bytes.NewReader(data)
	}
	magic := make([]byte, 2)
	if _, err := file.ReadAt(magic, 0); err != nil || string(magic) != "PK" {
		return readDense(ctx, file, info.Size(), budget)
	}
	archive, err := input.OpenZip(file, info.Size())
	if err != nil {
		return nil, err
	}
	return (&sparseFile{ctx: ctx, archive: archive, budget: budget}).read()
}

func readDense(ctx context.Context, file io.ReaderAt, size int64, budget *memory.Budget) (*csr.Matrix, error) {
	open := func() (*array, error) {
		return openArray(ctx, "", io.NopCloser(io.NewSectionReader(file, 0, size)), size)
	}
	a, err := open()
	if err != nil {
		return nil, err
	}
	if len(a.shape) != 2 {
		return nil, fmt.Errorf("the array has %d dimensions, not 2: voxels by beamlets", len(a.shape))
	}
	m, err := csr.New(a.shape[0], a.shape[1], budget)
	if err != nil {
		return nil, err
	}
	return m, m.Fill(func(add func(row, column int64, gy float64)) error {
		a, err := open()
		if err != nil {
			return err
		}
		return a.each(func(at []int64, gy float64) { add(at[0], at[1], gy) })
	}, budget)
}

// each visits the elements in the order of the file, with their indices.
func (a *array) each(visit func(at []int64, x float64)) error {
	at := make([]int64, len(a.shape))
	first, step := len(at)-1, -1
	if a.fortran {
		first, step = 0, 1
	}
	for block := a.block(); len(block) > 0; block = a.block() {
		for _, x := range block {
			visit(at, x)
			for axis := first; axis >= 0 && axis < len(at); axis += step {
				if at[axis]++; at[axis] < a.shape[axis] {
					break
				}
				at[axis] = 0
			}
		}
	}
	return a.err
}

// sparseFile reads what scipy.sparse.save_npz writes.
type sparseFile struct {
	ctx     context.Context
	archive *zip.Reader
	budget  *memory.Budget
	m       *csr.Matrix
}

func (s *sparseFile) read() (*csr.Matrix, error) {
	var format string
	err := s.with(func(a []*array) (err error) {
		if format = a[0].text(); a[1].length != 2 {
			return fmt.Errorf("the matrix has %d dimensions, not 2: voxels by beamlets", a[1].length)
		}
		s.m, err = csr.New(int64(a[1].next()), int64(a[1].next()), s.budget)
		return err
	}, "format", "shape")
	if err != nil {
		return nil, err
	}
	if format == "csr" {
		return s.m, s.with(s.readCSR, "data", "indices", "indptr")
	}
	entries := map[string]csr.Entries{"csc": s.csc, "coo": s.coo, "bsr": s.bsr, "dia": s.dia}[format]
	if entries == nil {
		return nil, fmt.Errorf("unknown layout %.16q: save the matrix as CSR", format)
	}
	return s.m, s.m.Fill(entries, s.budget)
}

func (s *sparseFile) entry(name string) *zip.File {
	if i := slices.IndexFunc(s.archive.File, func(f *zip.File) bool { return f.Name == name+".npy" }); i >= 0 {
		return s.archive.File[i]
	}
	return nil
}

// with opens the named arrays for use. An error in reading them comes before
// the error of use, which may only follow from it.
func (s *sparseFile) with(use func([]*array) error, names ...string) error {
	arrays := make([]*array, len(names))
	for i, name := range names {
		entry := s.entry(name)
		if entry == nil {
			return fmt.Errorf("there is no array %q: write the file with scipy.sparse.save_npz", name)
		}
		r, err := entry.Open()
		if err != nil {
			return err
		}
		if arrays[i], err = openArray(s.ctx, name, r, int64(entry.UncompressedSize64)); err != nil {
			return err
		}
		defer r.Close()
		// A first pass would otherwise unpack a matrix that can never fit.
		if err := s.budget.Fits(6 * float64(arrays[i].length)); err != nil && s.m != nil && s.m.Values == nil {
			return err
		}
	}
	err := use(arrays)
	for _, a := range arrays {
		err = cmp.Or(a.err, err)
	}
	return err
}

// load reads a whole array of indices.
func (s *sparseFile) load(a *array) ([]int64, error) {
	if err := s.budget.Take(8 * float64(a.length)); err != nil {
		return nil, err
	}
	values := make([]int64, a.length)
	for i := 0; i < len(values) && a.err == nil; i++ {
		values[i] = int64(a.next())
	}
	return values, a.err
}

// runs visits the stretches into which indptr cuts a compressed matrix's entries.
func runs(indptr *array, count, entries int64, visit func(run, lo, hi int64)) error {
	if indptr.length != count+1 {
		return fmt.Errorf("array \"indptr\" has %d values, where the shape needs %d", indptr.length, count+1)
	}
	lo := int64(indptr.next())
	for run := range count {
		hi := int64(indptr.next())
		if hi < lo || hi > entries || run == 0 && lo != 0 {
			return fmt.Errorf("array \"indptr\" must rise from 0 to at most %d, but goes from %d to %d at place %d", entries, lo, hi, run)
		}
		visit(run, lo, hi)
		lo = hi
	}
	return nil
}

func sameLength(arrays ...*array) error {
	for _, a := range arrays[1:] {
		if a.length != arrays[0].length {
			return fmt.Errorf("array %q has %d values, but %q has %d", a.name, a.length, arrays[0].name, arrays[0].length)
		}
	}
	return nil
}

// readCSR fills the matrix in one pass, since the layout is its own.
func (s *sparseFile) readCSR(a []*array) error {
	data, indices, indptr, m := a[0], a[1], a[2], s.m
	if err := sameLength(data, indices); err != nil {
		return err
	}
	if err := runs(indptr, int64(m.Rows), data.length, func(row, _, hi int64) { m.Start[row+1] = uint32(hi) }); err != nil {
		return err
	}
	if err := m.Allocate(data.length, s.budget); err != nil {
		return err
	}
	if at, column := indices.readColumns(m.Index, m.Columns); at >= 0 {
		next, _ := slices.BinarySearch(m.Start, uint32(at+1))
		return m.OutOfRange(int64(next-1), int64(column))
	}
	data.readValues(m.Values)
	return m.Tidy()
}

func (s *sparseFile) csc(add func(row, column int64, gy float64)) error {
	return s.with(func(a []*array) error {
		data, indices, indptr := a[0], a[1], a[2]
		if err := sameLength(data, indices); err != nil {
			return err
		}
		return runs(indptr, int64(s.m.Columns), data.length, func(column, lo, hi int64) {
			for ; lo < hi && data.err == nil; lo++ {
				add(int64(indices.next()), column, data.next())
			}
		})
	}, "data", "indices", "indptr")
}

func (s *sparseFile) coo(add func(row, column int64, gy float64)) error {
	if s.entry("coords") != nil {
		return s.coordinates(add)
	}
	return s.with(func(a []*array) error {
		err := sameLength(a...)
		for k := int64(0); k < a[0].length && err == nil; k, err = k+1, a[0].err {
			add(int64(a[1].next()), int64(a[2].next()), a[0].next())
		}
		return err
	}, "data", "row", "col")
}

// coordinates reads the form of COO that holds rows and columns in one array.
func (s *sparseFile) coordinates(add func(row, column int64, gy float64)) error {
	return s.with(func(a []*array) error {
		data := a[0]
		if !slices.Equal(a[1].shape, []int64{2, data.length}) {
			return fmt.Errorf("array \"coords\" has the shape %v, not 2 × %d", a[1].shape, data.length)
		}
		rows, columns := a[1], a[1]
		if !rows.fortran {
			columns = a[2]
			for k := int64(0); k < data.length && columns.err == nil; k++ {
				columns.next()
			}
		}
		for k := int64(0); k < data.length && data.err == nil; k++ {
			add(int64(rows.next()), int64(columns.next()), data.next())
		}
		return nil
	}, "data", "coords", "coords")
}

func (s *sparseFile) bsr(add func(row, column int64, gy float64)) error {
	return s.with(func(a []*array) error {
		data, indices, indptr := a[0], a[1], a[2]
		if len(data.shape) != 3 || data.shape[0] != indices.length || data.shape[1] == 0 {
			return errors.New(`array "data" must hold one block for each of "indices"`)
		}
		height, width := data.shape[1], data.shape[2]
		columns, err := s.load(indices)
		if err != nil {
			return err
		}
		starts := []int64{0}
		if err := runs(indptr, int64(s.m.Rows)/height, indices.length, func(_, _, hi int64) { starts = append(starts, hi) }); err != nil {
			return err
		}
		return data.each(func(at []int64, gy float64) {
			next, _ := slices.BinarySearch(starts, at[0]+1)
			add(int64(next-1)*height+at[1], columns[at[0]]*width+at[2], gy)
		})
	}, "data", "indices", "indptr")
}

func (s *sparseFile) dia(add func(row, column int64, gy float64)) error {
	return s.with(func(a []*array) error {
		if len(a[0].shape) != 2 || a[0].shape[0] != a[1].length {
			return errors.New(`array "data" must hold one diagonal for each of "offsets"`)
		}
		offsets, err := s.load(a[1])
		if err != nil {
			return err
		}
		return a[0].each(func(at []int64, gy float64) {
			// A diagonal is padded where it runs off the matrix.
			if row, column := at[1]-offsets[at[0]], at[1]; row >= 0 && row < int64(s.m.Rows) && column < int64(s.m.Columns) {
				add(row, column, gy)
			}
		})
	}, "data", "offsets")
}
