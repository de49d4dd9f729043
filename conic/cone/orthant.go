package cone

import "math"

// orthant is a batch of rays, with the barrier −log s.
type orthant struct{ w []float64 }

func (*orthant) degree() float64 { return 1 }

func (*orthant) centre(lo, hi int, s, z []float64, mu, ratio float64) {
	for i := lo; i < hi; i++ {
		s[i] = positiveRoot(s[i]-ratio*z[i], ratio*mu)
		z[i] = mu / s[i]
	}
}

func (*orthant) barrier(lo, hi int, s []float64) float64 {
	logs := newLogSum()
	for _, v := range s[lo:hi] {
		if !(v > 0) {
			return infinity
		}
		logs.add(v)
	}
	return -logs.value()
}

func (*orthant) gradient(lo, hi int, dst, s []float64) {
	for i := lo; i < hi; i++ {
		dst[i] = -1 / s[i]
	}
}

func (*orthant) proximity(lo, hi int, s, z []float64) (barriers, worst float64) {
	logs, least := newLogSum(), infinity
	for i := lo; i < hi; i++ {
		product := s[i] * z[i]
		if !(s[i] > 0 && product > 0) {
			return infinity, infinity
		}
		logs.add(product)
		if product < least {
			least = product
		}
	}
	return -logs.value() - float64(hi-lo), 1 / least
}

func (*orthant) maxStep(lo, hi int, v, dv []float64, limit float64, _ bool) float64 {
	for i := lo; i < hi; i++ {
		if v[i]+limit*dv[i] < 0 {
			limit = -v[i] / dv[i]
		}
	}
	return limit
}

func (c *orthant) scale(lo, hi int, s, z []float64) bool {
	for i := lo; i < hi; i++ {
		if !(s[i] > 0 && z[i] > 0) {
			return false
		}
		c.w[i] = z[i] / s[i]
	}
	return true
}

func (c *orthant) scaleHessian(lo, hi int, s []float64, mu float64) bool {
	for i := lo; i < hi; i++ {
		if !(s[i] > 0) {
			return false
		}
		c.w[i] = mu / (s[i] * s[i])
	}
	return true
}

func (c *orthant) mul(lo, hi int, dst, v []float64) {
	for i := lo; i < hi; i++ {
		dst[i] = c.w[i] * v[i]
	}
}

func (c *orthant) mulInverse(lo, hi int, dst, v []float64) {
	for i := lo; i < hi; i++ {
		dst[i] = v[i] / c.w[i]
	}
}

func (c *orthant) root(dst []float64, k int)        { dst[0] = math.Sqrt(c.w[k]) }
func (c *orthant) inverseRoot(dst []float64, k int) { dst[0] = 1 / math.Sqrt(c.w[k]) }

func (*orthant) secondOrderTerm(lo, hi int, dst, s, ds, dz []float64) {
	for i := lo; i < hi; i++ {
		dst[i] = ds[i] * dz[i] / s[i]
	}
}

func (*orthant) recentre(lo, hi int, dst, s, trialS, trialZ []float64, mu float64) {
	for i := lo; i < hi; i++ {
		dst[i] = towardsBand(trialS[i]*trialZ[i], mu) / s[i]
	}
}

// zero is a batch of equations. Their slacks stay 0 and their multipliers are free.
type zero struct{}

func (zero) degree() float64                                                 { return 0 }
func (zero) centre(lo, hi int, s, _ []float64, _, _ float64)                 { clear(s[lo:hi]) }
func (zero) barrier(_, _ int, _ []float64) float64                           { return 0 }
func (zero) gradient(lo, hi int, dst, _ []float64)                           { clear(dst[lo:hi]) }
func (zero) proximity(_, _ int, _, _ []float64) (barriers, worst float64)    { return 0, 0 }
func (zero) maxStep(_, _ int, _, _ []float64, limit float64, _ bool) float64 { return limit }
func (zero) scale(_, _ int, _, _ []float64) bool                             { return true }
func (zero) scaleHessian(_, _ int, _ []float64, _ float64) bool              { return true }
func (zero) mul(lo, hi int, dst, _ []float64)                                { clear(dst[lo:hi]) }
func (zero) mulInverse(lo, hi int, dst, _ []float64)                         { clear(dst[lo:hi]) }
func (zero) secondOrderTerm(lo, hi int, dst, _, _, _ []float64)              { clear(dst[lo:hi]) }
func (zero) recentre(lo, hi int, dst, _, _, _ []float64, _ float64)          { clear(dst[lo:hi]) }
