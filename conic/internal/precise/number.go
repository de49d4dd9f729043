package precise

import "math"

// number is the unevaluated sum of two floats, which holds about 32 digits. The
// conversions to float64 below forbid the compiler to fuse a product with a sum.
type number struct{ hi, lo float64 }

func exact(v float64) number { return number{hi: v} }

// normal returns a + b, where b is the smaller.
func normal(a, b float64) number {
	sum := a + b
	return number{sum, b - (sum - a)}
}

func (a number) negated() number { return number{-a.hi, -a.lo} }

func (a number) plus(b number) number {
	sum := a.hi + b.hi
	part := sum - a.hi
	return normal(sum, (a.hi-(sum-part))+(b.hi-part)+(a.lo+b.lo))
}

func (a number) scaled(b float64) number {
	product := float64(a.hi * b)
	return number{product, math.FMA(a.hi, b, -product) + a.lo*b}
}

func (a number) times(b number) number {
	product := float64(a.hi * b.hi)
	return number{product, math.FMA(a.hi, b.hi, -product) + (a.lo*b.hi + a.hi*b.lo)}
}

func (a number) inverse() number {
	guess := 1 / a.hi
	return normal(guess, guess*exact(1).plus(a.scaled(-guess)).hi)
}

// addScaled adds a×v to dst.
func addScaled(dst []number, a number, v []float64) {
	if a.hi == 0 {
		return
	}
	for i, b := range v {
		dst[i] = dst[i].plus(a.scaled(b))
	}
}

// subtract takes a×v off dst.
func subtract(dst []number, a number, v []number) {
	a = a.negated()
	for i, b := range v {
		dst[i] = dst[i].plus(a.times(b))
	}
}
