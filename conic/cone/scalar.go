package cone

import "math"

var infinity = math.Inf(1)

func dot(a, b []float64) float64 {
	sum := 0.0
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// logSum adds up logarithms by multiplying their arguments, which saves nearly
// all the calls of math.Log.
type logSum struct{ sum, product float64 }

func newLogSum() logSum { return logSum{product: 1} }

func (l *logSum) add(v float64) {
	if l.product *= v; l.product < 1e-100 || l.product > 1e100 {
		l.sum, l.product = l.sum+math.Log(l.product), 1
	}
}

func (l *logSum) value() float64 { return l.sum + math.Log(l.product) }

// positiveRoot returns the x > 0 with x − c/x = v, for c > 0.
func positiveRoot(v, c float64) float64 {
	root := math.Sqrt(v*v + 4*c)
	if v > 0 {
		return (v + root) / 2
	}
	return 2 * c / (root - v)
}

// towardsBand returns the change that brings a complementary product into a band
// around μ. A large product is lowered by no more than the band's top.
func towardsBand(product, mu float64) float64 {
	const low, high = 0.1, 10
	switch {
	case product < low*mu:
		return low*mu - product
	case product > high*mu:
		return max(high*mu-product, -high*mu)
	}
	return 0
}

// lastInside returns a step near the end of the interval from 0 on which inside
// holds, given that it fails at the limit.
func lastInside(limit float64, inside func(step float64) bool) float64 {
	low, high := 0.0, limit
	for range 60 {
		if middle := (low + high) / 2; inside(middle) {
			low = middle
		} else {
			high = middle
		}
		if high-low < 2e-4*high {
			break
		}
	}
	return low
}
