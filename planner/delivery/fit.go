package delivery

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

const (
	fitVoxels = 1000 // The most of each region that the fit looks at.
	damping   = 1e-3 // Keeps segments that do the same work from trading it.
	limitCost = 10   // Of each Gy by which a limit is passed, against 1 for each Gy of error.
)

// Fit asks for the weights with which segments come nearest to a wanted dose.
type Fit struct {
	Fractions int
	Weights   []float64    // The segments' present weights.
	ErrorGy   []float64    // What those deliver to each voxel over the course, less what is wanted.
	Regions   []*dose.Mask // Where the error counts. Each region counts the same.
	Limits    []Limit
}

// Limit bounds the error in a value that moves as the mean dose of some voxels does.
type Limit struct {
	Mask              *dose.Mask
	ErrorGy, WithinGy float64
}

// Solve returns the weights that leave the least root mean square error, and keep
// the limits as far as they can be kept.
func (a *Apertures) Solve(ctx context.Context, method conic.Method, fit Fit) ([]float64, error) {
	// The variables are the changes in the weights, the error's norm and the limits' excess.
	norm, excess := a.count, a.count+1
	p := &conic.Problem{C: make([]float64, a.count+2)}
	p.C[norm], p.C[excess] = 1, limitCost
	// slack adds a row that is the constant, plus a variable, plus the sum over the changes.
	slack := func(constant float64, variable int, scale float64, coefficients []float64) {
		if variable >= 0 {
			p.G = append(p.G, conic.Entry{Row: len(p.H), Col: variable, Value: -1})
		}
		for segment, value := range coefficients {
			if value != 0 {
				p.G = append(p.G, conic.Entry{Row: len(p.H), Col: segment, Value: -scale * value})
			}
		}
		p.H = append(p.H, constant)
	}

	for segment, weight := range fit.Weights {
		slack(weight, segment, 0, nil)
	}
	slack(0, excess, 0, nil)
	for _, l := range fit.Limits {
		row, err := a.meanRow(ctx, l.Mask)
		if err != nil {
			return nil, err
		}
		slack(l.WithinGy+l.ErrorGy, excess, float64(fit.Fractions), row)
		slack(l.WithinGy-l.ErrorGy, excess, -float64(fit.Fractions), row)
	}
	p.Cones = []cone.Batch{cone.Orthant(len(p.H)), cone.SecondOrder(a.count+1, 1)}

	u, residual, err := a.leastSquares(ctx, fit)
	if err != nil {
		return nil, err
	}
	slack(0, norm, 0, nil)
	for i, constant := range residual {
		clear(u.Row(i)[:i])
		slack(constant, -1, 1, u.Row(i))
	}

	result, err := method(ctx, p, conic.Settings{Tolerance: 1e-5})
	if err != nil {
		return nil, err
	}
	if result.Y == nil {
		return nil, fmt.Errorf("delivery: the solver found the segments' weights %s", result.Status)
	}
	return floats.AddTo(make([]float64, a.count), fit.Weights, result.Y[:a.count]), nil
}

// leastSquares returns the triangle U and the vector r for which |U·change + r|² is,
// but for a constant, the mean square error after a change in the weights.
func (a *Apertures) leastSquares(ctx context.Context, fit Fit) (u kernel.Matrix[float64], r []float64, err error) {
	u, r = kernel.New[float64](a.count, a.count), make([]float64, a.count)
	var scratch dose.Row
	for _, m := range fit.Regions {
		rows := kernel.New[float64](min(len(m.Voxels), fitVoxels), a.count)
		for i := range rows.Rows {
			// The golden ratio keeps the sample out of step with the grid's rows.
			_, offset := math.Modf(float64(i) * math.Phi)
			voxel := m.Voxels[int((float64(i)+offset)*float64(len(m.Voxels))/float64(rows.Rows))]
			scale := 1 / math.Sqrt(float64(rows.Rows*len(fit.Regions)))
			a.addRow(rows.Row(i), scale*float64(fit.Fractions), int(voxel), &scratch)
			floats.AddScaled(r, scale*fit.ErrorGy[voxel], rows.Row(i))
		}
		kernel.Syrk(blas.Trans, 1, rows, 1, u)
	}
	for i := range a.count {
		u.Row(i)[i] += damping*u.Row(i)[i] + 1e-9
	}
	if err := kernel.Cholesky(ctx, u); err != nil {
		return u, nil, err
	}
	kernel.Trsv(blas.Trans, u, r)
	return u, r, nil
}
