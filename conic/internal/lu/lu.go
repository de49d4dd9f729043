// Package lu factors the basis of a simplex method: a sparse LU in Markowitz's
// order, kept up to date by the method of Forrest and Tomlin.
//
// Each column of the basis B is known by the row of its pivot, so no solve
// needs a permutation.
package lu

import (
	"math"
	"slices"
)

// tiny is the size below which a computed entry counts as zero. It suits a scaled matrix.
const tiny = 1e-14

type entry struct {
	index int
	value float64
}

// etas is a sequence of elementary matrices, each the identity but for one row or column.
type etas struct {
	pivots, ends []int
	entries      []entry
}

func (e *etas) reset() {
	e.pivots, e.ends, e.entries = e.pivots[:0], append(e.ends[:0], 0), e.entries[:0]
}

// close makes a matrix of the entries that were appended since the last one, if there are any.
func (e *etas) close(pivot int) {
	if len(e.entries) > e.ends[len(e.pivots)] {
		e.pivots, e.ends = append(e.pivots, pivot), append(e.ends, len(e.entries))
	}
}

func (e *etas) at(k int) []entry { return e.entries[e.ends[k]:e.ends[k+1]] }

func subtract(x []float64, factor float64, entries []entry) {
	if math.Abs(factor) > tiny {
		for _, e := range entries {
			x[e.index] -= factor * e.value
		}
	}
}

// Factors holds B = L·R⁻¹·U, where R is the product of the updates' row operations.
type Factors struct {
	lower, lowerRows, updates etas
	order                     []int     // The rows, in the order that makes U triangular.
	diagonal                  []float64 // Of U.
	columns, rows             [][]entry // The rest of U, twice.

	spike, work  []float64
	fresh, added int // The entries after Factor, and those that updates brought.
	age          int
	elimination  elimination
}

// New returns room for the factors of a matrix with m rows.
func New(m int) *Factors {
	return &Factors{
		diagonal: make([]float64, m), columns: make([][]entry, m), rows: make([][]entry, m),
		spike: make([]float64, m), work: make([]float64, m),
	}
}

// Updates returns the number of updates since Factor.
func (f *Factors) Updates() int { return f.age }

// Worn reports whether factoring anew would now pay.
func (f *Factors) Worn() bool { return f.age >= 100 || f.added > 2*f.fresh+10*len(f.order) }

// Solve sets x = B⁻¹x.
func (f *Factors) Solve(x []float64) {
	f.solveLower(x)
	f.solveUpper(x)
}

// SolveEntering is Solve for the column that the next Update brings in.
func (f *Factors) SolveEntering(x []float64) {
	f.solveLower(x)
	copy(f.spike, x)
	f.solveUpper(x)
}

func (f *Factors) solveLower(x []float64) {
	for k, p := range f.lower.pivots {
		subtract(x, x[p], f.lower.at(k))
	}
	for k, p := range f.updates.pivots {
		sum := x[p]
		for _, e := range f.updates.at(k) {
			sum -= e.value * x[e.index]
		}
		x[p] = sum
	}
}

func (f *Factors) solveUpper(x []float64) {
	for _, p := range slices.Backward(f.order) {
		if x[p] != 0 {
			f.substitute(x, p, f.columns[p])
		}
	}
}

func (f *Factors) substitute(x []float64, p int, entries []entry) {
	if math.Abs(x[p]) <= tiny {
		x[p] = 0
		return
	}
	x[p] /= f.diagonal[p]
	subtract(x, x[p], entries)
}

// SolveTransposed sets y = B⁻ᵀy.
func (f *Factors) SolveTransposed(y []float64) {
	f.solveUpperTransposed(y, f.order)
	for k, p := range slices.Backward(f.updates.pivots) {
		subtract(y, y[p], f.updates.at(k))
	}
	for k, p := range f.lowerRows.pivots {
		subtract(y, y[p], f.lowerRows.at(k))
	}
}

func (f *Factors) solveUpperTransposed(y []float64, order []int) {
	for _, p := range order {
		if y[p] != 0 {
			f.substitute(y, p, f.rows[p])
		}
	}
}

// Update replaces column p by the one last given to SolveEntering, whose
// solution had the given pivot in entry p. It reports whether the factors are
// still accurate. If they are not, Factor must be called before any solve.
func (f *Factors) Update(p int, pivot float64) bool {
	for _, e := range f.columns[p] {
		f.rows[e.index] = without(f.rows[e.index], p)
	}
	for _, e := range f.rows[p] {
		f.columns[e.index], f.work[e.index] = without(f.columns[e.index], p), e.value
	}
	f.columns[p], f.rows[p] = f.columns[p][:0], f.rows[p][:0]

	// Row p moves to the end, where the rows that it passes clear it.
	place := slices.Index(f.order, p)
	f.order = slices.Delete(f.order, place, place+1)
	f.solveUpperTransposed(f.work, f.order[place:])
	f.order = append(f.order, p)
	diagonal := f.spike[p]
	for i, v := range f.spike {
		if multiple := f.work[i]; multiple != 0 {
			f.updates.entries = append(f.updates.entries, entry{i, multiple})
			diagonal, f.work[i] = diagonal-multiple*v, 0
			f.added++
		}
		if math.Abs(v) > tiny && i != p {
			f.columns[p], f.rows[i] = append(f.columns[p], entry{i, v}), append(f.rows[i], entry{p, v})
			f.added++
		}
	}
	f.updates.close(p)
	expected := pivot * f.diagonal[p] // By the ratio of the determinants.
	f.diagonal[p] = diagonal
	f.age++
	return math.Abs(diagonal-expected) <= 1e-8*math.Abs(expected)
}

// without removes the entry of an index, and does not keep the order.
func without(entries []entry, index int) []entry {
	last := len(entries) - 1
	entries[find(entries, index)] = entries[last]
	return entries[:last]
}

func find(entries []entry, index int) int {
	k := 0
	for entries[k].index != index {
		k++
	}
	return k
}
