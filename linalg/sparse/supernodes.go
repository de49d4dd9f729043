package sparse

import "slices"

// cluster is some rows that are eliminated together. All are stored as if they
// had an entry in each other's columns and in all columns of the border.
type cluster struct {
	first, last int32 // The ends of its list of rows.
	width       int   // The number of rows, or 0 once it is merged into another.
	border      []int32
	children    int32 // The first cluster whose border starts in this one.
	sibling     int32
}

// forest is the clusters of a factor, each after those that change it.
type forest struct {
	clusters []cluster
	next     []int32 // The next row in the same cluster.
	marks    []int32 // For each row, the last set that it was put in.
	set      int32
}

// newForest finds the runs of rows whose factor has one pattern.
func newForest(g graph, order []int32) *forest {
	parent := g.eliminationTree(order)
	order = postorder(order, parent)
	f := &forest{clusters: make([]cluster, 0, len(g)), next: filled(len(g), none), marks: make([]int32, len(g))}
	place, waiting := inverse(order), filled(len(g), none) // The first cluster whose parent is each row.
	var borders []int32
	for k := 0; k < len(order); {
		f.set++
		c := cluster{first: order[k], last: order[k], children: none}
		start := len(borders)
		// add extends the border by the later rows in a list.
		add := func(rows []int32) {
			for _, j := range rows {
				if f.marks[j] != f.set && int(place[j]) > k {
					f.marks[j] = f.set
					borders = append(borders, j)
				}
			}
		}
		for ; k < len(order) && (c.width == 0 || parent[c.last] == order[k]); k++ {
			i, known := order[k], len(borders)
			add(g[i])
			for child := waiting[i]; child != none; child = f.clusters[child].sibling {
				add(f.clusters[child].border)
			}
			if c.width > 0 && len(borders) > known {
				borders = borders[:known]
				break
			}
			for child := waiting[i]; child != none; {
				next := f.clusters[child].sibling
				f.clusters[child].sibling, c.children = c.children, child
				child = next
			}
			f.next[c.last], c.last = i, i
			c.width++
		}
		c.border = slices.Clip(slices.DeleteFunc(borders[start:], func(j int32) bool { return int(place[j]) < k }))
		borders = borders[:start+len(c.border)]
		if p := parent[c.last]; p != none {
			c.sibling, waiting[p] = waiting[p], int32(len(f.clusters))
		}
		f.clusters = append(f.clusters, c)
	}
	return f
}

// The costs estimate the cycles that some rows take in one factorisation and
// the few solves that follow it: one row at a time, or as a dense block.

func rowsCost(width, border int) float64 {
	w, b := float64(width), float64(border)+float64(width-1)/2
	return w * (80 + 16*b + 0.6*b*b + 0.05*w*w)
}

func blockCost(width, border int) float64 {
	w, b := float64(width), float64(border)
	return 500 + 200*w + 16*b + 0.5*b*b + 3*w*(b+w/2) + w*(b*b+b*w+w*w/3)/24
}

func (c *cluster) cost() float64 {
	return min(rowsCost(c.width, len(c.border)), blockCost(c.width, len(c.border)))
}

// amalgamate merges clusters wherever the dense kernels gain more than the
// stored zeros cost.
func (f *forest) amalgamate() {
	var children []int32
	for p := range f.clusters {
		parent := &f.clusters[p]
		children = children[:0]
		for child := parent.children; child != none; child = f.clusters[child].sibling {
			if len(f.clusters[child].border) >= leastMergedBorder {
				children = append(children, child)
			}
		}
		slices.Sort(children)
		for _, child := range slices.Backward(f.mergeSiblings(children)) {
			c := &f.clusters[child]
			if blockCost(c.width+parent.width, len(parent.border)) < c.cost()+parent.cost() {
				f.merge(c, parent)
			}
		}
	}
}

// leastMergedBorder spares the search the many clusters too small to gain.
const leastMergedBorder = 6

// mergeSiblings joins neighbours in a rising list of siblings whose borders are
// much alike, as those of a dense block's columns are. It returns what is left.
func (f *forest) mergeSiblings(siblings []int32) []int32 {
	if len(siblings) < 2 {
		return siblings
	}
	kept := siblings[:1]
	f.set++
	f.mark(f.clusters[kept[0]].border)
	for _, sibling := range siblings[1:] {
		group, c := &f.clusters[kept[len(kept)-1]], &f.clusters[sibling]
		union := group.border
		for _, j := range c.border {
			if f.marks[j] != f.set {
				union = append(union, j)
			}
		}
		width := group.width + c.width
		narrow := width*width <= 16*len(union) // Wider groups store too many zeros between their rows.
		if narrow && blockCost(width, len(union)) < group.cost()+c.cost() {
			f.mark(c.border)
			f.merge(group, c)
			c.border, kept[len(kept)-1] = union, sibling
			continue
		}
		f.set++
		f.mark(c.border)
		kept = append(kept, sibling)
	}
	return kept
}

func (f *forest) mark(rows []int32) {
	for _, j := range rows {
		f.marks[j] = f.set
	}
}

// merge puts the rows of one cluster before those of a later one.
func (f *forest) merge(from, into *cluster) {
	f.next[from.last], into.first = into.first, from.first
	into.width, from.width = into.width+from.width, 0
}

// schedule drops the merged clusters, and sorts nearby ones by their height in the
// tree and then by shape. Neighbours then do not wait for each other, and their
// short loops have lengths that the processor can foresee.
func (f *forest) schedule() {
	const nearby = 1 << 12
	live := slices.DeleteFunc(f.clusters, func(c cluster) bool { return c.width == 0 })
	f.clusters = make([]cluster, 0, len(live))
	heights := f.marks // The least that each row's cluster can have.
	clear(heights)
	keys := make([]uint64, 0, min(nearby, len(live)))
	for run := range slices.Chunk(live, nearby) {
		keys = keys[:0]
		for k, c := range run {
			var height int32
			for i, left := c.first, c.width; left > 0; i, left = f.next[i], left-1 {
				height = max(height, heights[i])
			}
			for _, j := range c.border {
				heights[j] = max(heights[j], height+1)
			}
			keys = append(keys, uint64(height)<<32|uint64(min(c.width, 255))<<24|uint64(min(len(c.border), 255))<<16|uint64(k))
		}
		slices.Sort(keys)
		for _, key := range keys {
			f.clusters = append(f.clusters, run[uint16(key)])
		}
	}
}

// order lists the rows, cluster by cluster.
func (f *forest) order() []int32 {
	order := make([]int32, 0, len(f.next))
	for _, c := range f.clusters {
		for i, k := c.first, 0; k < c.width; i, k = f.next[i], k+1 {
			order = append(order, i)
		}
	}
	return order
}
