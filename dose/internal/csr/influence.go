package csr

import (
	"context"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

// rowsPerTask is how many rows pass between two looks at the context.
const rowsPerTask = 1024

type influence struct {
	scenarios []dose.Scenario
	matrices  []*Matrix
}

// NewInfluence joins tidy matrices of one shape, one for each scenario.
func NewInfluence(scenarios []dose.Scenario, matrices []*Matrix) dose.Influence {
	return &influence{scenarios, matrices}
}

func (f *influence) Dims() (voxels, beamlets int) { return f.matrices[0].Rows, f.matrices[0].Columns }
func (f *influence) Scenarios() []dose.Scenario   { return f.scenarios }
func (f *influence) Scatter() []dose.ScatterBlock { return nil }

func (f *influence) Row(dst *dose.Row, scenario, voxel int) {
	index, values := f.matrices[scenario].row(voxel)
	dst.Columns, dst.Values = append(dst.Columns[:0], index...), append(dst.Values[:0], values...)
}

func (f *influence) Dose(ctx context.Context, dst []float64, scenario int, intensities []float64) error {
	m := f.matrices[scenario]
	x := new([dose.MaxColumns]float64) // Any uint16 indexes it, so the loop checks no bounds.
	copy(x[:], intensities[:m.Columns])
	return parallel.Try(ctx, (m.Rows+rowsPerTask-1)/rowsPerTask, func(_, task int) error {
		for i := task * rowsPerTask; i < min(m.Rows, (task+1)*rowsPerTask); i++ {
			index, values := m.row(i)
			dst[i] = dot(index, values, x)
		}
		return nil
	})
}

func dot(index []uint16, values []float32, x *[dose.MaxColumns]float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(index) >= 4 && len(values) >= 4; index, values = index[4:], values[4:] {
		s0 += float64(values[0]) * x[index[0]]
		s1 += float64(values[1]) * x[index[1]]
		s2 += float64(values[2]) * x[index[2]]
		s3 += float64(values[3]) * x[index[3]]
	}
	for k, column := range index {
		s0 += float64(values[k]) * x[column]
	}
	return s0 + s1 + (s2 + s3)
}

func (f *influence) Adjoint(ctx context.Context, dst []float64, scenario int, voxels []int32, weights []float64) error {
	clear(dst)
	for n, voxel := range voxels {
		if n%rowsPerTask == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		index, values := f.matrices[scenario].row(int(voxel))
		for k, column := range index {
			dst[column] += weights[n] * float64(values[k])
		}
	}
	return nil
}
