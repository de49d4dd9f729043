package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// schur forms GᵀWG over the semidefinite cones. With W(V) the symmetric part of
// A·V·B, and Gᵢ the matrix of variable i, entry (i, j) is the trace of Gⱼ·A·Gᵢ·B.
// A row pairs Gᵢ with the matrices after it, which are no denser.
type schur struct {
	*layout
	w       []cone.Scaling
	sizes   []int // The entries that each node has in semidefinite cones.
	cones   []matrixCone
	coneOf  []int32  // Of each row of G, or −1.
	parts   [][]part // For each row of the core.
	scratch []schurScratch
}

// matrixCone lists the matrices of one cone, in the order of the core.
type matrixCone struct {
	batch, k, row, order int
	members              []int // Their rows in the core.
	starts               []int // Where each one's entries start.
	entries              []matrixEntry
}

// matrixEntry stands for its value at (i, j) and again at (j, i), even if these are one.
type matrixEntry struct {
	i, j  int32
	value float64
}

// part is one variable's matrix in one cone.
type part struct{ cone, member int }

type schurScratch struct {
	lines                []int32 // The rows of the matrix that are not zero.
	place                []int   // Of each line among them, plus 1.
	left, right, product []float64
}

// newSchur returns nil if there are no semidefinite cones.
func newSchur(l *layout, batches []cone.Batch) *schur {
	s := &schur{layout: l}
	row := 0
	for i, b := range batches {
		for k := 0; k < b.Count && b.Kind == cone.KindSemidefinite; k++ {
			s.cones = append(s.cones, matrixCone{batch: i, k: k, row: row + k*b.Dim, order: b.Order()})
		}
		row += b.Len()
	}
	if len(s.cones) == 0 {
		return nil
	}
	s.sizes, s.coneOf = make([]int, len(l.signs)), slices.Repeat([]int32{-1}, row)
	s.scratch = make([]schurScratch, parallel.Workers())
	for k, c := range s.cones {
		for i := c.row; i < c.row+c.order*(c.order+1)/2; i++ {
			s.coneOf[i] = int32(k)
			columns, _ := l.byRow.Column(i)
			for _, j := range columns {
				s.sizes[l.nodeOf[j]]++
			}
		}
	}
	return s
}

// arrange collects the matrices, given the nodes of the core.
func (s *schur) arrange(nodes []int) {
	columnOf := make([]int, len(s.nodeOf))
	for j, node := range s.nodeOf {
		columnOf[node] = j
	}
	s.parts = make([][]part, len(nodes))
	for place, node := range nodes {
		if s.sizes[node] == 0 {
			continue
		}
		rows, values := s.g.Column(columnOf[node])
		for k, row := range rows {
			if s.coneOf[row] < 0 {
				continue
			}
			c := &s.cones[s.coneOf[row]]
			if n := len(c.members); n == 0 || c.members[n-1] != place {
				s.parts[place] = append(s.parts[place], part{int(s.coneOf[row]), n})
				c.members, c.starts = append(c.members, place), append(c.starts, len(c.entries))
			}
			i := int(math.Sqrt(float64(2*(row-c.row))+0.25) - 0.5)
			j, factor := row-c.row-i*(i+1)/2, 1/math.Sqrt2
			if i == j {
				factor = 0.5
			}
			c.entries = append(c.entries, matrixEntry{int32(i), int32(j), factor * values[k]})
		}
	}
	for k := range s.cones {
		s.cones[k].starts = append(s.cones[k].starts, len(s.cones[k].entries))
	}
}

func (s *schur) heavy() bool {
	work := 0
	for _, c := range s.cones {
		work += len(c.members) * len(c.entries)
	}
	return work > 2e5
}

func (s *schur) pattern(i int, visit func([]int)) {
	for _, p := range s.parts[i] {
		visit(s.cones[p.cone].members[p.member:])
	}
}

// addRow adds the Schur complement to row i of the core.
func (s *schur) addRow(row []float64, worker, i int) {
	t := &s.scratch[worker]
	for _, p := range s.parts[i] {
		c := &s.cones[p.cone]
		a, b := s.w[c.batch].Kronecker(c.k)
		n := c.order
		// A·Gᵢ·B is leftᵀ·right, over the lines of Gᵢ.
		left, right := t.split(c.entries[c.starts[p.member]:c.starts[p.member+1]], a, b, n)
		lines, wanted := len(t.lines), len(c.entries)-c.starts[p.member]
		// The whole product is cheap beside single entries of it.
		if whole := n*n*(lines+4)/24 + 200; whole+wanted < lines*wanted {
			t.product = slices.Grow(t.product[:0], n*n)[:n*n]
			kernel.Gemm(blas.Trans, blas.NoTrans, 1, kernel.View(lines, n, left), kernel.View(lines, n, right), 0, kernel.View(n, n, t.product))
			c.addFromProduct(row, p.member, t.product)
			continue
		}
		for line := 0; line < lines; line++ {
			c.addFromLine(row, p.member, left[line*n:][:n], right[line*n:][:n])
		}
	}
}

// split returns the rows of A and of G·B at the lines of G.
func (t *schurScratch) split(g []matrixEntry, a, b []float64, n int) (left, right []float64) {
	if len(t.place) < n {
		t.place = make([]int, n)
	}
	t.lines = t.lines[:0]
	for _, e := range g {
		for _, line := range [2]int32{e.i, e.j} {
			if t.place[line] == 0 {
				t.lines = append(t.lines, line)
				t.place[line] = len(t.lines)
			}
		}
	}
	size := len(t.lines) * n
	t.left, t.right = slices.Grow(t.left[:0], size)[:size], slices.Grow(t.right[:0], size)[:size]
	clear(t.right)
	for _, e := range g {
		axpy(e.value, b[int(e.j)*n:][:n], t.right[(t.place[e.i]-1)*n:][:n])
		axpy(e.value, b[int(e.i)*n:][:n], t.right[(t.place[e.j]-1)*n:][:n])
	}
	for k, line := range t.lines {
		copy(t.left[k*n:][:n], a[int(line)*n:])
		t.place[line] = 0
	}
	return t.left, t.right
}

// addFromProduct adds to the row the product of a matrix with the members from the given one on.
func (c *matrixCone) addFromProduct(row []float64, from int, product []float64) {
	n := int32(c.order)
	for m := from; m < len(c.members); m++ {
		sum := 0.0
		for _, e := range c.entries[c.starts[m]:c.starts[m+1]] {
			sum += e.value * (product[e.i*n+e.j] + product[e.j*n+e.i])
		}
		row[c.members[m]] += sum
	}
}

// addFromLine is addFromProduct for the matrix left·rightᵀ.
func (c *matrixCone) addFromLine(row []float64, from int, left, right []float64) {
	for m := from; m < len(c.members); m++ {
		sum := 0.0
		for _, e := range c.entries[c.starts[m]:c.starts[m+1]] {
			sum += e.value * (left[e.i]*right[e.j] + left[e.j]*right[e.i])
		}
		row[c.members[m]] += sum
	}
}
