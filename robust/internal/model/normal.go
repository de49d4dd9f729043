package model

import (
	"context"
	"errors"
	"math"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// normalMatrix is the dense block of the Newton system, and its Cholesky factors in
// either precision. Its memory outlives a model.
type normalMatrix struct {
	whole linalg.Symmetric[float64]  // Large enough for the scatter nodes or the globals.
	lead  *linalg.Symmetric[float64] // The part over the intensities and globals.

	isSingle bool
	double   linalg.Cholesky[float64]
	single   linalg.Cholesky[float32] // Of scaled.
	scaled   linalg.Symmetric[float32]
	scales   []float64
}

func (m *normalMatrix) reset(columns, reduced int) {
	m.whole.Reset(max(columns, reduced))
	m.lead, m.scales = m.whole.Leading(reduced), make([]float64, reduced)
}

// factor factors the leading part: in place, or in float32 on a scaled copy.
func (m *normalMatrix) factor(ctx context.Context, single bool) (err error) {
	if m.isSingle = single; single {
		m.scaled.Reset(len(m.scales))
		for i := range m.scales {
			m.scales[i] = 1 / math.Sqrt(m.lead.At(i, i))
		}
		linalg.Equilibrate(&m.scaled, m.lead, m.scales)
		err = m.single.Factor(ctx, &m.scaled)
	} else {
		err = m.double.Factor(ctx, m.lead)
	}
	if _, ok := errors.AsType[*kernel.PivotError](err); ok {
		return conic.ErrSingular
	}
	return err
}

// solve overwrites each vector with the inverse's product.
func (m *normalMatrix) solve(vectors [][]float64) {
	if !m.isSingle {
		m.double.SolveVec(vectors...)
		return
	}
	rounded := make([][]float32, len(vectors))
	for k, v := range vectors {
		rounded[k] = make([]float32, len(v))
		for i, scale := range m.scales {
			rounded[k][i] = float32(scale * v[i])
		}
	}
	m.single.SolveVec(rounded...)
	for k, v := range vectors {
		for i, scale := range m.scales {
			v[i] = scale * float64(rounded[k][i])
		}
	}
}
