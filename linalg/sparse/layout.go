package sparse

import "slices"

// supernode is some consecutive rows of the factor W = D·Lᵀ, stored as a dense
// block: first their own columns, and then those of the border.
type supernode struct {
	first, width int32
	border       int32 // The number of columns in the border.
	pattern      int   // Where the border starts in layout.columns.
	values       int   // Where the block starts among the values.
}

func (s *supernode) stride() int { return int(s.width + s.border) }

// layout says where each entry of a factor is stored, and where each product of
// two entries goes. Rows are numbered in the order of elimination.
type layout struct {
	order      []int32 // The matrix's number for each row.
	supernodes []supernode
	columns    []int32 // The borders, each rising.
	rowStart   []int   // Where each row starts among the values; the last is their number.
	widest     int     // The longest row.

	// The row with the number columns[p] holds column columns[p+k] of the same
	// border at offsets[targets[p]+k] from its start.
	targets []int
	offsets []int32

	entries []int // Where each entry of the matrix goes among the values.
}

func newLayout(f *forest) *layout {
	l := &layout{order: f.order()}
	place := inverse(l.order)
	l.rowStart = make([]int, 1, len(place)+1)
	l.supernodes = make([]supernode, 0, len(f.clusters))
	var border []int32
	for _, c := range f.clusters {
		border = border[:0]
		first := len(l.rowStart) - 1
		for j := first + 1; j < first+c.width; j++ {
			border = append(border, int32(j))
		}
		for _, j := range c.border {
			border = append(border, place[j])
		}
		slices.Sort(border[c.width-1:])
		if c.width > 1 && blockCost(c.width, len(c.border)) < rowsCost(c.width, len(c.border)) {
			l.add(c.width, border[c.width-1:])
			continue
		}
		for k := range c.width {
			l.add(1, border[k:])
		}
	}
	return l
}

func (l *layout) add(width int, border []int32) {
	first := len(l.rowStart) - 1
	s := supernode{first: int32(first), width: int32(width), border: int32(len(border)), pattern: len(l.columns), values: l.rowStart[first]}
	l.supernodes, l.columns = append(l.supernodes, s), append(l.columns, border...)
	for k := range width {
		l.rowStart = append(l.rowStart, s.values+(k+1)*s.stride())
	}
	l.widest = max(l.widest, s.stride())
}

func (l *layout) borderOf(s *supernode) []int32 { return l.columns[s.pattern:][:s.border] }

// owners returns the supernode of each row.
func (l *layout) owners() []int32 {
	owner := make([]int32, len(l.order))
	for k, s := range l.supernodes {
		for i := range s.width {
			owner[s.first+i] = int32(k)
		}
	}
	return owner
}

// appendOffsets appends the places of some rising columns in a supernode's rows.
func (l *layout) appendOffsets(dst []int32, s *supernode, columns []int32) []int32 {
	border, at := l.borderOf(s), 0
	for _, j := range columns {
		if j < s.first+s.width {
			dst = append(dst, j-s.first)
			continue
		}
		for border[at] != j {
			at++
		}
		dst = append(dst, s.width+int32(at))
	}
	return dst
}

// route fills in the targets and offsets. Rows of one supernode share a list.
func (l *layout) route(owner []int32) {
	l.targets = make([]int, len(l.columns))
	total := 0
	for _, s := range l.supernodes {
		border, targets := l.borderOf(&s), l.targets[s.pattern:]
		for p, i := range border {
			if p > 0 && owner[i] == owner[border[p-1]] {
				targets[p] = targets[p-1] + 1
			} else {
				targets[p], total = total, total+len(border)-p
			}
		}
	}
	l.offsets = make([]int32, 0, total)
	for _, s := range l.supernodes {
		border := l.borderOf(&s)
		for p, i := range border {
			if l.targets[s.pattern+p] == len(l.offsets) {
				l.offsets = l.appendOffsets(l.offsets, &l.supernodes[owner[i]], border[p:])
			}
		}
	}
}

// locate fills in the places of the entries of an upper triangle.
func (l *layout) locate(start, index []int, owner []int32) {
	place := inverse(l.order)
	l.entries = make([]int, len(index))
	for column := range place {
		for k := start[column]; k < start[column+1]; k++ {
			i, j := min(place[index[k]], place[column]), max(place[index[k]], place[column])
			s := &l.supernodes[owner[i]]
			offset := int(j - s.first)
			if offset >= int(s.width) {
				offset, _ = slices.BinarySearch(l.borderOf(s), j)
				offset += int(s.width)
			}
			l.entries[k] = l.rowStart[i] + offset
		}
	}
}
