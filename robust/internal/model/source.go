package model

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/linalg/tile"
)

// Source supplies the dose rows of a model, and keeps the last set that was asked
// for. Its rows are the influence's voxels, then one that gets no dose, then the
// differences between pairs of beamlets.
type Source struct {
	influence   dose.Influence
	pairs       [][2]int
	probability []float64
	voxels      int
	beamlets    int
	columns     int // The beamlets and the scatter nodes.

	groups  []group
	rows    *tile.Matrix
	scratch sync.Pool // Of *rowSum.
	normal  normalMatrix
}

// group is rows that enter the Newton matrix together: one voxel in one view.
type group struct {
	voxel int32
	view  View
}

// NewSource returns the source of an influence's rows. Each pair names the lower beamlet first.
func NewSource(influence dose.Influence, pairs [][2]int) *Source {
	s := &Source{influence: influence, pairs: pairs}
	s.voxels, s.beamlets = influence.Dims()
	s.columns = s.beamlets
	for _, block := range influence.Scatter() {
		s.columns += block.Nodes
	}
	for _, scenario := range influence.Scenarios() {
		s.probability = append(s.probability, scenario.Probability)
	}
	s.scratch.New = func() any { return &rowSum{sums: make([]float64, s.columns)} }
	return s
}

// Nowhere returns the row that gets no dose.
func (s *Source) Nowhere() int32 { return int32(s.voxels) }

// Pair returns the row that is the difference between the beamlets of pair i.
func (s *Source) Pair(i int) int32 { return int32(s.voxels + 1 + i) }

// doses returns how many doses a view has.
func (s *Source) doses(v View) int {
	if v == Each {
		return len(s.probability)
	}
	return 1
}

// load returns the groups' rows in tiles.
func (s *Source) load(ctx context.Context, groups []group) (*tile.Matrix, error) {
	if s.rows != nil && slices.Equal(groups, s.groups) {
		return s.rows, nil
	}
	large := s.rows != nil && s.rows.Bytes() > 64<<20
	if s.groups, s.rows = nil, nil; large {
		runtime.GC() // The new tiles then take the memory of the old.
	}
	sizes := make([]int, len(groups))
	for i, g := range groups {
		sizes[i] = s.doses(g.view)
	}
	rows, err := tile.Build(ctx, s.columns, sizes, func(dst *tile.Row, i, row int) {
		s.row((*dose.Row)(dst), groups[i], row)
	})
	if err != nil {
		return nil, err
	}
	s.groups, s.rows = groups, rows
	return rows, nil
}

func (s *Source) row(dst *dose.Row, g group, row int) {
	switch voxel := int(g.voxel); {
	case voxel == s.voxels:
		dst.Columns, dst.Values = dst.Columns[:0], dst.Values[:0]
	case voxel > s.voxels:
		pair := s.pairs[voxel-s.voxels-1]
		dst.Columns = append(dst.Columns[:0], uint16(pair[0]), uint16(pair[1]))
		dst.Values = append(dst.Values[:0], 1, -1)
	case g.view == Each:
		s.influence.Row(dst, row, voxel)
	case g.view == Expected:
		s.expectedRow(dst, voxel)
	default:
		s.influence.Row(dst, int(g.view), voxel)
	}
}

// rowSum adds up sparse rows.
type rowSum struct {
	sums []float64
	part dose.Row
}

func (s *Source) expectedRow(dst *dose.Row, voxel int) {
	r := s.scratch.Get().(*rowSum)
	defer s.scratch.Put(r)
	for scenario, p := range s.probability {
		s.influence.Row(&r.part, scenario, voxel)
		for i, column := range r.part.Columns {
			r.sums[column] += p * float64(r.part.Values[i])
		}
	}
	dst.Columns, dst.Values = dst.Columns[:0], dst.Values[:0]
	for column, sum := range r.sums {
		if sum != 0 {
			dst.Columns, dst.Values = append(dst.Columns, uint16(column)), append(dst.Values, float32(sum))
			r.sums[column] = 0
		}
	}
}
