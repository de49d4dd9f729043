package sparse

import "github.com/imrt-planner/imrt-planner/linalg/internal/simd"

// bandRows is the number of a block's rows that a substitution takes at once.
const bandRows = 4

// Solve replaces each right-hand side b by the solution of A·x = b, where A is
// the last matrix factored, with its regularisation. Two sides cost little more
// than one.
func (f *LDL) Solve(rhs ...[]float64) {
	if !f.factored {
		panic("sparse: Solve needs a successful Factor")
	}
	order := f.layout.order
	n := len(order)
	if f.work == nil {
		f.work = make([]float64, 2*(n+f.layout.widest))
	}
	for ; len(rhs) > 0; rhs = rhs[min(2, len(rhs)):] {
		sides := rhs[:min(2, len(rhs))]
		for v, b := range sides {
			mustFit(len(b) == n)
			x := f.work[v*n:][:n]
			for k, i := range order {
				x[k] = b[i]
			}
		}
		if x, y := f.work[:n], f.work[n:2*n]; len(sides) == 1 {
			f.substitute(x)
		} else {
			f.substitutePair(x, y)
		}
		for v, b := range sides {
			x := f.work[v*n:][:n]
			for k, i := range order {
				b[i] = x[k]
			}
		}
	}
}

// borderRow returns the columns and entries of a supernode of one row.
func (f *LDL) borderRow(s *supernode) ([]int32, []float64) {
	border := f.layout.borderOf(s)
	return border, f.values[s.values+1:][:len(border)]
}

// substitute solves L·y = x, and then W·x = y, in place.
func (f *LDL) substitute(x []float64) {
	supernodes := f.layout.supernodes
	for k := range supernodes {
		s := &supernodes[k]
		if s.width > 1 {
			f.forwardBlock(s, x)
			continue
		}
		border, row := f.borderRow(s)
		u := x[s.first] * f.inverses[s.first]
		for p, j := range border {
			x[j] -= row[p] * u
		}
	}
	for k := len(supernodes) - 1; k >= 0; k-- {
		s := &supernodes[k]
		if s.width > 1 {
			f.backwardBlock(s, x)
			continue
		}
		border, row := f.borderRow(s)
		u := x[s.first]
		for p, j := range border {
			u -= row[p] * x[j]
		}
		x[s.first] = u * f.inverses[s.first]
	}
}

// substitutePair is substitute for two vectors, which share the cost of the
// short loops.
func (f *LDL) substitutePair(x, y []float64) {
	supernodes := f.layout.supernodes
	y = y[:len(x)]
	for k := range supernodes {
		s := &supernodes[k]
		if s.width > 1 {
			f.forwardBlock(s, x)
			f.forwardBlock(s, y)
			continue
		}
		border, row := f.borderRow(s)
		u, v := x[s.first]*f.inverses[s.first], y[s.first]*f.inverses[s.first]
		for p, j := range border {
			x[j] -= row[p] * u
			y[j] -= row[p] * v
		}
	}
	for k := len(supernodes) - 1; k >= 0; k-- {
		s := &supernodes[k]
		if s.width > 1 {
			f.backwardBlock(s, x)
			f.backwardBlock(s, y)
			continue
		}
		border, row := f.borderRow(s)
		u, v := x[s.first], y[s.first]
		for p, j := range border {
			u -= row[p] * x[j]
			v -= row[p] * y[j]
		}
		x[s.first], y[s.first] = u*f.inverses[s.first], v*f.inverses[s.first]
	}
}

// gather returns the entries of x in a supernode's columns, side by side.
func (f *LDL) gather(s *supernode, x []float64) []float64 {
	front := f.work[2*len(x):][:s.stride()]
	copy(front, x[s.first:][:s.width])
	edge := front[s.width:]
	for p, j := range f.layout.borderOf(s) {
		edge[p] = x[j]
	}
	return front
}

func (f *LDL) forwardBlock(s *supernode, x []float64) {
	kernels, width, front := &simd.Active().Double, int(s.width), f.gather(s, x)
	block, stride, inverses := f.values[s.values:], len(front), f.inverses[s.first:]
	multipliers := f.work[len(f.work)-stride:]
	for lo := 0; lo < width; lo += bandRows {
		hi := min(width, lo+bandRows)
		for i := lo; i < hi; i++ {
			u := front[i] * inverses[i]
			multipliers[i] = u
			for j := i + 1; j < hi; j++ {
				front[j] -= block[i*stride+j] * u
			}
		}
		if hi < stride {
			kernels.Multiply[0](hi-lo, stride-hi, multipliers[lo:], 0, 1, block[lo*stride+hi:], stride, kernels.Lanes, front[hi:], 0, -1, 1)
		}
	}
	copy(x[s.first:], front[:width])
	edge := front[width:]
	for p, j := range f.layout.borderOf(s) {
		x[j] = edge[p]
	}
}

func (f *LDL) backwardBlock(s *supernode, x []float64) {
	kernels, width, front := &simd.Active().Double, int(s.width), f.gather(s, x)
	block, stride, inverses := f.values[s.values:], len(front), f.inverses[s.first:]
	for hi := width; hi > 0; hi -= bandRows {
		lo := max(0, hi-bandRows)
		var sums [bandRows]float64
		if hi-lo == bandRows {
			sums[0], sums[1], sums[2], sums[3] = kernels.Dot4(front[hi:], block[lo*stride+hi:], stride)
		} else {
			for i := range hi {
				sums[i] = kernels.Dot(front[hi:], block[i*stride+hi:])
			}
		}
		for i := hi - 1; i >= lo; i-- {
			u := front[i] - sums[i-lo]
			for j := hi - 1; j > i; j-- {
				u -= block[i*stride+j] * front[j]
			}
			front[i] = u * inverses[i]
		}
	}
	copy(x[s.first:], front[:width])
}
