// Package csr holds given dose matrices in compressed rows, at six bytes an entry.
package csr

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/memory"
)

// The limits on one matrix.
const (
	MaxRows    = 1 << 27
	MaxEntries = math.MaxUint32
)

// negligibleGy is the entry below which float32 products would turn subnormal, and slow.
const negligibleGy = 1e-30

// Matrix is voxels by beamlets. The entries of row i lie from Start[i] to Start[i+1].
type Matrix struct {
	Rows, Columns int
	Start         []uint32
	Index         []uint16
	Values        []float32
}

// New returns a matrix with no entries, if the shape is within the limits.
func New(rows, columns int64, budget *memory.Budget) (*Matrix, error) {
	switch {
	case rows < 1 || columns < 1:
		return nil, fmt.Errorf("the matrix is empty: its shape is %d × %d", rows, columns)
	case columns > dose.MaxColumns:
		return nil, fmt.Errorf("the matrix has %d columns, more than the limit of %d beamlets: is it transposed?", columns, dose.MaxColumns)
	case rows > MaxRows:
		return nil, fmt.Errorf("the matrix has %d rows, more than the limit of %d voxels", rows, MaxRows)
	}
	if err := budget.Take(4 * float64(rows)); err != nil {
		return nil, err
	}
	return &Matrix{Rows: int(rows), Columns: int(columns), Start: make([]uint32, rows+1)}, nil
}

// Allocate makes room for the entries.
func (m *Matrix) Allocate(entries int64, budget *memory.Budget) error {
	if entries > MaxEntries {
		return fmt.Errorf("the matrix has %d entries, more than the limit of %d", entries, int64(MaxEntries))
	}
	if err := budget.Take(6 * float64(entries)); err != nil {
		return err
	}
	m.Index, m.Values = make([]uint16, entries), make([]float32, entries)
	return nil
}

// Entries calls add for every entry of a matrix, the same ones each time.
type Entries func(add func(row, column int64, gy float64)) error

// Fill gives an empty matrix its entries, which may come in any order and
// repeat. It goes through them twice, so that it needs no copy of them.
func (m *Matrix) Fill(entries Entries, budget *memory.Budget) error {
	var total int64
	var bad error
	err := entries(func(row, column int64, gy float64) {
		if uint64(row) >= uint64(m.Rows) || uint64(column) >= uint64(m.Columns) {
			if bad == nil {
				bad = m.OutOfRange(row, column)
			}
		} else if gy != 0 {
			m.Start[row]++
			total++
		}
	})
	if err = cmp.Or(err, bad); err != nil {
		return err
	}
	if err := m.Allocate(total, budget); err != nil {
		return err
	}
	// Start[i+1] becomes the start of row i, and moves to its end as the row fills.
	var sum, previous uint32
	for i := range m.Start {
		m.Start[i], sum, previous = sum, sum+previous, m.Start[i]
	}
	err = entries(func(row, column int64, gy float64) {
		if gy != 0 && uint64(row) < uint64(m.Rows) && int64(m.Start[row+1]) < total {
			at := m.Start[row+1]
			m.Index[at], m.Values[at], m.Start[row+1] = uint16(column), float32(gy), at+1
		}
	})
	if err != nil {
		return err
	}
	return m.Tidy()
}

// OutOfRange returns the error for an entry beyond the matrix.
func (m *Matrix) OutOfRange(row, column int64) error {
	return fmt.Errorf("row %d, column %d lies outside the shape %d × %d", row, column, m.Rows, m.Columns)
}

// Tidy sorts each row, adds up repeated entries and drops zeros. It refuses a
// dose that is negative or not finite.
func (m *Matrix) Tidy() error {
	var sums []float64
	kept, lo := uint32(0), uint32(0)
	for i := range m.Rows {
		index, values := m.Index[lo:m.Start[i+1]], m.Values[lo:m.Start[i+1]]
		inPlace := kept == lo
		if lo = m.Start[i+1]; inPlace && isTidy(index, values) {
			kept = lo
			continue
		}
		if !rising(index) {
			if sums == nil {
				sums = make([]float64, m.Columns)
			}
			index, values = merge(index, values, sums)
		}
		for k, gy := range values {
			if !(gy >= 0 && gy <= math.MaxFloat32) {
				return fmt.Errorf("row %d, column %d holds %g: a dose must be finite and not negative", i, index[k], gy)
			}
			if gy > negligibleGy {
				m.Index[kept], m.Values[kept] = index[k], gy
				kept++
			}
		}
		m.Start[i+1] = kept
	}
	m.Index, m.Values = m.Index[:kept], m.Values[:kept]
	return nil
}

// isTidy is the quick test that spares most rows any change.
func isTidy(index []uint16, values []float32) bool {
	// The bits of positive floats are ordered as their values are.
	least, span := math.Float32bits(negligibleGy)+1, math.Float32bits(math.MaxFloat32)-math.Float32bits(negligibleGy)
	previous := -1
	for k, gy := range values[:len(index)] {
		if math.Float32bits(gy)-least >= span || int(index[k]) <= previous {
			return false
		}
		previous = int(index[k])
	}
	return true
}

func rising(index []uint16) bool {
	for k := 1; k < len(index); k++ {
		if index[k] <= index[k-1] {
			return false
		}
	}
	return true
}

// merge sorts a row in place and adds up its repeats. Sums is zero before and after.
func merge(index []uint16, values []float32, sums []float64) ([]uint16, []float32) {
	for k, column := range index {
		sums[column] += float64(values[k])
	}
	slices.Sort(index)
	index = slices.Compact(index)
	for k, column := range index {
		values[k], sums[column] = float32(sums[column]), 0
	}
	return index, values[:len(index)]
}

func (m *Matrix) row(i int) ([]uint16, []float32) {
	lo, hi := m.Start[i], m.Start[i+1]
	return m.Index[lo:hi], m.Values[lo:hi]
}
