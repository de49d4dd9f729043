package robust

import (
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
)

// lattice places voxels in space, to spread a choice of them evenly. Without a
// grid it knows only their order.
type lattice struct{ grid *dose.Grid }

// rank gives each voxel a number from 0 to 1, so that those below any threshold
// lie evenly and along no beam. The factors are Roberts's low-discrepancy ones.
func (l lattice) rank(voxel int32) float32 {
	i, j, k := l.grid.Cell(int(voxel))
	_, fraction := math.Modf(0.8191725134*float64(i) + 0.6710436067*float64(j) + 0.5497004779*float64(k))
	return float32(fraction * (1 - 1e-6))
}

// block numbers the cube of the given side, in voxels, that holds a voxel.
func (l lattice) block(voxel int32, side float64) int64 {
	if l.grid == nil {
		return int64(float64(voxel) / (side * side * side))
	}
	i, j, k := l.grid.Cell(int(voxel))
	return int64(float64(i)/side)<<40 | int64(float64(j)/side)<<20 | int64(float64(k)/side)
}

// thin returns at most count of the places: the worst of each block, with blocks
// as small as that allows.
func (l lattice) thin(places, voxels []int32, badness func(place int32) float64, count int) []int32 {
	for side := math.Cbrt(float64(len(places)) / float64(count)); len(places) > count; side *= 1.1 {
		worst := make(map[int64]int32, count)
		for _, place := range places {
			block := l.block(voxels[place], side)
			if rival, ok := worst[block]; !ok || badness(place) > badness(rival) {
				worst[block] = place
			}
		}
		if len(worst) <= count {
			places = make([]int32, 0, len(worst))
			for _, place := range worst {
				places = append(places, place)
			}
		}
	}
	return places
}

// chooseAll puts the whole population in the model.
func (n *need) chooseAll() {
	n.chosen, n.weights, n.chances, n.awake = allPlaces(len(n.voxels)), n.shares, nil, true
}

// growth says how a working set changes.
type growth struct {
	levelGy float64 // What the model holds the voxels to.
	nearGy  float64 // Voxels this near the level may join.
	farGy   float64 // Voxels this far inside it leave, unless it is 0.
	count   int     // The most that join of those past the level, and again of those near it.
}

// grow revises the working set of a pointwise need.
func (n *need) grow(l lattice, gy []float64, g growth) {
	past := func(place int32) float64 { return n.sign() * (gy[place] - g.levelGy) }
	var kept, violators, near []int32
	old := n.chosen
	for place := range int32(len(gy)) {
		in := len(old) > 0 && old[0] == place
		if in {
			old = old[1:]
		}
		switch d := past(place); {
		case n.free != nil && n.free[place]:
		case in && (g.farGy == 0 || d > -g.farGy):
			kept = append(kept, place)
		case d > 0:
			violators = append(violators, place)
		case d > -g.nearGy:
			near = append(near, place)
		}
	}
	n.chosen = slices.Concat(kept, l.thin(violators, n.voxels, past, g.count), l.thin(near, n.voxels, past, g.count))
	slices.Sort(n.chosen)
	n.awake = len(n.chosen) > 0
}

// release lets the voxels beyond a histogram point's present dose pass its limit.
func (n *need) release(gy []float64) {
	if n.free == nil {
		n.holding = holding{}
	}
	point := n.trueValue(gy)
	n.free = make([]bool, len(gy))
	for place, d := range gy {
		n.free[place] = n.sign()*(d-point) > 0
	}
}

// unusedFreedom returns the share of a histogram point's free volume that keeps
// the level anyway, and could be given to voxels that press against it.
func (n *need) unusedFreedom(gy []float64, levelGy float64) float64 {
	var unused float64
	for place, free := range n.free {
		if free && n.sign()*(gy[place]-levelGy) < 0 {
			unused += n.shares[place]
		}
	}
	return unused / n.tailShare()
}

// resample raises the density of an integral need's sample where the dose shows
// that it matters, by about count voxels at most. Samples only grow, so they settle.
func (n *need) resample(l lattice, gy []float64, nearGy float64, count int) {
	importance := n.importance(gy, nearGy)
	scale := scaleForCount(importance, count)
	if n.chances == nil {
		n.chances = make([]float32, len(gy))
	} else {
		n.chances = slices.Clone(n.chances)
	}
	n.chosen, n.weights = nil, nil
	var certain, drawn float64
	for place, voxel := range n.voxels {
		chance := max(n.chances[place], float32(min(1, scale*importance[place])))
		if int(voxel) >= l.grid.Len() {
			chance = 1
		}
		n.chances[place] = chance
		if chance < 1 && (chance == 0 || l.rank(voxel) >= chance) {
			continue
		}
		weight := n.shares[place] / float64(chance)
		n.chosen, n.weights = append(n.chosen, int32(place)), append(n.weights, weight)
		if chance == 1 {
			certain += weight
		} else {
			drawn += weight
		}
	}
	if s := n.shape(); s == tail || s == power {
		for i, place := range n.chosen {
			if n.chances[place] < 1 {
				n.weights[i] *= (1 - certain) / drawn
			}
		}
	}
	n.awake = len(n.chosen) > 0
}

// importance rates how much each place can move the need's value.
func (n *need) importance(gy []float64, nearGy float64) []float64 {
	var rate func(gy float64) float64
	switch n.shape() {
	case power:
		geud := max(n.trueValue(gy), 1e-9)
		rate = func(gy float64) float64 { return 0.2 + min(math.Pow(gy/geud, n.metric.Parameter), 100) }
	case tail:
		share := n.tailShare()
		edge := n.doseAtShare(gy, share)
		nearGy = min(nearGy, math.Abs(edge-n.doseAtShare(gy, min(1, 3*share+8/float64(len(gy))))))
		rate = func(gy float64) float64 { return max(closeness(n.harm()*(gy-edge), nearGy), share/8) }
	default:
		rate = func(gy float64) float64 {
			if beyond := n.harm() * (gy - n.metric.Parameter); beyond > 0 && n.shape() == quadratic {
				return 1 + beyond/nearGy
			} else if beyond > -3*nearGy {
				return closeness(beyond, nearGy)
			}
			return 0
		}
	}
	importance := make([]float64, len(gy))
	for place, d := range gy {
		importance[place] = rate(d) * n.shares[place]
	}
	return importance
}

// closeness is 1 for a dose beyond an edge, and falls off on the safe side.
func closeness(beyondGy, nearGy float64) float64 {
	if beyondGy >= 0 {
		return 1
	}
	return math.Exp(2 * beyondGy / (nearGy + 1e-9))
}

// scaleForCount returns the c at which the chances min(1, c × importance) add up
// to about count, or all reach 1.
func scaleForCount(importance []float64, count int) float64 {
	scale := 0.0
	for range 12 {
		certain, rest := 0, 0.0
		for _, v := range importance {
			if scale*v >= 1 {
				certain++
			} else {
				rest += v
			}
		}
		if rest == 0 || float64(certain)+scale*rest > 0.97*float64(count) {
			break
		}
		scale = float64(count-certain) / rest
	}
	return scale
}
