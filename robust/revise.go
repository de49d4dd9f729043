package robust

import (
	"context"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/robust/internal/model"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// These settle what a model holds. They trade the number of rounds against the
// cost of each; no verdict depends on them.
const (
	wholeModelRows = 50_000 // A case with fewer pointwise dose rows is modelled whole.
	idleLimit      = 20     // An upper limit this many times the prescription waits until it is passed.
	maxReleases    = 8      // How often histogram points choose their free voxels again for gain alone.

	coldGap = 30 // The duality gap at which the open dose is taken up, in the model's units.

	safetyGy = 0.02 // A sampled metric aims this much further inside its limit than its last error.
)

// begin chooses the first model: as an earlier run left it, or from the open dose.
func (r *run) begin(from *memory) {
	var holdings map[needKey]holding
	if r.cold = from == nil; !r.cold {
		holdings = from.holdings
	}
	needs, rows := r.needs(), 0
	for _, n := range needs {
		if n.shape() == pointwise && n.metric.Kind != prescription.ScenarioMin {
			rows += len(n.voxels)
			if n.view == model.Each {
				rows += len(n.voxels) * (len(r.open.probability) - 1)
			}
		}
	}
	r.whole = r.lattice.grid == nil && rows <= wholeModelRows
	parallel.For(len(needs), func(_, i int) {
		n := needs[i]
		if h, ok := holdings[n.lastingKey()]; ok && h.awake && !r.isIdle(n) {
			n.holding = h
		} else if !r.isIdle(n) {
			r.guess(n, n.doses(r.open))
		}
	})
	if r.cold {
		_, beamlets := r.influence.Dims()
		r.solution, r.startGap = &model.Solution{Intensities: slices.Repeat([]float64{1}, beamlets)}, coldGap
	} else {
		r.resume(from)
	}
}

// isIdle reports whether a need is too far from binding to be given to the solver,
// whose arithmetic it would only spoil.
func (r *run) isIdle(n *need) bool {
	far := idleLimit * r.unitGy
	switch s := n.shape(); {
	case n.side == prescription.AtLeast:
		return n.limitGy <= 0
	case (s == excess || s == quadratic) && n.harm() > 0 && n.metric.Parameter > far:
		return true
	}
	return n.limitGy > far
}

// guess gives a need its first voxels.
func (r *run) guess(n *need, gy []float64) {
	n.hopeless = n.isHopeless(gy)
	switch {
	case n.shape() == mean || n.hopeless:
		n.awake = true
	case n.shape() == pointwise && r.isSeamless() && len(n.needs) == 1 && r.isTarget(n.mask):
		n.chooseAll() // Its dose will be flat, with most voxels at a limit.
	case n.shape() == pointwise && !r.whole:
		n.grow(r.lattice, gy, growth{levelGy: n.limitGy, nearGy: 0.25 * r.unitGy, count: r.pointCount(n)})
	case r.samples(n):
		n.resample(r.lattice, gy, 0.2*r.unitGy, r.sampleCount(n))
	default:
		n.chooseAll()
	}
	n.dropUnreached(gy)
}

// samples reports whether a sample stands in for a need's population.
func (r *run) samples(n *need) bool {
	s := n.shape()
	return r.sampled && s != pointwise && s != mean && n.goal != smoothingTerm && len(n.voxels) > r.sampleCount(n)
}

// pointCount returns how many voxels may join a working set at once. No more
// constraints than beamlets can bind.
func (r *run) pointCount(n *need) int {
	_, beamlets := r.influence.Dims()
	if n.view != model.Each && len(n.needs) == 1 {
		return max(100, beamlets) // With one row each, voxels are cheap.
	}
	return max(100, beamlets/3/min(len(n.needs), 4))
}

func (r *run) sampleCount(n *need) int {
	_, beamlets := r.influence.Dims()
	if n.isPoint() {
		beamlets *= 3 // What follows rests on the few voxels in the tail.
	}
	return max(800, beamlets/2) / min(len(n.needs), 2)
}

// isTarget reports whether some goal asks for dose in a mask.
func (r *run) isTarget(mask *dose.Mask) bool {
	return slices.ContainsFunc(r.Goals, func(g Goal) bool { return g.Mask == mask && floorGy(g) > 0 })
}

// finding is what the whole dose says of a need.
type finding struct {
	*need
	gy      []float64 // At every place.
	valueGy float64
	levelGy float64 // What the model holds the value to: the limit, aim and miss together.
	missed  bool    // Whether the model itself misses the limit.
}

// shortfallGy returns by how much the dose is worse than the model allows for.
func (f finding) shortfallGy() float64 {
	return f.miss(f.valueGy) - max(0, f.miss(f.levelGy)+f.aimGy)
}

// examine computes the dose of every voxel at the run's solution.
func (r *run) examine(ctx context.Context) ([]finding, error) {
	if err := r.doses.compute(ctx, r.influence, r.intensities(r.solution.Intensities)); err != nil {
		return nil, err
	}
	needs := slices.DeleteFunc(r.needs(), func(n *need) bool { return n.goal == smoothingTerm })
	misses := map[any]float64{}
	for n, gy := range r.score.valueGy {
		misses[n.missKey()] = max(misses[n.missKey()], n.modelMiss(gy))
	}
	findings := make([]finding, len(needs))
	parallel.For(len(needs), func(_, i int) {
		n := needs[i]
		gy, miss := n.doses(r.doses), misses[n.missKey()]
		findings[i] = finding{
			need: n, gy: gy, valueGy: n.trueValue(gy),
			levelGy: n.limitGy + n.sign()*(miss-n.aimGy), missed: miss > MetWithinGy/2,
		}
	})
	return findings, nil
}

// decide says whether a round should end, at a gap in Gy. final is set if it can close no further.
func (r *run) decide(findings []finding, gapGy float64, final bool) outcome {
	if final {
		gapGy = 0
	}
	if r.round < maxRounds {
		firmMiss := r.score.firmMissGy
		strain := firmMiss > firmWithinGy && r.penalty*firmMiss > 10*gapGy && r.penalty < lastPenalty
		lacking := slices.ContainsFunc(findings, func(f finding) bool { return r.isWanting(f, gapGy) })
		switch {
		case strain && (!lacking || r.penalty == firstPenalty):
			return strained
		case lacking:
			return wanting
		}
	}
	if final {
		return finished
	}
	return running
}

// isWanting reports whether a need's model is too far from the dose to go on with.
func (r *run) isWanting(f finding, gapGy float64) bool {
	shortfall := f.shortfallGy()
	switch {
	case f.goal == falloffTerm:
		return r.round <= 4 && shortfall > 0.15*f.valueGy+0.002*r.unitGy+gapGy/f.weight
	case f.isPoint() && f.free == nil:
		return f.awake && (gapGy < 0.005*r.unitGy || r.errorGy(f) > 0.04*r.unitGy+gapGy) || !f.awake && shortfall > 0
	case f.isPoint() && gapGy < 0.002*r.unitGy && r.gainsByRelease(f):
		return true
	case r.overshoots(f) && gapGy < 0.002*r.unitGy:
		return true
	}
	allowed := MetWithinGy / 2
	switch {
	case r.isSeamless() && f.awake && r.cost(f.need)*min(shortfall, f.strayGy()) > max(gapGy/100, r.sliverGy()):
		return true
	case !r.sampled && f.firm:
		allowed = firmWithinGy
	case !r.sampled:
		// The bound must cover the dose of every voxel, so the error counts towards the gap.
		return r.cost(f.need)*min(shortfall, f.strayGy()) > max(gapGy, r.sliverGy())
	case f.missed && !f.firm:
		allowed = 0.002 * r.unitGy
	}
	return shortfall > allowed+gapGy
}

// strayGy returns the shortfall of the voxels that the model lacks. That of the others is rounding.
func (f finding) strayGy() (worst float64) {
	if !f.awake {
		return f.shortfallGy()
	}
	if f.shape() == pointwise {
		for place, gy := range f.gy {
			if _, in := slices.BinarySearch(f.chosen, int32(place)); !in && (f.free == nil || !f.free[place]) {
				f.valueGy = gy
				worst = max(worst, f.shortfallGy())
			}
		}
	}
	return worst
}

// sliverGy returns a part of the tolerance that is small enough to ignore.
func (r *run) sliverGy() float64 {
	return 0.02 * r.tolerance * max(r.gapFloor(), r.score.total()) * r.unitGy
}

// gainsByRelease reports whether a histogram point would gain by choosing its free voxels again.
func (r *run) gainsByRelease(f finding) bool {
	if r.releases >= maxReleases || r.price(f.term) < 1e-3*min(1, r.cost(f.need)) {
		return false
	}
	worthwhile := r.releases < 3 || r.score.firmMissGy > firmWithinGy || r.score.misses*r.unitGy > MetWithinGy/10
	return worthwhile && f.unusedFreedom(f.gy, f.levelGy) > 0.02
}

// overshoots reports whether a sampled metric binds the model while the dose is well inside its limit.
func (r *run) overshoots(f finding) bool {
	seen, awake := r.score.valueGy[f.need]
	return awake && f.chances != nil && r.round <= 6 && f.miss(seen)+f.aimGy > -safetyGy && f.shortfallGy() < -0.002*r.unitGy
}

// price returns the fall in the objective for each Gy that a term's limit is
// relaxed, relative to the unit weight. The limit moves with the miss, so this is
// the miss's cost less the multiplier of its sign.
func (r *run) price(t *term) (price float64) {
	if r.score.total() == 0 && r.score.firmMissGy == 0 {
		return 0
	}
	counted := map[any]bool{}
	for _, n := range t.needs {
		if z, ok := r.solution.Multiplier(n.missKey()); ok && !counted[n.missKey()] {
			counted[n.missKey()] = true
			price += min(max(r.cost(n)-z, 0), r.cost(n))
		}
	}
	return price
}

// errorGy returns by how much the dose is worse than the model makes out.
func (r *run) errorGy(f finding) float64 {
	if seen, awake := r.score.valueGy[f.need]; awake && f.isPoint() && f.free == nil {
		return f.sign() * (f.integral(f.tailMean(), f.gy, f.shares) - seen)
	}
	return f.shortfallGy()
}

// isTrusted reports whether the dose is near enough to the model's for histogram
// points to choose their free voxels by it. A bad choice is seldom undone.
func (r *run) isTrusted(findings []finding) bool {
	return r.round%6 == 0 || !slices.ContainsFunc(findings, func(f finding) bool {
		return f.goal != falloffTerm && r.errorGy(f) > 0.04*r.unitGy
	})
}

// revise brings the model nearer to what the dose showed.
func (r *run) revise(findings []finding) {
	trusted := r.isTrusted(findings)
	if trusted && slices.ContainsFunc(findings, func(f finding) bool { return f.isPoint() && (f.free == nil || r.gainsByRelease(f)) }) {
		r.releases++
		r.startGap = max(r.startGap, r.score.total()) // The objective may fall by most of itself.
	}
	parallel.For(len(findings), func(_, i int) {
		switch f := findings[i]; {
		case r.isIdle(f.need) && f.shortfallGy() <= 0 && !f.awake:
		case f.isPoint() && (trusted || f.free == nil && !f.awake):
			r.revisePoint(f)
		case f.shape() == pointwise:
			r.reviseWorkingSet(f)
		case !f.awake && f.chances == nil:
			r.guess(f.need, f.doses(r.open))
		case f.chances != nil:
			r.reviseSample(f)
		}
	})
}

func (r *run) revisePoint(f finding) {
	first := f.free == nil
	f.release(f.gy)
	if first {
		// The voxels at the point itself will press against the limit, wherever that
		// lies. A thin cover of the others keeps the dose from running wild there.
		f.levelGy = f.sign() * max(f.sign()*f.limitGy, f.sign()*f.valueGy)
		count := r.pointCount(f.need)
		f.grow(r.lattice, f.gy, growth{levelGy: f.valueGy, nearGy: 0.05 * r.unitGy, count: count})
		f.grow(r.lattice, f.gy, growth{levelGy: f.valueGy, nearGy: 0.25 * r.unitGy, count: count / 2})
	}
	r.reviseWorkingSet(f)
}

func (r *run) reviseWorkingSet(f finding) {
	if r.whole {
		f.grow(r.lattice, f.gy, growth{levelGy: f.levelGy, nearGy: math.Inf(1), count: len(f.gy)})
		return
	}
	shortfall := f.shortfallGy()
	g := growth{levelGy: f.levelGy, count: r.pointCount(f.need)}
	if g.nearGy = 0.15 * r.unitGy; r.sampled {
		g.nearGy = min(max(shortfall, 0.005*r.unitGy), 0.03*r.unitGy)
	}
	if r.round <= 4 && (!r.sampled || len(f.chosen) > 2*g.count) {
		g.farGy = max(0.2*r.unitGy, 2*shortfall)
	}
	f.grow(r.lattice, f.gy, g)
	if r.sampled && r.round > 4 && !f.missed && shortfall > 0 && r.penalty == firstPenalty {
		f.aimGy += min(shortfall, safetyGy)
	}
}

func (r *run) reviseSample(f finding) {
	if r.round <= 3 || f.goal != falloffTerm && r.errorGy(f) > safetyGy {
		if r.round == 1 && r.cold {
			f.chances = nil // The open dose was only a guess.
		}
		f.resample(r.lattice, f.gy, 0.04*r.unitGy, r.sampleCount(f.need))
		f.dropUnreached(f.doses(r.open))
	}
	if f.goal == falloffTerm || f.isPoint() || !f.awake {
		return
	}
	f.aimGy = f.sign() * (f.valueGy - f.modelValue(pick(f.gy, f.chosen)))
	switch s := f.shape(); {
	case s != excess && s != quadratic:
		f.aimGy += safetyGy
	case r.round > 6 && f.missed && !f.firm:
		// The sample has settled, and a limit that is missed anyway can bear all of its error.
	default:
		f.aimGy = min(f.aimGy+min(safetyGy, f.limitGy/20), f.limitGy/2)
	}
}
