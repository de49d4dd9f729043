// Package line searches along a line: for the end of an interval, and for the
// minimum of a function.
package line

import "math"

// Last returns the longest step up to the limit that is inside, to the given
// relative precision. The steps that are inside must form an interval from 0.
func Last(limit, precision float64, inside func(step float64) bool) float64 {
	low, high := limit, limit
	for shrink := 0.5; !inside(low); shrink *= shrink {
		if low, high = shrink*low, low; !(low > 0) {
			return 0
		}
	}
	for high > low*(1+precision) {
		if middle := math.Sqrt(low) * math.Sqrt(high); inside(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// Minimum returns the step between near and far at which f is least, after the
// given number of golden sections. Beyond some step, f may be +Inf or NaN.
func Minimum(near, far float64, sections int, f func(step float64) float64) (step, value float64) {
	step = near + (far-near)/math.Phi
	value = f(step)
	for range sections {
		probe := step + (near-step)/(math.Phi*math.Phi)
		if v := f(probe); v < value || !(value < math.Inf(1)) && probe < step {
			far, step, value = step, probe, v
		} else {
			near, far = far, probe
		}
	}
	return step, value
}
