package robust

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/robust/internal/model"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

const (
	maxRounds = 40

	// A firm term's miss costs this many times the largest weight. The cost grows
	// for as long as a miss remains that is not proven to be unavoidable.
	firstPenalty, penaltyGrowth, lastPenalty = 100.0, 30.0, 9e4

	// falloffSoftening, as a share of the highest allowed dose, rounds the corner of
	// the fall-off at no excess. The solver would crawl into that corner, and a sample miss it.
	falloffSoftening = 0.01

	// firmWithinGy is the miss that the model may leave in a firm term.
	firmWithinGy = 1e-4
)

// run minimises one sum of terms, by a sequence of convex models.
type run struct {
	*job
	terms      []*term
	sparing    float64
	sparingRow []float64
	tolerance  float64
	penalty    float64
	economical bool // Whether the Newton matrix may be approximated.
	sampled    bool // Whether the model may sample and aim. Otherwise it is a relaxation.

	// verdict, if set, is asked whenever the firm terms are missed for a reason
	// other than the gap, and may end the run.
	verdict func(context.Context) (end bool, err error)
	// enough, if set, may end the run at any iterate.
	enough func(*conic.Iterate) bool

	whole     bool // Whether every voxel is in the model.
	cold      bool // Whether the run began without an earlier solution.
	resumes   bool // Whether the round takes up the last one's iterate as it is.
	system    *model.System
	round     int
	releases  int
	solution  *model.Solution // The last point that was examined.
	trail     trail
	startGap  float64 // How far the next model's optimum may be from that point, as a duality gap.
	bound     float64 // The model's, in its units.
	converged bool
	score     score
	doses     *Doses
}

// newRun returns the run for some goals, whose weights are relative to the job's unit.
func (j *job) newRun(goals []Goal) *run {
	r := &run{job: j, tolerance: j.Tolerance, penalty: firstPenalty, economical: j.refines, sampled: j.lattice.grid != nil}
	twins := map[termKey]int{}
	for number, g := range goals {
		if !g.Hard && g.Weight == 0 {
			continue
		}
		t := newTerm(g, number, j.views, j.source.Nowhere())
		t.weight /= j.unitWeight
		twins[t.termKey]++
		t.twin = twins[t.termKey]
		r.terms = append(r.terms, t)
	}
	return r
}

// addSmallTerms adds sparing, smoothing and the fall-off.
func (r *run) addSmallTerms() *run {
	add := func(number int, weight float64, view model.View, p population, limitGy float64) {
		t := &term{goal: number, weight: weight, population: p, limitGy: limitGy}
		t.termKey = termKey{metric: prescription.Metric{Kind: prescription.OverRMS}, side: prescription.AtMost, twin: number}
		if number == falloffTerm {
			t.mask = r.Tissue
		}
		t.needs = []*need{{term: t, view: view}}
		r.terms = append(r.terms, t)
	}
	if r.Smoothing > 0 && len(r.pairs) > 0 {
		p := population{shares: slices.Repeat([]float64{1 / float64(len(r.pairs))}, len(r.pairs))}
		for i := range r.pairs {
			p.voxels = append(p.voxels, r.source.Pair(i))
		}
		add(smoothingTerm, r.Smoothing, 0, p, 0)
	}
	if r.Tissue == nil || len(r.Tissue.Voxels) == 0 {
		return r
	}
	r.sparing = r.Sparing
	if r.Falloff > 0 {
		p := populationOf(r.Tissue, r.TargetCC)
		// One more row, which gets no dose, is always in excess by the softening.
		softGy := falloffSoftening * slices.Max(r.AllowedGy)
		p.voxels, p.shares = append(slices.Clip(p.voxels), r.source.Nowhere()), append(p.shares, 1)
		p.allowedGy = append(slices.Clip(r.AllowedGy), -softGy)
		weight, limitGy := r.Falloff, softGy
		if r.keptFalloffGy != nil {
			weight, limitGy = max(weight, 1), softGy+*r.keptFalloffGy
		}
		add(falloffTerm, weight, r.views(prescription.Goal{})[0], p, limitGy)
	}
	return r
}

func (r *run) needs() (all []*need) {
	for _, t := range r.terms {
		all = append(all, t.needs...)
	}
	return all
}

// outcome is why a round ended.
type outcome int

const (
	running  outcome = iota
	finished         // The model is solved as well as it can be, and agrees with the dose.
	wanting          // The dose shows what the model lacks.
	stalled          // The method could not solve the model.
	strained         // The firm terms are missed.
)

// solve runs rounds until the model agrees with the dose of every voxel.
func (r *run) solve(ctx context.Context, from *memory) error {
	r.doses = emptyDoses(r.influence, r.Problem)
	r.begin(from)
	for r.round = 1; ; r.round++ {
		r.rounds++
		if err := r.build(ctx); err != nil {
			return err
		}
		outcome, findings, err := r.solveModel(ctx)
		if err != nil || outcome == finished {
			return err
		}
		if outcome == strained {
			if r.verdict != nil {
				if end, err := r.verdict(ctx); end || err != nil {
					return err
				}
			}
			r.stiffen()
		}
		if r.resumes = outcome == wanting && r.retrace(findings); !r.resumes {
			r.startGap = r.distance(findings)
		}
		r.revise(findings)
	}
}

// solveModel iterates on the model. As the gap closes it examines the whole dose,
// and gives up on the model as soon as that is further off than the gap.
func (r *run) solveModel(ctx context.Context) (result outcome, findings []finding, err error) {
	settings := conic.Settings{
		Tolerance: r.tolerance, GapFloor: r.gapFloor(), Start: r.system.Start(r.solution), StartGap: r.startGap,
		Resume: r.resumes, Solvable: true, Correctors: 1,
	}
	if r.economical && (r.resumes || !r.cold && r.round == 1) {
		r.system.Resume(r.solution)
	}
	r.trail = r.trail.upTo(r.startGap)
	pace := r.pace()
	before, nextLookGy := r.iterations, pace.firstGy
	settings.Monitor = func(it *conic.Iterate) conic.Verdict {
		r.iterations = before + it.Iteration
		r.report(it)
		gapGy := it.Gap * max(settings.GapFloor, math.Abs(it.Objective)) * r.unitGy
		gap := floats.Dot(it.S, it.Z)
		if r.economical {
			r.system.Economise(it, gap)
		}
		r.trail.extend(gap, func() *model.Solution { return r.system.Solution(it.Point) })
		enough := r.enough != nil && r.enough(it)
		early := gapGy > nextLookGy || gap > settings.StartGap/pace.firstFall
		if !enough && !it.Converged && early {
			return conic.Proceed
		}
		r.adopt(it.Point, it.Quality)
		r.startGap = gap
		r.converged = r.isProven() && (it.Converged || r.score.total() == 0)
		if !enough && !r.converged && early {
			return conic.Reject
		}
		nextLookGy = gapGy / pace.fall
		if findings, err = r.examine(ctx); err != nil {
			return conic.Stop
		}
		if result = r.decide(findings, gapGy, r.converged); enough {
			result = finished
		}
		if result == running {
			return conic.Reject
		}
		return conic.Stop
	}
	end, methodErr := r.Method(ctx, r.system.Problem(), settings)
	if methodErr != nil {
		return result, nil, methodErr
	}
	r.iterations = before + end.Iterations
	if err != nil || result != running {
		return result, findings, err
	}
	// The method ended by itself: it stalled, or it calls no monitor.
	if end.Y == nil || end.S == nil || end.Z == nil {
		return result, nil, errNoPoint(end.Status)
	}
	r.adopt(end.Point, end.Quality)
	r.converged = end.Status == conic.Optimal && r.isProven()
	if findings, err = r.examine(ctx); err != nil {
		return result, nil, err
	}
	if result = r.decide(findings, 0, true); result == finished && !r.converged && r.economical {
		// One more try, with exact matrices and from well inside the cones.
		result, r.economical, r.startGap = stalled, false, max(r.startGap, r.score.total())
	}
	return result, findings, nil
}

// gapFloor returns the objective, in the model's units, below which the gap counts as absolute.
func (r *run) gapFloor() float64 { return min(1, 1/r.unitWeight) / r.unitGy }

// adopt makes a point of the model the run's, and scores its intensities.
func (r *run) adopt(p conic.Point, q conic.Quality) {
	// The gap includes what the residuals could change, which the dual's objective alone does not.
	bound := min(q.Bound, q.Objective-q.Gap*max(r.gapFloor(), math.Abs(q.Objective)))
	r.solution, r.bound = r.system.Solution(p), max(bound, 0)
	for i, x := range r.solution.Intensities {
		r.solution.Intensities[i] = max(x, 0)
	}
	r.score = r.rescore()
	if r.score.total() == 0 {
		r.bound = 0
	}
}

// isProven reports whether the recomputed objective is within the tolerance of the
// bound. It can lie below the bound by what rounding in a firm term has bought.
func (r *run) isProven() bool {
	allowed := r.tolerance * max(r.gapFloor(), r.score.total())
	above := r.score.total() - r.bound
	return above <= allowed && -above <= allowed+r.penalty*float64(len(r.terms))*r.score.firmMissGy/r.unitGy
}

// intensities converts the model's.
func (r *run) intensities(y []float64) []float64 {
	_, beamlets := r.influence.Dims()
	x := floats.ScaleTo(make([]float64, beamlets), r.unitIntensity, y[:beamlets])
	for i := range x {
		x[i] = max(x[i], 0)
	}
	return x
}

func (r *run) report(it *conic.Iterate) {
	if r.Progress != nil {
		scale := r.unitGy * r.unitWeight
		r.Progress(Progress{
			Round: r.rounds, Iteration: r.iterations,
			Objective: it.Objective * scale, Bound: it.Bound * scale, Intensities: r.intensities(it.Y),
		})
	}
}

// stiffen answers a strain on the firm terms: first by aiming at their limits as
// written, then by a higher penalty.
func (r *run) stiffen() {
	for _, n := range r.needs() {
		if n.firm && n.shape() == pointwise {
			n.aimGy = 0
		}
	}
	r.penalty *= penaltyGrowth
	r.startGap = max(r.startGap, r.penalty*r.score.firmMissGy/r.unitGy)
}
