package jordan

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// mostKrylovSteps bounds the solves that one direction may take.
	mostKrylovSteps = 40
	// krylovTolerance is the error that may remain in the linearised products,
	// relative to λ's typical eigenvalue.
	krylovTolerance = 1e-4
)

// symmetrise turns the direction that solve found into that of the symmetrisation.
//
// Its equation is Δz + MΔs = target − λ, with an M that a Newton system cannot
// factor; AHO's is not even symmetric. But near the central path M is close to W
// in λ's coordinates. So the target is lowered by u = (M − W)Δs, and since Δs
// depends linearly on u, a Krylov method finds u in a few solves. The direction
// meets the linear equations exactly, however early that stops.
func (n *Newton) symmetrise(d *Direction, share float64) error {
	mismatch := func(dst []float64) {
		n.scale(d.ds, d.S, d.Tau, algebra.scalePrimal)
		clear(dst)
		for _, p := range n.parts {
			if !p.factored() {
				p.cross(p.of(dst), p.of(d.ds), p.of(n.lambda))
				floats.Sub(p.of(dst), p.of(d.ds))
			}
		}
	}
	residual, size := n.s, math.Sqrt(n.Mu())
	mismatch(residual)
	err := n.krylov.Improve(n.target, residual, krylovTolerance*size, mostKrylovSteps, func(step, image, u []float64) error {
		floats.ScaleTo(step, -1, u)
		// To keep its digits beside λ, u is brought to the size of an eigenvalue.
		factor := size / floats.Norm(u, 2)
		if err := n.solve(d, 0, floats.AddScaledTo(image, n.lambda, factor, u)); err != nil {
			return err
		}
		mismatch(image)
		floats.AddScaledTo(image, u, 1/factor, image)
		return nil
	})
	if err != nil {
		return err
	}
	return n.solve(d, share, n.target)
}
