package model

import (
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// scatter is the map P from the intensities x to the columns of the dose rows. Those
// are x and then the scatter nodes Cx, for a block-diagonal C.
type scatter struct {
	beamlets, columns int
	blocks            []scatterBlock
}

// scatterBlock is one block of C and its place among the columns.
type scatterBlock struct {
	weights             kernel.Matrix[float64]
	beamlet, beamletEnd int
	node, nodeEnd       int
}

func newScatter(influence dose.Influence) (s scatter) {
	_, s.beamlets = influence.Dims()
	s.columns = s.beamlets
	for _, b := range influence.Scatter() {
		s.add(b.FirstBeamlet, kernel.View(b.Nodes, b.Beamlets, b.Weights))
	}
	return s
}

func (s *scatter) add(beamlet int, weights kernel.Matrix[float64]) {
	if weights.Rows > 0 && weights.Cols > 0 {
		s.blocks = append(s.blocks, scatterBlock{weights, beamlet, beamlet + weights.Cols, s.columns, s.columns + weights.Rows})
	}
	s.columns += weights.Rows
}

// among returns the map for a beamlet that does not scatter, followed by the given ones.
func (s scatter) among(beamlets []int) scatter {
	shift := 1 + len(beamlets) - s.beamlets
	part := scatter{beamlets: s.beamlets + shift}
	for _, b := range s.blocks {
		lo, _ := slices.BinarySearch(beamlets, b.beamlet)
		hi, _ := slices.BinarySearch(beamlets, b.beamletEnd)
		weights := kernel.New[float64](b.weights.Rows, hi-lo)
		for i := range weights.Rows {
			to, from := weights.Row(i), b.weights.Row(i)
			for k, j := range beamlets[lo:hi] {
				to[k] = from[j-b.beamlet]
			}
		}
		part.columns = b.node + shift
		part.add(1+lo, weights)
	}
	part.columns = s.columns + shift
	return part
}

// extend sets columns = Px.
func (s scatter) extend(columns, x []float64) {
	copy(columns, x[:s.beamlets])
	clear(columns[s.beamlets:])
	for _, b := range s.blocks {
		kernel.Gemv(blas.NoTrans, 1, b.weights, x[b.beamlet:b.beamletEnd], 0, columns[b.node:b.nodeEnd])
	}
}

// fold adds Pᵀ·columns to x.
func (s scatter) fold(x, columns []float64) {
	kernel.Axpy(1, columns[:s.beamlets], x[:s.beamlets])
	for _, b := range s.blocks {
		kernel.Gemv(blas.Trans, 1, b.weights, columns[b.node:b.nodeEnd], 1, x[b.beamlet:b.beamletEnd])
	}
}

// foldMatrix replaces the beamlets' part of a symmetric m over the columns with
// PᵀmP, in the upper triangle. It spoils the nodes' part.
func (s scatter) foldMatrix(m kernel.Matrix[float64]) {
	n, end := s.beamlets, s.columns
	for i := n; i < end; i++ {
		for j := i + 1; j < end; j++ {
			m.Row(j)[i] = m.Row(i)[j]
		}
	}
	// With T = m₁₂ + ½Cᵀm₂₂, the result is m₁₁ + TC + (TC)ᵀ.
	for _, b := range s.blocks {
		kernel.Gemm(blas.Trans, blas.NoTrans, 0.5, b.weights, m.Slice(b.node, b.nodeEnd, n, end),
			1, m.Slice(b.beamlet, b.beamletEnd, n, end))
	}
	for _, b := range s.blocks {
		kernel.Gemm(blas.NoTrans, blas.NoTrans, 1, m.Slice(0, b.beamletEnd, b.node, b.nodeEnd), b.weights,
			1, m.Slice(0, b.beamletEnd, b.beamlet, b.beamletEnd))
		kernel.Gemm(blas.Trans, blas.Trans, 1, b.weights, m.Slice(b.beamlet, n, b.node, b.nodeEnd),
			1, m.Slice(b.beamlet, b.beamletEnd, b.beamlet, n))
	}
}
