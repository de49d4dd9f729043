package robust

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/robust/internal/model"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// The terms that are not goals, in place of a goal's number.
const (
	smoothingTerm = -1 - iota
	falloffTerm
)

// term is one summand of the objective: weight × the miss of a limit.
type term struct {
	termKey
	goal    int // Its number in the problem, or one of the constants.
	limitGy float64
	weight  float64 // Relative to the largest. A firm term has the run's penalty instead.
	firm    bool    // A constraint. It is modelled as a miss so costly that it vanishes if it can.
	population
	needs []*need
}

// termKey tells a term from the others, whatever its limit and weight.
type termKey struct {
	mask       *dose.Mask
	metric     prescription.Metric // Never a volume. A histogram point is in percent.
	side       prescription.Side
	robustness prescription.Robustness
	twin       int // Counts terms that are otherwise the same.
}

// population is the rows over which a term's metric runs.
type population struct {
	voxels    []int32
	shares    []float64 // Of the volume. Nil for an extreme.
	allowedGy []float64 // If not nil, what to subtract from each dose.
}

// need is a term in one view of the dose, as far as the model holds it.
type need struct {
	*term
	view model.View
	row  []float64 // A mean's dose per fraction at unit intensity.
	holding
}

// holding is the state that a need gains from round to round.
type holding struct {
	chosen  []int32   // The places in the population that are in the model, rising.
	weights []float64 // The share of the volume that each of those stands for.
	chances []float32 // For each place, the density at which its kind is sampled. Nil if all are in.
	free    []bool    // For a histogram point past its first stage, the places that may pass the limit.
	aimGy   float64   // How far inside the limit the model aims.
	awake   bool      // Whether the need is in the model at all.

	hopeless bool // See isHopeless.
}

// needKey files a need's parts of a model.
type needKey struct {
	termKey
	view  model.View
	shape shape
}

func (n *need) key() needKey { return needKey{n.termKey, n.view, n.shape()} }

// missKey files a need's miss. The scenarios of a term share one, except ScenarioMin's.
func (n *need) missKey() any {
	if n.metric.Kind == prescription.ScenarioMin && !n.firm {
		return [1]needKey{n.key()}
	}
	return n.termKey
}

// shape is a way to model a need.
type shape int

const (
	pointwise shape = iota // Each voxel keeps the limit.
	mean
	tail      // The mean of the hottest or coldest part.
	excess    // The mean beyond a threshold.
	quadratic // The root mean square beyond a threshold.
	power     // gEUD.
)

func (n *need) shape() shape {
	switch m := n.metric; m.Kind {
	case prescription.Dmean:
		return mean
	case prescription.GEUD:
		if m.Parameter == 1 {
			return mean
		}
		return power
	case prescription.HotMean, prescription.ColdMean:
		if m.Parameter >= 100 {
			return mean
		}
		return tail
	case prescription.DoseAtVolume:
		if n.free == nil {
			return tail
		}
	case prescription.Excess, deficit:
		return excess
	case prescription.OverRMS, prescription.UnderRMS:
		return quadratic
	}
	return pointwise
}

// deficit is the mean of (threshold − dose)₊. No goal has it; it relaxes a histogram point.
const deficit prescription.Kind = -1

func (t *term) sign() float64 { return float64(t.side) }

// harm returns 1 if more dose does the term harm, and −1 if less does.
func (t *term) harm() float64 {
	if t.metric.Kind == prescription.UnderRMS || t.metric.Kind == deficit {
		return -1
	}
	return t.sign()
}

// isPoint reports whether the term is a point of the histogram, which is not convex.
func (t *term) isPoint() bool { return t.metric.Kind == prescription.DoseAtVolume }

// tailShare returns the share of the volume in the term's tail. A histogram
// point's tail is the part that may pass its limit.
func (t *term) tailShare() float64 {
	share := t.metric.Parameter / 100
	if t.isPoint() && t.side == prescription.AtLeast {
		share = 1 - share
	}
	return min(max(share, 1e-6), 1)
}

// tailMean returns the metric that first stands in for a histogram point.
func (t *term) tailMean() prescription.Metric {
	if t.side == prescription.AtMost {
		return prescription.Metric{Kind: prescription.HotMean, Parameter: 100 * t.tailShare()}
	}
	return prescription.Metric{Kind: prescription.ColdMean, Parameter: 100 * t.tailShare()}
}

// miss returns by how much a value passes the limit, which may be negative.
func (t *term) miss(valueGy float64) float64 { return t.sign() * (valueGy - t.limitGy) }

// newTerm returns the term of a goal. nowhere is the row that gets no dose.
func newTerm(g Goal, number int, views func(prescription.Goal) []model.View, nowhere int32) *term {
	point := g.DosePoint()
	if point.Metric.Volume == prescription.CC {
		point.Metric.Parameter *= 100 / g.Mask.VolumeCC()
		point.Metric.Volume = prescription.Percent
	}
	t := &term{
		termKey: termKey{mask: g.Mask, metric: point.Metric, side: g.Side, robustness: g.Robustness},
		goal:    number, limitGy: point.Limit, weight: g.Weight, firm: g.Hard,
	}
	if isExtreme(t.metric) {
		t.voxels = g.Mask.Extremes
	} else {
		t.population = populationOf(g.Mask, g.Mask.VolumeCC())
		if g.Mask.OutsideCC > 0 {
			t.voxels, t.shares = append(slices.Clip(t.voxels), nowhere), append(t.shares, g.Mask.OutsideCC/g.Mask.VolumeCC())
		}
	}
	for _, view := range views(g.Goal) {
		t.needs = append(t.needs, &need{term: t, view: view})
	}
	return t
}

func populationOf(m *dose.Mask, wholeCC float64) population {
	p := population{voxels: m.Voxels, shares: make([]float64, len(m.Voxels))}
	for i, cc := range m.VolumesCC {
		p.shares[i] = cc / wholeCC
	}
	return p
}

// doses returns the need's dose at every place of its population.
func (n *need) doses(d *Doses) []float64 {
	source := d.ExpectedGy
	if n.view >= 0 {
		source = d.ScenarioGy[n.view]
	}
	gy := make([]float64, len(n.voxels))
	for i, voxel := range n.voxels {
		if int(voxel) >= len(source) {
			continue
		}
		gy[i] = source[voxel]
		if n.view == model.Each {
			gy[i] += n.sign() * d.z * d.DeviationGy[voxel]
		}
	}
	for i, allowed := range n.allowedGy {
		gy[i] -= allowed
	}
	return gy
}

// trueValue returns the need's metric from the dose at every place.
func (n *need) trueValue(gy []float64) float64 {
	if n.shares == nil {
		return n.extreme(gy)
	}
	return n.integral(n.metric, gy, n.shares)
}

// modelValue returns what the model holds to the limit, from the dose at the chosen places.
func (n *need) modelValue(gy []float64) float64 {
	switch {
	case n.shape() == pointwise:
		return n.extreme(gy)
	case n.isPoint():
		return n.integral(n.tailMean(), gy, n.weights)
	case n.shape() == power && n.metric.Parameter > 0:
		// The weights lack the voxels that get no dose.
		return n.integral(n.metric, gy, n.weights) * math.Pow(floats.Sum(n.weights), 1/n.metric.Parameter)
	}
	return n.integral(n.metric, gy, n.weights)
}

func (n *need) extreme(gy []float64) float64 {
	worst := math.Inf(-1)
	for _, d := range gy {
		worst = max(worst, n.sign()*d)
	}
	return n.sign() * worst
}

// integral returns a metric of doses that stand for the given shares of the volume.
// The shares of a metric with a threshold need not add up to 1.
func (n *need) integral(m prescription.Metric, gy, shares []float64) float64 {
	if s := n.shape(); s == excess || s == quadratic {
		sum := 0.0
		for i, d := range gy {
			beyond := max(0, n.harm()*(d-m.Parameter))
			if n.goal == smoothingTerm {
				beyond = d
			}
			if s == quadratic {
				beyond *= beyond
			}
			sum += shares[i] * beyond
		}
		if s == quadratic {
			return math.Sqrt(sum)
		}
		return sum
	}
	places := allPlaces(len(gy))
	return Measure(m, (&dose.Mask{Voxels: places, VolumesCC: shares, Extremes: places}).Histogram(gy))
}

func allPlaces(n int) []int32 {
	places := make([]int32, n)
	for i := range places {
		places[i] = int32(i)
	}
	return places
}

// pick returns the entries at some places.
func pick[T any, I int | int32](all []T, places []I) []T {
	some := make([]T, len(places))
	for i, place := range places {
		some[i] = all[place]
	}
	return some
}

// doseAtShare returns the dose that cuts off the given share of the volume on the harmful side.
func (n *need) doseAtShare(gy []float64, share float64) float64 {
	if n.harm() < 0 {
		share = 1 - share
	}
	return n.integral(prescription.Metric{Kind: prescription.DoseAtVolume, Parameter: 100 * share, Volume: prescription.Percent}, gy, n.shares)
}
