package cone

import "math"

// secondOrder is a batch of second-order cones, with the barrier −log det s,
// where det s = s₀² − ‖s₁‖². A cone's W is β(2wwᵀ − J) with det w = 1, and its
// symmetric root R is √β times the hyperbolic rotation that takes (1, 0) to w.
type secondOrder struct {
	dim     int
	beta, w []float64
	lambda  []float64 // Rs, which equals R⁻¹z.
	det     []float64 // det λ, found without cancellation.
	scratch []float64
}

func newSecondOrder(dim, count int) *secondOrder {
	return &secondOrder{
		dim: dim, beta: make([]float64, count), det: make([]float64, count),
		w: make([]float64, dim*count), lambda: make([]float64, dim*count), scratch: make([]float64, dim*count),
	}
}

func (c *secondOrder) at(v []float64, k int) []float64 { return v[k*c.dim : (k+1)*c.dim] }

// lorentzDet returns det v, or 0 unless v is interior.
func lorentzDet(v []float64) float64 {
	if det := v[0]*v[0] - dot(v[1:], v[1:]); v[0] > 0 && det > 0 {
		return det
	}
	return 0
}

// boost sets dst to factor times v, rotated by w if sign is 1 and back if it is −1.
func boost(dst, v, w []float64, sign, factor float64) {
	along := sign * dot(w[1:], v[1:])
	shift := sign * (v[0] + along/(1+w[0]))
	dst[0] = factor * (w[0]*v[0] + along)
	for i := 1; i < len(w); i++ {
		dst[i] = factor * (v[i] + shift*w[i])
	}
}

func (*secondOrder) degree() float64 { return 2 }

func (c *secondOrder) centre(lo, hi int, s, z []float64, mu, ratio float64) {
	for k := lo; k < hi; k++ {
		s, z := c.at(s, k), c.at(z, k)
		for i := range s {
			s[i] -= ratio * z[i]
		}
		norm := math.Sqrt(dot(s[1:], s[1:]))
		large, small := positiveRoot(s[0]+norm, 2*ratio*mu), positiveRoot(s[0]-norm, 2*ratio*mu)
		small = max(small, 1e-13*large)
		s[0] = (large + small) / 2
		z[0] = 2 * mu * s[0] / (large * small)
		for i := 1; i < len(s); i++ {
			if norm > 0 {
				s[i] *= (large - small) / (2 * norm)
			}
			z[i] = -2 * mu * s[i] / (large * small)
		}
	}
}

func (c *secondOrder) barrier(lo, hi int, s []float64) float64 {
	logs := newLogSum()
	for k := lo; k < hi; k++ {
		logs.add(lorentzDet(c.at(s, k)))
	}
	return -logs.value()
}

func (c *secondOrder) gradient(lo, hi int, dst, s []float64) {
	for k := lo; k < hi; k++ {
		dst, s := c.at(dst, k), c.at(s, k)
		factor := 2 / lorentzDet(s)
		for i, v := range s {
			dst[i] = factor * v
		}
		dst[0] = -dst[0]
	}
}

func (c *secondOrder) proximity(lo, hi int, s, z []float64) (barriers, worst float64) {
	logs := newLogSum()
	for k := lo; k < hi; k++ {
		s, z := c.at(s, k), c.at(z, k)
		dets := lorentzDet(s) * lorentzDet(z) / 4
		if dets == 0 {
			return infinity, infinity
		}
		logs.add(dets)
		worst = max(worst, dot(s, z)/(2*dets))
	}
	return -logs.value() - 2*float64(hi-lo), worst
}

func (c *secondOrder) maxStep(lo, hi int, v, dv []float64, limit float64, _ bool) float64 {
	for k := lo; k < hi; k++ {
		v, dv := c.at(v, k), c.at(dv, k)
		head, tail := v[0]+limit*dv[0], 0.0
		for i := 1; i < len(v); i++ {
			entry := v[i] + limit*dv[i]
			tail += entry * entry
		}
		if head < 0 || head*head < tail {
			limit = min(limit, lorentzStep(v, dv))
		}
	}
	return limit
}

// lorentzStep returns the step to the boundary. It rotates v to the cone's axis,
// where the step is given by the lower eigenvalue of the rotated direction.
func lorentzStep(v, dv []float64) float64 {
	size := math.Sqrt(lorentzDet(v))
	if size == 0 {
		return 0
	}
	head := (v[0]*dv[0] - dot(v[1:], dv[1:])) / size
	shift, tail := (head+dv[0])/(v[0]+size), 0.0
	for i := 1; i < len(v); i++ {
		entry := dv[i] - shift*v[i]
		tail += entry * entry
	}
	return size / max(0, math.Sqrt(tail)-head)
}

func (c *secondOrder) scale(lo, hi int, s, z []float64) bool {
	for k := lo; k < hi; k++ {
		s, z, w, lambda := c.at(s, k), c.at(z, k), c.at(c.w, k), c.at(c.lambda, k)
		sizeS, sizeZ := math.Sqrt(lorentzDet(s)), math.Sqrt(lorentzDet(z))
		if sizeS == 0 || sizeZ == 0 {
			return false
		}
		c.beta[k], c.det[k] = sizeZ/sizeS, sizeS*sizeZ
		gamma := math.Sqrt((1 + max(1, dot(s, z)/c.det[k])) / 2)
		toS, toZ, size := 1/sizeS, 1/sizeZ, math.Sqrt(c.det[k])
		s0, z0, half := s[0]*toS, z[0]*toZ, 0.5/gamma
		mix := size / (s0 + z0 + 2*gamma)
		for i := 1; i < len(s); i++ {
			si, zi := s[i]*toS, z[i]*toZ
			w[i] = (zi - si) * half
			lambda[i] = mix * ((gamma+z0)*si + (gamma+s0)*zi)
		}
		w[0], lambda[0] = math.Sqrt(1+dot(w[1:], w[1:])), size*gamma
	}
	return true
}

func (c *secondOrder) scaleHessian(lo, hi int, s []float64, mu float64) bool {
	for k := lo; k < hi; k++ {
		s, w := c.at(s, k), c.at(c.w, k)
		det := lorentzDet(s)
		if det == 0 {
			return false
		}
		factor := -1 / math.Sqrt(det)
		for i, v := range s {
			w[i] = factor * v
		}
		w[0], c.beta[k] = -w[0], 2*mu/det
	}
	return true
}

func (c *secondOrder) mul(lo, hi int, dst, v []float64) {
	for k := lo; k < hi; k++ {
		reflect(c.at(dst, k), c.at(v, k), c.at(c.w, k), 1, c.beta[k])
	}
}

func (c *secondOrder) mulInverse(lo, hi int, dst, v []float64) {
	for k := lo; k < hi; k++ {
		reflect(c.at(dst, k), c.at(v, k), c.at(c.w, k), -1, 1/c.beta[k])
	}
}

// reflect sets dst = factor(2uuᵀ − J)v, where u is (w₀, sign·w₁).
func reflect(dst, v, w []float64, sign, factor float64) {
	along := 2 * (w[0]*v[0] + sign*dot(w[1:], v[1:]))
	dst[0] = factor * (along*w[0] - v[0])
	along *= sign
	for i := 1; i < len(w); i++ {
		dst[i] = factor * (along*w[i] + v[i])
	}
}

func (c *secondOrder) root(dst []float64, k int) {
	boostMatrix(dst, c.at(c.w, k), 1, math.Sqrt(c.beta[k]))
}

func (c *secondOrder) inverseRoot(dst []float64, k int) {
	boostMatrix(dst, c.at(c.w, k), -1, 1/math.Sqrt(c.beta[k]))
}

func boostMatrix(dst, w []float64, sign, factor float64) {
	n, bend := len(w), factor/(1+w[0])
	dst[0] = factor * w[0]
	for i := 1; i < n; i++ {
		row, along := dst[i*n:(i+1)*n], bend*w[i]
		for j, v := range w {
			row[j] = along * v
		}
		row[i] += factor
		row[0] = sign * factor * w[i]
		dst[i] = row[0]
	}
}

// scaledProduct sets dst to the Jordan product of Rs and R⁻¹z in cone k.
func (c *secondOrder) scaledProduct(dst, s, z []float64, k int) {
	w, other := c.at(c.w, k), c.at(c.scratch, k)
	boost(dst, s, w, 1, 1)
	boost(other, z, w, -1, 1)
	head := dot(dst, other)
	for i := 1; i < len(dst); i++ {
		dst[i] = dst[0]*other[i] + other[0]*dst[i]
	}
	dst[0] = head
}

// unscaleProduct turns a change v in that product into the change R(λ⧵v) in z.
func (c *secondOrder) unscaleProduct(v []float64, k int) {
	lambda := c.at(c.lambda, k)
	v[0] = (lambda[0]*v[0] - dot(lambda[1:], v[1:])) / c.det[k]
	inverse := 1 / lambda[0]
	for i := 1; i < len(v); i++ {
		v[i] = (v[i] - v[0]*lambda[i]) * inverse
	}
	boost(v, v, c.at(c.w, k), 1, math.Sqrt(c.beta[k]))
}

func (c *secondOrder) secondOrderTerm(lo, hi int, dst, _, ds, dz []float64) {
	for k := lo; k < hi; k++ {
		c.scaledProduct(c.at(dst, k), c.at(ds, k), c.at(dz, k), k)
		c.unscaleProduct(c.at(dst, k), k)
	}
}

func (c *secondOrder) recentre(lo, hi int, dst, _, trialS, trialZ []float64, mu float64) {
	for k := lo; k < hi; k++ {
		v := c.at(dst, k)
		c.scaledProduct(v, c.at(trialS, k), c.at(trialZ, k), k)
		norm := math.Sqrt(dot(v[1:], v[1:]))
		large, small := towardsBand(v[0]+norm, 2*mu), towardsBand(v[0]-norm, 2*mu)
		if large == 0 && small == 0 {
			clear(v)
			continue
		}
		v[0] = (large + small) / 2
		for i := 1; i < len(v) && norm > 0; i++ {
			v[i] *= (large - small) / (2 * norm)
		}
		c.unscaleProduct(v, k)
	}
}
