package symmetric

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// lanczosSteps is the most steps of the Lanczos process.
const lanczosSteps = 60

// MaxStep estimates the largest step, up to the limit, for which UᵀU + step×D is
// positive semidefinite. That depends on the lowest eigenvalue of U⁻ᵀDU⁻¹, which
// the Lanczos process approaches from above, so the estimate may be a little long.
// It overwrites the scratch matrix.
func MaxStep(u, d, scratch Matrix, limit float64) float64 {
	n := u.Rows
	var diagonal, beside, lowest [lanczosSteps]float64
	var overlaps [lanczosSteps]float64
	work := make([]float64, 2*n)
	v, next := work[:n], work[n:]
	for i := range next {
		next[i] = math.Sin(float64(1 + i*i)) // Any vector without a pattern will do.
	}
	size, k := math.Sqrt(kernel.Dot(next, next)), 0
	for ; ; k++ {
		copy(v, floats.ScaleTo(scratch.Row(k), 1/size, next))
		kernel.Trsv(blas.NoTrans, u, v)
		kernel.Gemv(blas.NoTrans, 1, d, v, 0, next)
		kernel.Trsv(blas.Trans, u, next)
		basis := scratch.Slice(0, k+1, 0, n)
		for range 2 {
			kernel.Gemv(blas.NoTrans, 1, basis, next, 0, overlaps[:k+1])
			kernel.Gemv(blas.Trans, -1, basis, overlaps[:k+1], 1, next)
			diagonal[k] += overlaps[k]
		}
		size = math.Sqrt(kernel.Dot(next, next))
		beside[k] = size
		last := k+1 == min(n, lanczosSteps) || !(size > 1e-10*(math.Abs(diagonal[k])+1/limit))
		if !last && k%3 != 2 {
			continue
		}
		lowest[k] = lowestEigenvalue(diagonal[:k+1], beside[:k], -1/limit)
		if last || k > 9 && lowest[k] > lowest[k-3]*1.0003 {
			return -1 / lowest[k]
		}
	}
}

// lowestEigenvalue returns a close lower bound on the lowest eigenvalue of a
// tridiagonal matrix, or the negative ceiling if that is lower.
func lowestEigenvalue(diagonal, beside []float64, ceiling float64) float64 {
	allAbove := func(shift float64) bool {
		pivot := diagonal[0] - shift
		for i := 0; pivot > 0 && i < len(beside); i++ {
			pivot = diagonal[i+1] - shift - beside[i]*beside[i]/pivot
		}
		return pivot > 0
	}
	low, high := ceiling, ceiling
	for !allAbove(low) && low > math.Inf(-1) {
		low, high = 4*low, low
	}
	for low < high*1.00002 && low > math.Inf(-1) {
		if middle := (low + high) / 2; allAbove(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
