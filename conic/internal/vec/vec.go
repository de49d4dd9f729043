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
