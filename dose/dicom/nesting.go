package dicom

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/imrt-planner/imrt-planner/dose"
)

// The limits on a structure's contours in one plane.
const (
	maxContours = 5000

	// maxCrossings limits how many edges, on average, a line through one of their
	// points meets. The work on a shape grows with it.
	maxCrossings = 200
)

const (
	// copyShare is the share of a contour's area by which a copy of it may differ.
	copyShare = 0.002

	// strayShare is how much of a hole may stick out, as a share of it and of the wall around it.
	strayShare = 0.1
)

// loop is a closed contour among the others in its plane.
type loop struct {
	polygon dose.Polygon
	shape   *dose.Shape // One mm thick.
	depth   int         // How many contours lie around it. An odd number makes it a hole.
}

// untangle returns outlines that give the region which a plane's contours mean, by the
// rule of dose.Slab. A contour inside another is a hole, two that overlap add up, and
// a copy counts once. It also returns the number of copies.
func untangle(polygons []dose.Polygon) (outlines []dose.Polygon, copies int) {
	if len(polygons) == 1 {
		return polygons, 0
	}
	loops := make([]loop, len(polygons))
	for i, p := range polygons {
		loops[i] = loop{polygon: p, shape: dose.NewContours([]dose.Slab{{ZMax: 1, Polygons: []dose.Polygon{p}}})}
	}
	slices.SortStableFunc(loops, func(a, b loop) int { return cmp.Compare(b.shape.VolumeCC(), a.shape.VolumeCC()) })
	var kept []loop
	anyCross := false
	for _, l := range loops {
		if isCopy, crosses := l.nest(kept); isCopy {
			copies++
		} else if l.shape.VolumeCC() > 0 {
			kept, outlines, anyCross = append(kept, l), append(outlines, l.polygon), anyCross || crosses
		}
	}
	if !anyCross {
		return outlines, copies
	}
	slices.SortStableFunc(kept, func(a, b loop) int { return cmp.Compare(b.depth, a.depth) })
	region := dose.Union()
	for _, level := range groupBy(kept, func(l loop) int { return l.depth }) {
		shapes := make([]*dose.Shape, len(level))
		for i, l := range level {
			shapes[i] = l.shape
		}
		region = dose.Difference(dose.Union(shapes...), region)
	}
	return region.Outline(2, 0.5), copies
}

// nest finds the loop's depth among larger ones.
func (l *loop) nest(larger []loop) (isCopy, crosses bool) {
	own, bounds := l.shape.VolumeCC(), l.shape.Bounds()
	for _, other := range larger {
		if bounds.Intersect(other.shape.Bounds()).Empty() {
			continue
		}
		shared := dose.Intersection(l.shape, other.shape).VolumeCC()
		wall, stray := other.shape.VolumeCC()-shared, own-shared
		switch {
		case wall <= copyShare*own:
			return true, false
		case stray <= strayShare*min(own, wall):
			l.depth = max(l.depth, other.depth+1)
			crosses = crosses || stray > copyShare*own
		case shared > copyShare*own:
			crosses = true
		}
	}
	return false, crosses
}

// checkComplexity refuses a plane's contours if they pass the limits.
func checkComplexity(polygons []dose.Polygon) error {
	if len(polygons) > maxContours {
		return fmt.Errorf("%d contours pass the limit of %d in a plane", len(polygons), maxContours)
	}
	var ys []float64
	for _, polygon := range polygons {
		for _, p := range polygon {
			ys = append(ys, p[1])
		}
	}
	if len(ys) <= maxCrossings {
		return nil
	}
	allowed := maxCrossings * len(ys)
	slices.Sort(ys)
	for _, polygon := range polygons {
		previous := sort.SearchFloat64s(ys, polygon[len(polygon)-1][1])
		for _, p := range polygon {
			rank := sort.SearchFloat64s(ys, p[1])
			allowed, previous = allowed-max(rank-previous, previous-rank), rank
		}
	}
	if allowed < 0 {
		return fmt.Errorf("the contours pass the limit of %d crossings to a line", maxCrossings)
	}
	return nil
}
