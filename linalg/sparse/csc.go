// Package sparse holds matrices in compressed sparse column form, and factors
// symmetric quasi-definite ones by a supernodal LDLᵀ in a fill-reducing order.
package sparse

import (
	"fmt"
	"slices"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// CSC is a matrix in compressed sparse column form. Column j has the entries
// Values[Start[j]:Start[j+1]], in the rising rows Index[Start[j]:Start[j+1]].
type CSC[F kernel.Float] struct {
	Rows, Cols int
	Start      []int
	Index      []int
	Values     []F
}

// FromTriplets returns the matrix that has vs[k] in row is[k] and column js[k].
// Repeated positions add up, and zeros are kept as entries.
func FromTriplets[F kernel.Float](rows, cols int, is, js []int, vs []F) *CSC[F] {
	if len(is) != len(vs) || len(js) != len(vs) {
		panic("sparse: the triplets' lists differ in length")
	}
	for k, i := range is {
		if i < 0 || i >= rows || js[k] < 0 || js[k] >= cols {
			panic(fmt.Sprintf("sparse: entry (%d, %d) is outside a %d×%d matrix", i, js[k], rows, cols))
		}
	}
	byRow, next := withColumnsOf[F](cols, rows, is)
	for k, i := range is {
		byRow.Index[next[i]], byRow.Values[next[i]] = js[k], vs[k]
		next[i]++
	}
	a := byRow.Transpose()
	a.mergeRepeats()
	return a
}

// withColumnsOf returns a matrix with room for one entry in each listed column,
// and the first free place of every column.
func withColumnsOf[F kernel.Float](rows, cols int, columns []int) (a *CSC[F], next []int) {
	a = &CSC[F]{Rows: rows, Cols: cols, Start: make([]int, cols+1), Index: make([]int, len(columns)), Values: make([]F, len(columns))}
	for _, j := range columns {
		a.Start[j+1]++
	}
	for j := range cols {
		a.Start[j+1] += a.Start[j]
	}
	return a, slices.Clone(a.Start)
}

func (a *CSC[F]) mergeRepeats() {
	kept := 0
	for j := range a.Cols {
		index, values := a.Column(j)
		a.Start[j] = kept
		for k, i := range index {
			if kept > a.Start[j] && a.Index[kept-1] == i {
				a.Values[kept-1] += values[k]
				continue
			}
			a.Index[kept], a.Values[kept] = i, values[k]
			kept++
		}
	}
	a.Start[a.Cols] = kept
	a.Index, a.Values = a.Index[:kept], a.Values[:kept]
}

// Validate reports the first way in which the fields break the form.
func (a *CSC[F]) Validate() error {
	if a.Rows < 0 || a.Cols < 0 || len(a.Start) != a.Cols+1 {
		return fmt.Errorf("a sparse %d×%d matrix has %d column starts", a.Rows, a.Cols, len(a.Start))
	}
	if a.Start[0] != 0 || !slices.IsSorted(a.Start) || a.Start[a.Cols] != len(a.Index) || len(a.Values) != len(a.Index) {
		return fmt.Errorf("the column starts of a sparse matrix do not divide its %d rows and %d values", len(a.Index), len(a.Values))
	}
	for j := range a.Cols {
		last := -1
		for _, i := range a.Index[a.Start[j]:a.Start[j+1]] {
			if i <= last || i >= a.Rows {
				return fmt.Errorf("column %d of a sparse matrix: row %d is out of order or out of range", j, i)
			}
			last = i
		}
	}
	return nil
}

// Dims returns the numbers of rows and columns.
func (a *CSC[F]) Dims() (rows, cols int) { return a.Rows, a.Cols }

// At returns the entry in row i and column j.
func (a *CSC[F]) At(i, j int) float64 {
	if i < 0 || i >= a.Rows {
		panic("sparse: row out of range")
	}
	index, values := a.Column(j)
	if k, found := slices.BinarySearch(index, i); found {
		return float64(values[k])
	}
	return 0
}

// Column returns the rows and values of column j, which share the storage.
func (a *CSC[F]) Column(j int) (index []int, values []F) {
	lo, hi := a.Start[j], a.Start[j+1]
	return a.Index[lo:hi], a.Values[lo:hi]
}

// Clone returns a copy that shares nothing.
func (a *CSC[F]) Clone() *CSC[F] {
	return &CSC[F]{a.Rows, a.Cols, slices.Clone(a.Start), slices.Clone(a.Index), slices.Clone(a.Values)}
}

// Transpose returns Aᵀ as a new matrix.
func (a *CSC[F]) Transpose() *CSC[F] {
	t, next := withColumnsOf[F](a.Cols, a.Rows, a.Index)
	for j := range a.Cols {
		index, values := a.Column(j)
		for k, i := range index {
			t.Index[next[i]], t.Values[next[i]] = j, values[k]
			next[i]++
		}
	}
	return t
}

// AddMulVec adds alpha·A·x to dst.
func (a *CSC[F]) AddMulVec(dst []F, alpha F, x []F) {
	mustFit(len(dst) == a.Rows && len(x) == a.Cols)
	for j, v := range x {
		index, values := a.Column(j)
		v *= alpha
		for k, i := range index {
			dst[i] += values[k] * v
		}
	}
}

// AddMulVecTrans adds alpha·Aᵀ·x to dst.
func (a *CSC[F]) AddMulVecTrans(dst []F, alpha F, x []F) {
	mustFit(len(dst) == a.Cols && len(x) == a.Rows)
	for j := range dst {
		index, values := a.Column(j)
		var sum F
		for k, i := range index {
			sum += values[k] * x[i]
		}
		dst[j] += alpha * sum
	}
}

// AddMulSymmetric adds alpha·A·x to dst, for the symmetric matrix A with the
// given upper triangle.
func AddMulSymmetric[F kernel.Float](dst []F, alpha F, upper *CSC[F], x []F) {
	mustFit(len(dst) == upper.Rows && len(x) == upper.Rows && upper.Cols == upper.Rows)
	for j, v := range x {
		index, values := upper.Column(j)
		var sum F
		if last := len(index) - 1; last >= 0 && index[last] == j {
			sum, index = values[last]*v, index[:last]
		}
		v *= alpha
		for k, i := range index {
			dst[i] += values[k] * v
			sum += values[k] * x[i]
		}
		dst[j] += alpha * sum
	}
}

// Add returns A + B.
func Add[F kernel.Float](a, b *CSC[F]) *CSC[F] {
	mustFit(a.Rows == b.Rows && a.Cols == b.Cols)
	sum := newBuilder[F](a.Rows, a.Cols)
	for j := range a.Cols {
		sum.add(1, a, j)
		sum.add(1, b, j)
		sum.endColumn()
	}
	return sum.CSC
}

// Mul returns A·B.
func Mul[F kernel.Float](a, b *CSC[F]) *CSC[F] {
	mustFit(a.Cols == b.Rows)
	product := newBuilder[F](a.Rows, b.Cols)
	for j := range b.Cols {
		index, values := b.Column(j)
		for k, p := range index {
			product.add(values[k], a, p)
		}
		product.endColumn()
	}
	return product.CSC
}

// builder makes a matrix column by column, each a sum of other columns.
type builder[F kernel.Float] struct {
	*CSC[F]
	sums    []F
	present []bool
}

func newBuilder[F kernel.Float](rows, cols int) builder[F] {
	return builder[F]{&CSC[F]{Rows: rows, Cols: cols, Start: make([]int, 1, cols+1)}, make([]F, rows), make([]bool, rows)}
}

func (b builder[F]) add(alpha F, a *CSC[F], j int) {
	index, values := a.Column(j)
	for k, i := range index {
		if !b.present[i] {
			b.present[i] = true
			b.Index = append(b.Index, i)
		}
		b.sums[i] += alpha * values[k]
	}
}

func (b builder[F]) endColumn() {
	index := b.Index[len(b.Values):]
	slices.Sort(index)
	for _, i := range index {
		b.Values = append(b.Values, b.sums[i])
		b.sums[i], b.present[i] = 0, false
	}
	b.Start = append(b.Start, len(b.Index))
}

func mustFit(ok bool) {
	if !ok {
		panic("sparse: shapes do not fit")
	}
}
