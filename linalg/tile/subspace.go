package tile

import "github.com/imrt-planner/imrt-planner/linalg/internal/simd"

// Subspace replaces the columns of A in a Gram product, whose cost falls with the
// square of their number. The first is A·First, in float32, and those Kept follow.
type Subspace struct {
	First []float64
	Kept  []int // Rising, and not all of them.
}

func (s *Subspace) order(columns int) int {
	if s == nil {
		return columns
	}
	mustFit(len(s.First) == columns && len(s.Kept) < columns)
	return 1 + len(s.Kept)
}

// places returns where each column goes, or 0 if it is not kept.
func (s *Subspace) places(columns int) []int32 {
	if s == nil {
		return nil
	}
	places := make([]int32, columns)
	for k, j := range s.Kept {
		mustFit(k == 0 || s.Kept[k-1] < j)
		places[j] = int32(k + 1)
	}
	return places
}

// view is a tile as a product sees it: whole, or in a subspace.
type view struct {
	columns []uint16 // In the result.
	width   int      // Their number, padded to whole vectors.
	whole   bool
	kept    []uint16  // A bit for each of the tile's columns.
	first   []float32 // The subspace's First, over the tile's columns.
}

func (v *view) choose(t *tile, places []int32) {
	if v.whole = places == nil; v.whole {
		v.columns, v.width = append(v.columns[:0], t.columns...), t.width
		return
	}
	v.columns, v.kept = append(v.columns[:0], 0), append(v.kept[:0], make([]uint16, t.width/simd.MaxLanes)...)
	for k, j := range t.columns {
		if place := places[j]; place > 0 {
			v.columns = append(v.columns, uint16(place))
			v.kept[k/simd.MaxLanes] |= 1 << (k % simd.MaxLanes)
		}
	}
	v.width = simd.RoundUp(len(v.columns), simd.MaxLanes)
}

func (v *view) gatherFirst(t *tile, first []float64) {
	v.first = append(v.first[:0], make([]float32, t.width)...)
	for k, j := range t.columns {
		v.first[k] = float32(first[j])
	}
}

// read returns some of the tile's rows, in the scratch memory.
func (v *view) read(t *tile, set *simd.Set, scratch *simd.Scratch, from, rows int) []float32 {
	if v.whole {
		return t.expand(set, simd.Floats[float32](scratch, rows*t.width), from, rows)
	}
	memory := simd.Floats[float32](scratch, rows*(t.width+v.width)+simd.MaxLanes)
	whole, a := t.expand(set, memory, from, rows), memory[rows*t.width:]
	for i := range rows {
		row, to := whole[i*t.width:][:t.width], a[i*v.width:]
		to[0] = set.Single.Dot(v.first, row)
		set.Compress(to[1:], v.kept, row)
		clear(to[len(v.columns):v.width])
	}
	return a
}
