package tile

import (
	"slices"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/internal/simd"
)

// MulVec sets dst to A·x.
func (m *Matrix) MulVec(dst, x []float64) { m.MulVecs([][]float64{dst}, [][]float64{x}) }

// MulVecTrans sets dst to Aᵀ·y.
func (m *Matrix) MulVecTrans(dst, y []float64) { m.MulVecsTrans([][]float64{dst}, [][]float64{y}) }

// MulVecs sets each dst[i] to A·xs[i], in one pass over the matrix.
func (m *Matrix) MulVecs(dst, xs [][]float64) {
	m.checkVectors(dst, xs)
	for _, y := range dst {
		clear(y) // Groups without entries are in no tile.
	}
	set := simd.Active()
	m.eachShare(func(_ int, t *tile, scratch *simd.Scratch) {
		for lo := 0; lo < len(xs); lo += simd.Vectors {
			hi := min(len(xs), lo+simd.Vectors)
			t.mulVecs(set, dst[lo:hi], xs[lo:hi], scratch)
		}
	})
}

// MulVecsTrans sets each dst[i] to Aᵀ·ys[i], in one pass over the matrix. Runs
// of rows whose factors are all zero are not read.
func (m *Matrix) MulVecsTrans(dst, ys [][]float64) {
	m.checkVectors(ys, dst)
	shared := simd.Borrow()
	defer shared.Release()
	size := len(ys) * m.columns
	sums := simd.Floats[float64](shared, (len(m.shares)-1)*size)
	set := simd.Active()
	m.eachShare(func(share int, t *tile, scratch *simd.Scratch) {
		sum := sums[share*size:][:size]
		if t == &m.tiles[m.shares[share]] {
			clear(sum)
		}
		for lo := 0; lo < len(ys); lo += simd.Vectors {
			t.addMulVecsTrans(set, sum[lo*m.columns:], m.columns, ys[lo:min(len(ys), lo+simd.Vectors)], scratch)
		}
	})
	for v, x := range dst {
		clear(x)
		for share := range len(m.shares) - 1 {
			set.Double.Axpy(1, sums[share*size+v*m.columns:][:m.columns], x)
		}
	}
}

func (m *Matrix) checkVectors(byRow, byColumn [][]float64) {
	rows, columns := m.Dims()
	mustFit(len(byRow) == len(byColumn))
	for v := range byRow {
		mustFit(len(byRow[v]) == rows && len(byColumn[v]) == columns)
	}
}

// eachShare visits the tiles of each share in order, and the shares in parallel.
func (m *Matrix) eachShare(visit func(share int, t *tile, scratch *simd.Scratch)) {
	parallel.For(len(m.shares)-1, func(_, share int) {
		scratch := simd.Borrow()
		defer scratch.Release()
		for i := m.shares[share]; i < m.shares[share+1]; i++ {
			visit(share, &m.tiles[i], scratch)
		}
	})
}

// borrow divides scratch memory into room for a quad of rows and n more numbers.
func (t *tile) borrow(scratch *simd.Scratch, n int) (expanded []float32, rest []float64) {
	words := quad * t.width / 2
	memory := simd.Floats[float64](scratch, words+n)
	return simd.As[float32](memory[:words]), memory[words:]
}

func (t *tile) mulVecs(set *simd.Set, dst, xs [][]float64, scratch *simd.Scratch) {
	height := simd.RoundUp(len(t.rows), quad)
	expanded, memory := t.borrow(scratch, len(xs)*(t.width+height))
	gathered, products := memory[:len(xs)*t.width], memory[len(xs)*t.width:]
	for v, x := range xs {
		to := gathered[v*t.width:][:t.width]
		for k, j := range t.columns {
			to[k] = x[j]
		}
		clear(to[len(t.columns):])
	}
	for i := 0; i < height; i += quad {
		set.Project[len(xs)-1](t.width, t.expand(set, expanded, i, quad), gathered, products[i:], height)
	}
	for v, y := range dst {
		for k, i := range t.rows {
			y[i] = products[v*height+k]
		}
	}
}

// addMulVecsTrans adds the tile's share of Aᵀ·ys[v] to dst[v·stride:].
func (t *tile) addMulVecsTrans(set *simd.Set, dst []float64, stride int, ys [][]float64, scratch *simd.Scratch) {
	height := len(t.rows)
	expanded, memory := t.borrow(scratch, len(ys)*(t.width+height))
	sums, factors := memory[:len(ys)*t.width], memory[len(ys)*t.width:]
	clear(sums)
	for v, y := range ys {
		to := factors[v*height:][:height]
		for k, row := range t.rows {
			to[k] = y[row]
		}
	}
	for i := 0; i < height; i += quad {
		rows, used := min(quad, height-i), false
		for v := 0; v < len(ys) && !used; v++ {
			used = slices.ContainsFunc(factors[v*height+i:][:rows], func(y float64) bool { return y != 0 })
		}
		if used {
			set.Accumulate[len(ys)-1](rows, t.width, factors[i:], height, t.expand(set, expanded, i, rows), t.width, sums, t.width, set.Double.Lanes)
		}
	}
	for v := range ys {
		to, from := dst[v*stride:], sums[v*t.width:][:len(t.columns)]
		for k, j := range t.columns {
			to[j] += from[k]
		}
	}
}
