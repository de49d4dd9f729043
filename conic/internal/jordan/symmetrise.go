package jordan

import (
	"math"
	"slices"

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
	err := n.krylov.subtractSolution(n.target, residual, krylovTolerance*size, func(dst, u []float64) error {
		// To keep its digits beside λ, u is brought to the size of an eigenvalue.
		factor := size / floats.Norm(u, 2)
		if err := n.solve(d, 0, floats.AddScaledTo(dst, n.lambda, factor, u)); err != nil {
			return err
		}
		mismatch(dst)
		floats.AddScaledTo(dst, u, 1/factor, dst)
		return nil
	})
	if err != nil {
		return err
	}
	return n.solve(d, share, n.target)
}

// krylov is the memory of the method of generalised conjugate residuals:
// directions, and their images, which are orthonormal.
type krylov struct{ directions, images [][]float64 }

// subtractSolution subtracts from x the u with Au = b, and leaves the residual in b.
func (k *krylov) subtractSolution(x, b []float64, tolerance float64, multiply func(dst, u []float64) error) error {
	for i := 0; i < mostKrylovSteps && floats.Norm(b, 2) > tolerance; i++ {
		if i == len(k.images) {
			k.directions, k.images = append(k.directions, slices.Clone(b)), append(k.images, slices.Clone(b))
		}
		u, image := k.directions[i], k.images[i]
		copy(u, b)
		if err := multiply(image, u); err != nil {
			return err
		}
		for j, earlier := range k.images[:i] {
			overlap := floats.Dot(earlier, image)
			floats.AddScaled(image, -overlap, earlier)
			floats.AddScaled(u, -overlap, k.directions[j])
		}
		length := floats.Norm(image, 2)
		if !(length > 0) {
			break
		}
		floats.Scale(1/length, image)
		floats.Scale(1/length, u)
		along := floats.Dot(image, b)
		floats.AddScaled(b, -along, image)
		floats.AddScaled(x, -along, u)
	}
	return nil
}
