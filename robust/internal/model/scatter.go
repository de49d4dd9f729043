package model

import (
	"iter"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// The scatter nodes are Cx for a block-diagonal C, so the dose rows act on
// Px = (x, Cx). This file applies P and its transpose.

// scatterBlock is one block of C and its place among the columns.
type scatterBlock struct {
	weights             kernel.Matrix[float64]
	beamlet, beamletEnd int
	node, nodeEnd       int
}

func (s *Source) scatter() iter.Seq[scatterBlock] {
	return func(yield func(scatterBlock) bool) {
		node := s.beamlets
		for _, b := range s.influence.Scatter() {
			weights := kernel.View(b.Nodes, b.Beamlets, b.Weights)
			if b.Nodes > 0 && b.Beamlets > 0 && !yield(scatterBlock{weights, b.FirstBeamlet, b.FirstBeamlet + b.Beamlets, node, node + b.Nodes}) {
				return
			}
			node += b.Nodes
		}
	}
}

// extend sets columns = Px.
func (s *Source) extend(columns, x []float64) {
	copy(columns, x[:s.beamlets])
	clear(columns[s.beamlets:])
	for b := range s.scatter() {
		kernel.Gemv(blas.NoTrans, 1, b.weights, x[b.beamlet:b.beamletEnd], 0, columns[b.node:b.nodeEnd])
	}
}

// fold adds Pᵀ·columns to x.
func (s *Source) fold(x, columns []float64) {
	kernel.Axpy(1, columns[:s.beamlets], x[:s.beamlets])
	for b := range s.scatter() {
		kernel.Gemv(blas.Trans, 1, b.weights, columns[b.node:b.nodeEnd], 1, x[b.beamlet:b.beamletEnd])
	}
}

// foldMatrix replaces the beamlets' part of a symmetric m over the columns with
// PᵀmP, in the upper triangle. It spoils the nodes' part.
func (s *Source) foldMatrix(m kernel.Matrix[float64]) {
	n, end := s.beamlets, s.columns
	for i := n; i < end; i++ {
		for j := i + 1; j < end; j++ {
			m.Row(j)[i] = m.Row(i)[j]
		}
	}
	// With T = m₁₂ + ½Cᵀm₂₂, the result is m₁₁ + TC + (TC)ᵀ.
	for b := range s.scatter() {
		kernel.Gemm(blas.Trans, blas.NoTrans, 0.5, b.weights, m.Slice(b.node, b.nodeEnd, n, end),
			1, m.Slice(b.beamlet, b.beamletEnd, n, end))
	}
	for b := range s.scatter() {
		kernel.Gemm(blas.NoTrans, blas.NoTrans, 1, m.Slice(0, b.beamletEnd, b.node, b.nodeEnd), b.weights,
			1, m.Slice(0, b.beamletEnd, b.beamlet, b.beamletEnd))
		kernel.Gemm(blas.Trans, blas.Trans, 1, b.weights, m.Slice(b.beamlet, n, b.node, b.nodeEnd),
			1, m.Slice(b.beamlet, b.beamletEnd, b.beamlet, n))
	}
}
