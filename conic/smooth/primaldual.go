package smooth

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// PrimalDual is the primal-dual method with slacks: Newton's method on
//
//	∇f₀ + Σ zᵢ∇fᵢ + Aᵀz = 0,   fᵢ + sᵢ = 0,   Ax = b,   sᵢzᵢ = μ
//
// with Mehrotra's choice of μ, and a centring step whenever it strays from the
// path. The constraints that the start violates may hold only in the limit.
func PrimalDual(ctx context.Context, p *Problem, settings conic.Settings) (*conic.Result, error) {
	return solve(ctx, p, settings, func(r *run) error { return newPath(r, false).follow() })
}

// SelfDual follows the central path of the homogeneous self-dual embedding. Each
// inequality becomes the cone of its perspective, τ·fᵢ(x/τ) ≤ q, where q falls to 0
// with μ. The path ends at an optimum if τ stays positive, and otherwise at a
// proof that there is none.
//
// Zhang's embedding keeps its dual points in the dual cones by means of the
// conjugate functions. Here, as Andersen and Ye do, each is a multiple of its
// perspective's gradient, which always lies in the dual cone.
func SelfDual(ctx context.Context, p *Problem, settings conic.Settings) (*conic.Result, error) {
	return solve(ctx, p, settings, func(r *run) error { return newPath(r, true).follow() })
}

const (
	leastProduct = 0.05 // The share of μ below which no sᵢzᵢ may fall.
	shortStep    = 0.3
)

// path is the state of either primal-dual method. It leads from the start, which
// is on it by construction, to where the shifts, the tilt and μ have all fallen to
// 0. Without the embedding τ is fixed, and κ only keeps a measure of μ.
type path struct {
	*run
	embedded bool
	mu       float64 // The mean product after the last advance.
	gapShift float64 // What the embedding's last equation lacks on the path, like the shifts and the tilt.
	perTau   point   // The change that goes with dτ = 1.
	shrink   float64 // What the last advance left of τ.
}

func newPath(r *run, embedded bool) *path {
	r.kappa = r.begin()
	return &path{run: r, embedded: embedded, mu: r.kappa, shrink: 1, gapShift: r.kappa - r.violations()}
}

func (p *path) follow() error {
	for step := 0.0; p.observe(p.z, step); {
		if err := p.factorise(p.mu); err != nil {
			return err
		}
		if step = 0; p.nearPath() {
			step = p.advance()
		}
		if step == 0 {
			step = p.centre()
		}
		if err := p.move(step); err != nil {
			return err
		}
	}
	return nil
}

// nearPath measures the gradient's deviation in the norm of the Newton system. A
// step that shrinks τ magnifies it, and a proof of infeasibility allows for none.
func (p *path) nearPath() bool {
	radius := float64(p.m+1) * min(1, p.shrink*p.shrink)
	if p.nearProof() {
		radius = proofRadius
	}
	deviation := p.deviation(1)
	return -floats.Dot(deviation, p.direction(deviation, p.none, p.none).x) <= radius*p.mu
}

// centre steps towards the path, at the same τ.
func (p *path) centre() float64 {
	d := p.direction(p.deviation(1), p.none, p.products(p.mu, nil))
	step, t := p.descend(d, p.mu), &p.trial
	if step < shortStep && p.m > 0 { // The point creeps along a boundary, and needs more room.
		p.mu *= 2
	}
	floats.AddScaledTo(t.z, p.z, step, d.z)
	for i := 1; i <= p.m; i++ {
		central := p.mu / t.s[i]
		t.z[i] = min(max(t.z[i], central/10), 10*central)
	}
	t.kappa = p.mu
	return step
}

// products returns what each sᵢzᵢ must gain to be μ, allowing for a predictor's second-order term.
func (p *path) products(mu float64, predictor *point) []float64 {
	products := make([]float64, len(p.s))
	for i := 1; i <= p.m; i++ {
		if products[i] = mu - p.s[i]*p.z[i]; predictor != nil {
			products[i] -= predictor.s[i] * predictor.z[i]
		}
	}
	return products
}

// advance is Mehrotra's predictor and corrector. It returns 0 if it gets nowhere.
func (p *path) advance() float64 {
	if p.embedded {
		p.perTau = p.direction(p.objectiveGradient(), p.values, p.none)
	}
	predictor := p.aim(0, nil)
	reach := p.search(predictor, 0, 0)
	sigma := max((1-reach)*(1-reach), 1e-4)
	predictor.scale(reach)
	step := p.search(p.aim(sigma, &predictor), sigma, leastProduct)
	if step < shortStep { // The predictor is no guide here.
		sigma = max(sigma, 0.3)
		step = p.search(p.aim(sigma, nil), sigma, leastProduct/2)
	}
	if step == 0 {
		return 0
	}
	t := &p.trial
	if !p.embedded {
		lift := p.lift(p.mu)
		floats.Scale(lift, t.z)
		t.kappa *= lift
	}
	share := (1 - step*(1-sigma)) / t.tau
	floats.Scale(share, p.tilt)
	p.gapShift, p.shrink, p.mu = share*p.gapShift, t.tau, t.gap()/float64(p.m+1)
	return step
}

// gapResidual returns what the embedding's last equation has beyond a share of its shift.
func (p *path) gapResidual(share float64) float64 {
	return p.kappa - p.violations() - share*(p.gapShift+p.tiltedGap())
}

// aim returns Newton's direction towards σ times μ, the shifts and the tilt. Its
// x is dx − x·dτ. A predictor, which must be the step that was last tried, adds
// its second-order terms.
func (p *path) aim(sigma float64, predictor *point) point {
	mu, residuals := sigma*p.mu, floats.AddTo(make([]float64, len(p.s)), p.values, p.s)
	kappaChange := mu - p.kappa
	if floats.Scale(1-sigma, residuals); predictor != nil {
		floats.AddScaled(residuals, 1+predictor.tau, p.bends)
		kappaChange -= predictor.tau * predictor.kappa
	}
	d := p.direction(p.deviation(sigma), residuals, p.products(mu, predictor))
	if p.embedded {
		// The last equation is κ + the duality gap = 0, less x times the first.
		gapChange := func(d point) float64 {
			slope, _ := p.slope(0, d.x)
			return slope - floats.Dot(p.values, d.z)
		}
		d.tau = (p.gapResidual(sigma) + kappaChange + gapChange(d)) / (p.kappa - gapChange(p.perTau))
		d.add(d.tau, p.perTau)
	}
	d.kappa = kappaChange - p.kappa*d.tau
	return d
}

// search returns the longest step that stays within the cones, keeps the objective
// near its quadratic model, and leaves no product below the given share of their mean.
func (p *path) search(d point, sigma, leastShare float64) float64 {
	t, bend := &p.trial, p.bend(d.x)
	for step := range steps(0.9999 * p.reach(d)) {
		t.tau = 1 + step*d.tau
		if !p.try(d.x, step/t.tau, (1-step*(1-sigma))/t.tau) {
			continue
		}
		t.kappa = (p.kappa + step*d.kappa) / t.tau
		vec.Combine(t.z, 1/t.tau, p.z, step/t.tau, d.z)
		// The changes in x and in z together make the Lagrangian's gradient stray.
		least, stray, gap := t.kappa, 0.0, t.gap()
		for i := 1; i <= p.m; i++ {
			change := t.z[i] - p.z[i]
			least, stray = min(least, t.s[i]*t.z[i]), stray+2*p.bends[i]*change*change/t.z[i]
		}
		quadratic := t.tau*t.tau*p.bends[0] <= step*(step*bend+0.1*p.mu)
		if quadratic && least >= leastShare*gap/float64(p.m+1) && leastShare*stray <= 0.1*gap {
			return step
		}
	}
	return 0
}

// reach returns the step, up to 1, at which the first of s, z, τ and κ falls to 0.
// It leaves τ a hundredth, since x may grow as fast as τ falls, and take a proof's digits.
func (p *path) reach(d point) float64 {
	fall := max(1, -d.tau/0.99, -d.kappa/p.kappa)
	for i := 1; i <= p.m; i++ {
		fall = max(fall, -d.s[i]/p.s[i], -d.z[i]/p.z[i])
	}
	return 1 / fall
}
