package pencil

import "math"

// cover marks the cells of the largest field that lie near projected points.
type cover struct {
	first, size       [2]float64 // The lowest edge and the size of a cell, along U and V.
	n                 [2]int
	marginMM, reachMM float64
	marked            []bool
}

// newCover lays cells from the leaf boundary nearest to the axis.
func newCover(s *Setup, sizeMM [2]float64) *cover {
	leaves, step := s.Machine.Leaves, s.Grid.Step
	c := &cover{size: sizeMM, reachMM: leaves.ReachMM()}
	// On a coarse grid the margin must also close the gaps between voxel centres.
	c.marginMM = max(coverPenumbras*s.Machine.Beam.PenumbraMM, 0.75*max(step[0], step[1], step[2]))
	for a, anchor := range [2]float64{0, float64(leaves.Pairs%2) * leaves.WidthMM / 2} {
		c.first[a] = anchor - math.Floor((c.reachMM+anchor)/c.size[a]+1e-9)*c.size[a]
		c.n[a] = int((c.reachMM-c.first[a])/c.size[a] + 1e-9)
	}
	c.marked = make([]bool, c.n[0]*c.n[1])
	return c
}

// add marks the cells within the margin of a point, and reports whether the
// point lies in the largest field.
func (c *cover) add(u, v float64) bool {
	if !(math.Abs(u) <= c.reachMM && math.Abs(v) <= c.reachMM) {
		return false
	}
	u, v = u-c.first[0], v-c.first[1]
	// A point at just the margin from a cell must not be left to rounding.
	margin := c.marginMM - 1e-6
	i0, i1 := max(0, int((u-margin)/c.size[0])), min(c.n[0]-1, int((u+margin)/c.size[0]))
	j0, j1 := max(0, int((v-margin)/c.size[1])), min(c.n[1]-1, int((v+margin)/c.size[1]))
	for j := j0; j <= j1; j++ {
		for i := i0; i <= i1; i++ {
			if cell := j*c.n[0] + i; !c.marked[cell] {
				du := max(0, float64(i)*c.size[0]-u, u-float64(i+1)*c.size[0])
				dv := max(0, float64(j)*c.size[1]-v, v-float64(j+1)*c.size[1])
				c.marked[cell] = du*du+dv*dv < margin*margin
			}
		}
	}
	return true
}

// crop returns the edges of the smallest rectangle around the marked cells, and
// their indices in it.
func (c *cover) crop() (edges [2][]float64, cells []int) {
	lo, hi := c.n, [2]int{-1, -1}
	for cell, marked := range c.marked {
		if marked {
			i, j := cell%c.n[0], cell/c.n[0]
			lo, hi = [2]int{min(lo[0], i), min(lo[1], j)}, [2]int{max(hi[0], i), max(hi[1], j)}
		}
	}
	for cell, marked := range c.marked {
		if marked {
			cells = append(cells, (cell/c.n[0]-lo[1])*(hi[0]-lo[0]+1)+cell%c.n[0]-lo[0])
		}
	}
	for a := range edges {
		edges[a] = evenEdges(c.first[a]+float64(lo[a])*c.size[a], c.size[a], max(0, hi[a]-lo[a]+1))
	}
	return edges, cells
}
