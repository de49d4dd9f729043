// Package vec holds the few vector operations that the methods share.
package vec

import "math"

// Combine sets dst = a·x + b·y. It may be x or y.
func Combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

// MaxAbs returns the largest magnitude in v, or NaN if there is one.
func MaxAbs(v []float64) float64 {
	largest := 0.0
	for _, x := range v {
		if x = math.Abs(x); !(x <= largest) {
			if largest = x; math.IsNaN(x) {
				break
			}
		}
	}
	return largest
}

// Make gives each slice n zeros.
func Make(n int, slices ...*[]float64) {
	for _, s := range slices {
		*s = make([]float64, n)
	}
}

// Norm returns the p-norm of v, for p from 1 to +Inf, without overflow.
func Norm(v []float64, p float64) float64 {
	largest, sum := MaxAbs(v), 0.0
	if largest == 0 || math.IsInf(p, 1) {
		return largest
	}
	for _, x := range v {
		sum += math.Pow(math.Abs(x)/largest, p)
	}
	return largest * math.Pow(sum, 1/p)
}

// GeometricMean returns Π (vᵢ + shift)^wᵢ over the weights, with each term
// divided by its weight if asked. It is NaN if a term is negative.
func GeometricMean(v, weights []float64, shift float64, perWeight bool) float64 {
	sum := 0.0
	for i, w := range weights {
		term := v[i] + shift
		if perWeight {
			term /= w
		}
		sum += w * math.Log(term)
	}
	return math.Exp(sum)
}
