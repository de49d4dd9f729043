package lu

import (
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

const (
	threshold     = 0.1   // The least share of its column's largest entry that a pivot may have.
	smallestPivot = 1e-10 // A column with nothing larger depends on the others.
	searchedLines = 4     // The rows and columns with a pivot that are compared.
)

// elimination is the part of the matrix that has no pivots yet.
type elimination struct {
	columns, upper    [][]entry // Each column's entries in the open rows, and in the closed ones.
	rows              [][]int   // The columns of each row.
	largest           []float64 // By column, or 0 if it must be found again.
	rowOf, columnOf   []int     // The pivots, or −1.
	byColumn, byRow   buckets
	place, singletons []int
}

// Factor factors the given columns of a, which may be dependent, too few or too
// many. It returns for each row the column that pivots there, as an index into
// columns. Where that is −1, the row's unit vector has completed the basis. The
// result is valid until the next call.
func (f *Factors) Factor(a *sparse.CSC[float64], columns []int) []int {
	e := &f.elimination
	e.load(a, columns)
	f.order, f.age, f.added = f.order[:0], 0, 0
	f.lower.reset()
	f.updates.reset()
	f.peel()
	e.gatherNucleus()
	for row, column := e.search(); row >= 0; row, column = e.search() {
		f.eliminate(row, column)
	}
	for i, column := range e.columnOf {
		f.columns[i] = f.columns[i][:0]
		if column < 0 {
			f.order, f.diagonal[i] = append(f.order, i), 1
		} else {
			f.columns[i] = append(f.columns[i], e.upper[column]...)
		}
	}
	f.transpose()
	return e.columnOf
}

// emptied returns n empty lists, and keeps the memory of the old ones.
func emptied[T any](lists [][]T, n int) [][]T {
	lists = slices.Grow(lists[:0], n)[:n]
	for k := range lists {
		lists[k] = lists[k][:0]
	}
	return lists
}

func filled[T any](v []T, n int, value T) []T {
	v = slices.Grow(v[:0], n)[:n]
	for k := range v {
		v[k] = value
	}
	return v
}

func (e *elimination) load(a *sparse.CSC[float64], columns []int) {
	m, n := a.Rows, len(columns)
	e.columns, e.upper, e.rows = emptied(e.columns, n), emptied(e.upper, n), emptied(e.rows, m)
	e.largest, e.rowOf, e.columnOf, e.place = filled(e.largest, n, 0), filled(e.rowOf, n, -1), filled(e.columnOf, m, -1), filled(e.place, m, -1)
	for j, column := range columns {
		rows, values := a.Column(column)
		for k, i := range rows {
			e.columns[j], e.rows[i] = append(e.columns[j], entry{i, values[k]}), append(e.rows[i], j)
		}
	}
	e.byColumn.reset(n, m)
	e.byRow.reset(m, n)
}

// peel takes the pivots that are alone in their column, and then those alone
// in their row. They change no other entry, so it only keeps counts.
func (f *Factors) peel() {
	e := &f.elimination
	open := func(x entry) bool { return e.columnOf[x.index] < 0 }
	e.drain(e.byColumn.count, func(j int) int { return len(e.columns[j]) }, func(j int, lessen func(int)) {
		pivot := e.columns[j][slices.IndexFunc(e.columns[j], open)]
		if math.Abs(pivot.value) > smallestPivot {
			f.close(pivot, j)
			for _, other := range e.rows[pivot.index] {
				lessen(other)
			}
		}
	})
	e.drain(e.byRow.count, func(i int) int {
		e.rows[i] = slices.DeleteFunc(e.rows[i], func(j int) bool { return e.rowOf[j] >= 0 || e.columnOf[i] >= 0 })
		return len(e.rows[i])
	}, func(i int, lessen func(int)) {
		j := e.rows[i][slices.IndexFunc(e.rows[i], func(j int) bool { return e.rowOf[j] < 0 })]
		if pivot := e.columns[j][find(e.columns[j], i)]; math.Abs(pivot.value) > 1e-4*e.columnSize(j) {
			f.close(pivot, j)
			for _, x := range e.columns[j] {
				lessen(x.index)
			}
		}
	})
}

// drain counts the entries of each line, and calls take for every line that has, or is left with, just one.
func (e *elimination) drain(counts []int, count func(line int) int, take func(line int, lessen func(line int))) {
	e.singletons = e.singletons[:0]
	lessen := func(line int) {
		if counts[line]--; counts[line] == 1 {
			e.singletons = append(e.singletons, line)
		}
	}
	for line := range counts {
		counts[line] = count(line) + 1
		lessen(line)
	}
	for k := 0; k < len(e.singletons); k++ {
		if line := e.singletons[k]; counts[line] == 1 {
			take(line, lessen)
		}
	}
}

// close records a pivot of column j. Its entries in closed rows go to U, and the others to L.
func (f *Factors) close(pivot entry, j int) {
	e := &f.elimination
	for _, x := range e.columns[j] {
		if e.columnOf[x.index] >= 0 {
			e.upper[j] = append(e.upper[j], x)
		} else if x.index != pivot.index && x.value != 0 {
			f.lower.entries = append(f.lower.entries, entry{x.index, x.value / pivot.value})
		}
	}
	f.lower.close(pivot.index)
	f.order, f.diagonal[pivot.index] = append(f.order, pivot.index), pivot.value
	e.rowOf[j], e.columnOf[pivot.index] = pivot.index, j
}

// gatherNucleus drops the closed rows and columns from the lists of the open ones.
func (e *elimination) gatherNucleus() {
	for j, column := range e.columns {
		if e.rowOf[j] >= 0 {
			continue
		}
		open := column[:0]
		for _, x := range column {
			if e.columnOf[x.index] < 0 {
				open = append(open, x)
			} else {
				e.upper[j] = append(e.upper[j], x)
			}
		}
		e.columns[j], e.largest[j] = open, 0
		e.byColumn.insert(j, len(open))
	}
	for i, row := range e.rows {
		if e.columnOf[i] < 0 {
			e.rows[i] = slices.DeleteFunc(row, func(j int) bool { return e.rowOf[j] >= 0 })
			e.byRow.insert(i, len(e.rows[i]))
		}
	}
}

// columnSize returns the largest entry of a column, but no less than would make a pivot too small.
func (e *elimination) columnSize(j int) float64 {
	if e.largest[j] == 0 {
		e.largest[j] = smallestPivot / threshold
		for _, x := range e.columns[j] {
			if size := math.Abs(x.value); size > e.largest[j] {
				e.largest[j] = size
			}
		}
	}
	return e.largest[j]
}

// search returns a stable pivot that can cause little fill, or −1 if none is left.
func (e *elimination) search() (row, column int) {
	row, column = -1, -1
	least, lines := math.MaxInt, 0
	try := func(i, j int, value float64) {
		if fill := (len(e.rows[i]) - 1) * (len(e.columns[j]) - 1); fill < least && math.Abs(value) >= threshold*e.columnSize(j) {
			row, column, least = i, j, fill
		}
	}
	enough := func(count int) bool {
		lines++
		return row >= 0 && (lines >= searchedLines || least <= (count-1)*(count-1))
	}
	for count := 1; count <= max(len(e.rows), len(e.columns)); count++ {
		for j := e.byColumn.first(count); j >= 0; j = e.byColumn.next[j] {
			for _, x := range e.columns[j] {
				try(x.index, j, x.value)
			}
			if enough(count) {
				return row, column
			}
		}
		for i := e.byRow.first(count); i >= 0; i = e.byRow.next[i] {
			for _, j := range e.rows[i] {
				try(i, j, e.columns[j][find(e.columns[j], i)].value)
			}
			if enough(count) {
				return row, column
			}
		}
	}
	return row, column
}

// eliminate pivots in the nucleus.
func (f *Factors) eliminate(row, column int) {
	e := &f.elimination
	start := len(f.lower.entries)
	f.close(e.columns[column][find(e.columns[column], row)], column)
	multipliers := f.lower.entries[start:]
	e.byColumn.remove(column)
	for _, x := range e.columns[column] {
		e.byRow.remove(x.index)
		list := e.rows[x.index]
		list[slices.Index(list, column)] = list[len(list)-1]
		e.rows[x.index] = list[:len(list)-1]
	}
	for _, j := range e.rows[row] {
		top := e.columns[j][find(e.columns[j], row)]
		e.columns[j], e.largest[j] = without(e.columns[j], row), 0
		if math.Abs(top.value) > tiny {
			e.upper[j] = append(e.upper[j], top)
			e.subtract(j, top.value, multipliers)
		}
		e.byColumn.remove(j)
		e.byColumn.insert(j, len(e.columns[j]))
	}
	for _, x := range e.columns[column] {
		if x.index != row {
			e.byRow.insert(x.index, len(e.rows[x.index]))
		}
	}
}

// subtract takes a multiple of the multipliers from column j. A place is
// believed only if the column has that row there, so places need no clearing.
func (e *elimination) subtract(j int, factor float64, multipliers []entry) {
	column := e.columns[j]
	for k, x := range column {
		e.place[x.index] = k
	}
	for _, x := range multipliers {
		if k := e.place[x.index]; uint(k) < uint(len(column)) && column[k].index == x.index {
			column[k].value -= factor * x.value
		} else {
			column, e.rows[x.index] = append(column, entry{x.index, -factor * x.value}), append(e.rows[x.index], j)
		}
	}
	e.columns[j] = column
}

// transpose makes the copies of L and U by rows.
func (f *Factors) transpose() {
	f.rows = emptied(f.rows, len(f.order))
	for k, p := range f.lower.pivots {
		for _, x := range f.lower.at(k) {
			f.rows[x.index] = append(f.rows[x.index], entry{p, x.value})
		}
	}
	f.lowerRows.reset()
	for _, i := range slices.Backward(f.order) {
		f.lowerRows.entries = append(f.lowerRows.entries, f.rows[i]...)
		f.lowerRows.close(i)
	}
	f.rows, f.fresh = emptied(f.rows, len(f.order)), len(f.lower.entries)
	for p, column := range f.columns {
		for _, x := range column {
			f.rows[x.index] = append(f.rows[x.index], entry{p, x.value})
		}
		f.fresh += len(column)
	}
}

// buckets keeps rows, or columns, in linked lists by their number of entries.
type buckets struct{ head, next, previous, count []int }

func (b *buckets) reset(lines, longest int) {
	b.head = filled(b.head, longest+1, -1)
	b.next, b.previous, b.count = filled(b.next, lines, -1), filled(b.previous, lines, -1), filled(b.count, lines, 0)
}

func (b *buckets) first(count int) int {
	if count >= len(b.head) {
		return -1
	}
	return b.head[count]
}

func (b *buckets) insert(line, count int) {
	next := b.head[count]
	b.head[count], b.next[line], b.previous[line], b.count[line] = line, next, -1, count
	if next >= 0 {
		b.previous[next] = line
	}
}

func (b *buckets) remove(line int) {
	next, previous := b.next[line], b.previous[line]
	if next >= 0 {
		b.previous[next] = previous
	}
	if previous >= 0 {
		b.next[previous] = next
	} else {
		b.head[b.count[line]] = next
	}
}
