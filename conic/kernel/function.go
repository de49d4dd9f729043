package kernel

import (
	"fmt"
	"math"
)

// Function is a kernel function ψ on t > 0: strictly convex, with ψ(1) = ψ′(1) = 0.
// Implement it to run the method with a kernel of your own.
//
// A kernel may also have a method Validate() error, for its parameters, and a
// method DefaultStep(delta float64) float64, to replace 1/ψ″(ρ(2δ)).
type Function interface {
	Value(t float64) float64     // ψ(t).
	Slope(t float64) float64     // ψ′(t).
	Curvature(t float64) float64 // ψ″(t).
}

// Psi1 is (t² − 1)/2 − log t, the kernel of the logarithmic barrier.
func Psi1() Function { return powers{p: 1, q: 1} }

// Psi2 is (t² − 1)/2 + (t^(1−q) − 1)/(q(q − 1)) − (q − 1)(t − 1)/q, for q > 1.
func Psi2(q float64) Function { return selfRegular{powers{p: 1, q: q, strict: true}} }

// Psi3 is (t² − 1)/2 + (e − 1)²/(e(eᵗ − 1)) − (e − 1)/e.
func Psi3() Function { return psi3{} }

// Psi4 is (t − 1/t)²/2.
func Psi4() Function { return powers{p: 1, q: 3} }

// Psi5 is (t² − 1)/2 + exp(1/t − 1) − 1. Below t = 1/200, where it has passed 10⁸⁶,
// it goes on as its Taylor polynomial of degree 2, and so never overflows.
func Psi5() Function { return tamed{psi5{}} }

// Psi6 is (t² − 1)/2 − ∫₁ᵗ exp(1/ξ − 1) dξ. It goes on below 1/200 as [Psi5] does.
func Psi6() Function { return tamed{psi6{}} }

// Psi7 is (t² − 1)/2 + (t^(1−q) − 1)/(q − 1), for q > 1.
func Psi7(q float64) Function { return Psi10(1, q) }

// Psi8 is t − 1 + (t^(1−q) − 1)/(q − 1), for q > 1.
func Psi8(q float64) Function { return Psi10(0, q) }

// Psi9 is (t^(1+p) − 1)/(1 + p) − log t, for p from 0 to 1.
func Psi9(p float64) Function { return powers{p: p, q: 1} }

// Psi10 is (t^(1+p) − 1)/(1 + p) + (t^(1−q) − 1)/(q − 1), for p from 0 to 1 and q > 1.
func Psi10(p, q float64) Function { return powers{p: p, q: q, strict: true} }

// Finite is (t^(1+p) − 1)/(1 + p) + (exp(σ(1 − t)) − 1)/σ, for p from 0 to 1 and
// σ ≥ 1. It is finite at 0, so the method itself keeps the steps inside the cones.
func Finite(p, sigma float64) Function { return finite{p, sigma} }

// powers has the slope tᵖ − t^(−q).
type powers struct {
	p, q   float64
	strict bool // Whether q = 1 is ruled out.
}

// integral returns the integral of ξ^exponent from 1 to t, given log t.
func integral(exponent, logT float64) float64 {
	if exponent == -1 {
		return logT
	}
	return math.Expm1((1+exponent)*logT) / (1 + exponent)
}

func (k powers) Value(t float64) float64 {
	logT := math.Log(t)
	if k.p == 1 {
		return (t*t-1)/2 - integral(-k.q, logT)
	}
	return integral(k.p, logT) - integral(-k.q, logT)
}

func (k powers) Slope(t float64) float64 { return math.Pow(t, k.p) - math.Pow(t, -k.q) }

func (k powers) Curvature(t float64) float64 {
	return k.p*math.Pow(t, k.p-1) + k.q*math.Pow(t, -k.q-1)
}

// steepest bounds q and σ. Beyond it a kernel is a wall in floating point.
const steepest = 100

func (k powers) Validate() error {
	if k.strict && !(k.q > 1 && k.q <= steepest) {
		return fmt.Errorf("q must be above 1 and at most %d, not %g", steepest, k.q)
	}
	return validateGrowth(k.p)
}

func validateGrowth(p float64) error {
	if !(p >= 0 && p <= 1) {
		return fmt.Errorf("p must lie between 0 and 1, not at %g", p)
	}
	return nil
}

// selfRegular is ψ₂: 1/q times ψ₇, and the rest times (t − 1)²/2.
type selfRegular struct{ powers }

func (k selfRegular) mix(psi7, square float64) float64 { return (psi7 + (k.q-1)*square) / k.q }
func (k selfRegular) Value(t float64) float64          { return k.mix(k.powers.Value(t), (t-1)*(t-1)/2) }
func (k selfRegular) Slope(t float64) float64          { return k.mix(k.powers.Slope(t), t-1) }
func (k selfRegular) Curvature(t float64) float64      { return k.mix(k.powers.Curvature(t), 1) }

// psi3 is written in u = 1/(eᵗ − 1), which has the derivative −u(1 + u) and
// vanishes where eᵗ overflows.
type psi3 struct{}

const psi3Factor = (math.E - 1) * (math.E - 1) / math.E

func (psi3) Value(t float64) float64 {
	return (t*t-1)/2 + psi3Factor/math.Expm1(t) - (math.E-1)/math.E
}

func (psi3) Slope(t float64) float64 {
	u := 1 / math.Expm1(t)
	return t - psi3Factor*u*(1+u)
}

func (psi3) Curvature(t float64) float64 {
	u := 1 / math.Expm1(t)
	return 1 + psi3Factor*u*(1+u)*(1+2*u)
}

type psi5 struct{}

func (psi5) Value(t float64) float64     { return (t*t-1)/2 + math.Expm1(1/t-1) }
func (psi5) Slope(t float64) float64     { return t - math.Exp(1/t-1)/(t*t) }
func (psi5) Curvature(t float64) float64 { return 1 + (1+2*t)*math.Exp(1/t-1)/(t*t*t*t) }

type psi6 struct{}

var primitiveAtOne = primitive(1)

func (psi6) Value(t float64) float64     { return (t*t-1)/2 - (primitive(t)-primitiveAtOne)/math.E }
func (psi6) Slope(t float64) float64     { return t - math.Exp(1/t-1) }
func (psi6) Curvature(t float64) float64 { return 1 + math.Exp(1/t-1)/(t*t) }

// primitive returns an integral of exp(1/t). It is the series of the integrand,
// integrated term by term; all terms but the first two have one sign.
func primitive(t float64) float64 {
	x := 1 / t
	sum := 0.0
	for k, term := 1.0, x/2; term > 1e-17*sum; k++ { // The term is xᵏ/(k + 1)!.
		sum += term / k
		term *= x / (k + 2)
	}
	return t + math.Log(t) - sum
}

// tamed continues a kernel below tamedBelow as a parabola.
type tamed struct{ Function }

const tamedBelow = 1.0 / 200

func (k tamed) Value(t float64) float64 {
	if d := t - tamedBelow; d < 0 {
		return k.Function.Value(tamedBelow) + d*(k.Slope(tamedBelow)+d*k.Curvature(tamedBelow)/2)
	}
	return k.Function.Value(t)
}

func (k tamed) Slope(t float64) float64 {
	if d := t - tamedBelow; d < 0 {
		return k.Function.Slope(tamedBelow) + d*k.Curvature(tamedBelow)
	}
	return k.Function.Slope(t)
}

func (k tamed) Curvature(t float64) float64 { return k.Function.Curvature(max(t, tamedBelow)) }

type finite struct{ p, sigma float64 }

func (k finite) Value(t float64) float64 {
	return integral(k.p, math.Log(t)) + math.Expm1(k.sigma*(1-t))/k.sigma
}

func (k finite) Slope(t float64) float64 { return math.Pow(t, k.p) - math.Exp(k.sigma*(1-t)) }

func (k finite) Curvature(t float64) float64 {
	return k.p*math.Pow(t, k.p-1) + k.sigma*math.Exp(k.sigma*(1-t))
}

// DefaultStep is the paper's: the slope is bounded, so ρ need not exist.
func (k finite) DefaultStep(delta float64) float64 { return 1 / (16 * k.sigma * delta) }

func (k finite) Validate() error {
	if !(k.sigma >= 1 && k.sigma <= steepest) {
		return fmt.Errorf("sigma must lie between 1 and %d, not at %g", steepest, k.sigma)
	}
	return validateGrowth(k.p)
}
