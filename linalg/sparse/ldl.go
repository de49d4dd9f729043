package sparse

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// LDL is the factorisation P·A·Pᵀ = L·D·Lᵀ of a symmetric quasi-definite matrix:
// one whose rows divide into a positive definite and a negative definite part.
// Such a matrix needs no exchanges, so its pattern is analysed once, and then any
// values are factored in the same memory. An LDL is not safe for concurrent use.
type LDL struct {
	// Signs holds the sign, 1 or -1, that each row's pivot should have. Nil
	// stands for all positive.
	Signs []int8
	// Static is added to each diagonal entry, with the row's sign.
	Static float64
	// A pivot that, times its sign, is at most Threshold gives way to Replacement
	// times that sign. If Replacement is zero, the factorisation fails there.
	Threshold, Replacement float64

	layout   *layout
	pattern  CSC[float64] // Until the first factorisation.
	values   []float64    // W = D·Lᵀ.
	inverses []float64    // D⁻¹.
	replaced int
	factored bool

	first            int // The first row of the block in hand.
	blockRule        kernel.PivotRule[float64]
	scaled, products []float64
	work             []float64
}

// NewLDL analyses the pattern of an upper triangle, which may lack diagonal
// entries and must stay as it is until the first call of Factor. Row order[k] is
// eliminated k-th, up to rearrangements that change no pivot. A nil order stands
// for that of MinimumDegree.
func NewLDL(upper *CSC[float64], order []int) *LDL {
	if order == nil {
		order = MinimumDegree(upper)
	}
	clusters := newForest(graphOf(upper), permutation(order, upper.Rows))
	clusters.amalgamate()
	clusters.schedule()
	return &LDL{layout: newLayout(clusters), pattern: *upper}
}

func permutation(order []int, n int) []int32 {
	mustFit(len(order) == n)
	rows, seen := make([]int32, n), make([]bool, n)
	for k, i := range order {
		if i < 0 || i >= n || seen[i] {
			panic("sparse: the order is not a permutation")
		}
		rows[k], seen[i] = int32(i), true
	}
	return rows
}

// Entries returns how many numbers the factor stores. They take no memory until
// the first call of Factor.
func (f *LDL) Entries() int { return f.layout.rowStart[len(f.layout.order)] }

// Flops returns about how many operations one factorisation takes.
func (f *LDL) Flops() (flops float64) {
	for _, s := range f.layout.supernodes {
		w, b := float64(s.width), float64(s.border)
		flops += w * (b*b + b*w + w*w/3)
	}
	return flops
}

// Replaced returns how many pivots the last factorisation replaced.
func (f *LDL) Replaced() int { return f.replaced }

// stripRows is the number of rows of a block's update that are formed at once.
const stripRows = 96

func (f *LDL) allocate() {
	l := f.layout
	owner := l.owners()
	l.route(owner)
	l.locate(f.pattern.Start, f.pattern.Index, owner)
	f.pattern = CSC[float64]{}
	scaled, products := 0, 0
	for _, s := range l.supernodes {
		if s.width > 1 {
			strip := min(stripRows, int(s.border))
			scaled, products = max(scaled, strip*int(s.width)), max(products, strip*int(s.border))
		}
	}
	f.values, f.inverses = make([]float64, f.Entries()), make([]float64, len(l.order))
	f.scaled, f.products = make([]float64, scaled), make([]float64, products)
	f.blockRule = func(i int, pivot float64) float64 { return f.regularise(f.first+i, pivot) }
}

// Factor factors the matrix with the analysed pattern and the given values. The
// error is a *kernel.PivotError with the matrix's number for the row, or the
// context's. After the first call it allocates only to start threads.
func (f *LDL) Factor(ctx context.Context, values []float64) error {
	if f.blockRule == nil {
		f.allocate()
	}
	l := f.layout
	mustFit(len(values) == len(l.entries) && (f.Signs == nil || len(f.Signs) == len(l.order)))
	f.replaced, f.factored = 0, false
	clear(f.values)
	for k, at := range l.entries {
		f.values[at] = values[k]
	}
	for k := range l.supernodes {
		const pollEvery = 1024
		var err error
		if s := &l.supernodes[k]; s.width > 1 {
			err = f.eliminateBlock(ctx, s)
		} else if err = f.eliminateRow(s); err == nil && k%pollEvery == 0 {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
	}
	f.factored = true
	return nil
}

// regularise returns the pivot to use in a row, or zero if there is none.
func (f *LDL) regularise(row int, pivot float64) float64 {
	sign := 1.0
	if f.Signs != nil {
		sign = float64(f.Signs[f.layout.order[row]])
	}
	if pivot += sign * f.Static; sign*pivot <= f.Threshold && !math.IsInf(pivot, 0) {
		pivot = sign * f.Replacement
		f.replaced++
	}
	f.inverses[row] = 1 / pivot
	return pivot
}

func (f *LDL) breakdown(row int, pivot float64) error {
	return &kernel.PivotError{Index: int(f.layout.order[row]), Value: pivot}
}

// eliminateRow takes a supernode of one row out of the rows of its border.
func (f *LDL) eliminateRow(s *supernode) error {
	l := f.layout
	pivot := f.regularise(int(s.first), f.values[s.values])
	if pivot == 0 || pivot-pivot != 0 {
		return f.breakdown(int(s.first), f.values[s.values])
	}
	inverse, border := f.inverses[s.first], l.borderOf(s)
	row, targets := f.values[s.values+1:][:len(border)], l.targets[s.pattern:][:len(border)]
	for p, i := range border {
		subtract(f.values[l.rowStart[i]:], l.offsets[targets[p]:], row[p]*inverse, row[p:])
	}
	return nil
}

// subtract takes alpha·x from the entries of dst at the rising offsets.
func subtract(dst []float64, offsets []int32, alpha float64, x []float64) {
	offsets = offsets[:len(x)]
	for k, v := range x {
		dst[offsets[k]] -= alpha * v
	}
}

// eliminateBlock factors a supernode, and takes it out of the rows of its border.
func (f *LDL) eliminateBlock(ctx context.Context, s *supernode) error {
	l, width := f.layout, int(s.width)
	block := kernel.View(width, s.stride(), f.values[s.values:])
	f.first = int(s.first)
	if err := kernel.LDL(ctx, block, f.blockRule); err != nil {
		if pivot, ok := errors.AsType[*kernel.PivotError](err); ok {
			return f.breakdown(f.first+pivot.Index, pivot.Value)
		}
		return err
	}
	border := l.borderOf(s)
	for lo := 0; lo < len(border); lo += stripRows {
		edge := block.Slice(0, width, width+lo, block.Cols)
		height := min(stripRows, edge.Cols)
		scaled, products := kernel.View(width, height, f.scaled), kernel.View(height, edge.Cols, f.products)
		clear(scaled.Data)
		for k := range width {
			kernel.Axpy(f.inverses[f.first+k], edge.Row(k)[:height], scaled.Row(k))
		}
		if height < stripRows/2 {
			kernel.Gemm(blas.Trans, blas.NoTrans, 1, scaled, edge, 0, products)
		} else {
			kernel.GemmUpper(blas.Trans, blas.NoTrans, 1, scaled, edge, 0, products)
		}
		for p, i := range border[lo : lo+height] {
			dst, x := f.values[l.rowStart[i]:], products.Row(p)[p:]
			offsets := l.offsets[l.targets[s.pattern+lo+p]:][:len(x)]
			if int(offsets[len(x)-1]-offsets[0]) == len(x)-1 {
				kernel.Axpy(-1, x, dst[offsets[0]:][:len(x)])
			} else {
				subtract(dst, offsets, 1, x)
			}
		}
	}
	return nil
}
