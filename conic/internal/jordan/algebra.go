// Package jordan finds primal-dual Newton directions over the symmetric cones:
// orthants, second-order cones and semidefinite cones.
//
// It works in the coordinates of Nesterov and Todd. There a map R takes s to Rs
// and z to R⁻ᵀz, and both become one point λ. The squares of λ's eigenvalues are
// the complementary products, which all equal μ on the central path.
package jordan

import (
	"fmt"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
)

// Kinds are the symmetric cones, with equations and free rows.
var Kinds = []cone.Kind{
	cone.KindZero, cone.KindFree, cone.KindOrthant, cone.KindSecondOrder, cone.KindRotated, cone.KindSemidefinite,
}

// Check reports a cone that is not of the Kinds.
func Check(p *conic.Problem) error {
	for _, b := range p.Cones {
		if b.Count > 0 && !slices.Contains(Kinds, b.Kind) {
			return fmt.Errorf("this method takes symmetric cones only, not %v cones, which the nesterov and barrier methods take", b.Kind)
		}
	}
	return nil
}

// Symmetrisation is a way to state s∘z = μe for Newton's method, as
// (Ps)∘(P⁻ᵀz) = μe. They are all the same in an orthant.
type Symmetrisation int

// The choices of P.
const (
	NT  Symmetrisation = iota // P is R.
	HKM                       // Ps is the identity.
	AHO                       // P is the identity.
)

// algebra is the mathematics of one cone at one pair (s, z). No dst may be an argument too.
type algebra interface {
	// adopt finds R and λ's eigenvalues, and reports whether the pair is interior.
	adopt(values, s, z []float64) bool
	scalePrimal(dst, ds []float64) // dst = R·ds.
	scaleDual(dst, dz []float64)   // dst = R⁻ᵀ·dz.
	unscaleDual(dst, v []float64)  // dst = Rᵀ·v.
	// compose sets dst to the element with λ's eigenvectors and these eigenvalues.
	compose(dst, values []float64)
	// products sets dst to the complementary products of a scaled pair, and
	// reports whether s is interior. If it is, z is if they are positive.
	products(dst, s, z []float64) bool
	// cross sets dst to the scaled change in z that adds as much to (Ps)∘(P⁻ᵀz)
	// as (P·ds)∘(P⁻ᵀ·dz), for scaled ds and dz.
	cross(dst, ds, dz []float64)
	// factored reports whether the Newton system's W is the one that P asks for.
	factored() bool
}

// rays is a whole orthant.
type rays struct{ root, lambda []float64 }

func newRays(n int) *rays { return &rays{make([]float64, n), make([]float64, n)} }

func (r *rays) adopt(values, s, z []float64) bool {
	for i := range s {
		if !(s[i] > 0 && z[i] > 0) {
			return false
		}
		r.root[i] = math.Sqrt(z[i] / s[i])
		r.lambda[i] = r.root[i] * s[i]
	}
	copy(values, r.lambda)
	return true
}

func (r *rays) scalePrimal(dst, ds []float64) {
	for i, root := range r.root {
		dst[i] = root * ds[i]
	}
}

func (r *rays) scaleDual(dst, dz []float64) {
	for i, root := range r.root {
		dst[i] = dz[i] / root
	}
}

func (r *rays) unscaleDual(dst, v []float64) { r.scalePrimal(dst, v) }
func (*rays) compose(dst, values []float64)  { copy(dst, values) }
func (*rays) factored() bool                 { return true }

func (*rays) products(dst, s, z []float64) bool {
	for i, v := range s {
		if dst[i] = v * z[i]; !(v > 0) {
			return false
		}
	}
	return true
}

func (r *rays) cross(dst, ds, dz []float64) {
	for i, lambda := range r.lambda {
		dst[i] = ds[i] * dz[i] / lambda
	}
}
