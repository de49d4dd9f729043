package dicom

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imrt-planner/imrt-planner/dose"
)

const (
	// warpMM is how far the points of a contour may stray from its plane.
	warpMM = 0.5

	// maxCrossings limits how many edges, on average, a line through a point of a
	// plane's contours meets. The work on a shape grows with it.
	maxCrossings = 200
)

// drawing is a structure's contours in parallel planes. Those that are not axial are
// kept turned so that they are.
type drawing struct {
	planes               []contourPlane // Rising.
	aboutXDeg, aboutZDeg float64        // Turn them back, as in dose.Shape.Rotated.
}

type contourPlane struct {
	z        float64
	polygons []dose.Polygon
}

func (d drawing) axial() bool { return d.aboutXDeg == 0 }

func (d drawing) heights() []float64 {
	heights := make([]float64, len(d.planes))
	for k, p := range d.planes {
		heights[k] = p.z
	}
	return heights
}

// newDrawing sorts contours into planes. It overwrites their points.
func newDrawing(contours [][]r3.Vec) (drawing, error) {
	var d drawing
	togetherMM := samePlaneMM
	if slices.ContainsFunc(contours, func(c []r3.Vec) bool { _, warp := level(c); return warp > samePlaneMM }) {
		d.turnToAxial(contours)
		togetherMM = warpMM / 2
	}
	planes := make([]contourPlane, len(contours))
	for n, contour := range contours {
		z, warp := level(contour)
		if warp > warpMM {
			return d, errors.New("its contours do not lie in parallel planes")
		}
		polygon := make(dose.Polygon, len(contour))
		for i, p := range contour {
			polygon[i] = [2]float64{p.X, p.Y}
		}
		planes[n] = contourPlane{z, []dose.Polygon{polygon}}
	}
	slices.SortStableFunc(planes, func(a, b contourPlane) int { return cmp.Compare(a.z, b.z) })
	for _, p := range planes {
		if last := len(d.planes) - 1; last >= 0 && p.z-d.planes[last].z <= togetherMM {
			d.planes[last].polygons = append(d.planes[last].polygons, p.polygons...)
		} else {
			d.planes = append(d.planes, p)
		}
	}
	for k := range d.planes {
		p := &d.planes[k]
		if p.polygons = withoutCopies(p.polygons); tangled(p.polygons) {
			return d, fmt.Errorf("at %.6g mm its contours pass the limit of %d crossings to a line", p.z, maxCrossings)
		}
	}
	return d, nil
}

// level returns the middle of a contour's range in z, and how far it strays from that.
func level(contour []r3.Vec) (z, warp float64) {
	lo, hi := contour[0].Z, contour[0].Z
	for _, p := range contour {
		lo, hi = min(lo, p.Z), max(hi, p.Z)
	}
	return (lo + hi) / 2, (hi - lo) / 2
}

// turnToAxial turns the contours so that their mean normal is along z.
func (d *drawing) turnToAxial(contours [][]r3.Vec) {
	var normal r3.Vec
	for _, contour := range contours {
		var area r3.Vec
		for i := 2; i < len(contour); i++ {
			area = r3.Add(area, r3.Cross(r3.Sub(contour[i-1], contour[0]), r3.Sub(contour[i], contour[0])))
		}
		normal = r3.Add(normal, r3.Scale(math.Copysign(1, r3.Dot(normal, area)), area))
	}
	normal = r3.Scale(math.Copysign(1, normal.Z), normal)
	aboutX, aboutZ := math.Atan2(math.Hypot(normal.X, normal.Y), math.Abs(normal.Z)), math.Atan2(normal.X, -normal.Y)
	if aboutX < 1e-4 {
		return
	}
	d.aboutXDeg, d.aboutZDeg = aboutX*180/math.Pi, aboutZ*180/math.Pi
	first, second := r3.NewRotation(-aboutZ, r3.Vec{Z: 1}), r3.NewRotation(-aboutX, r3.Vec{X: 1})
	for _, contour := range contours {
		for i, p := range contour {
			contour[i] = second.Rotate(first.Rotate(p))
		}
	}
}

// withoutCopies drops contours that are written twice, which would otherwise be each other's holes.
func withoutCopies(polygons []dose.Polygon) []dose.Polygon {
	slices.SortStableFunc(polygons, func(a, b dose.Polygon) int {
		return slices.CompareFunc(a, b, func(p, q [2]float64) int { return slices.Compare(p[:], q[:]) })
	})
	return slices.CompactFunc(polygons, slices.Equal)
}

// tangled reports whether the polygons pass maxCrossings.
func tangled(polygons []dose.Polygon) bool {
	var ys []float64
	for _, polygon := range polygons {
		for _, p := range polygon {
			ys = append(ys, p[1])
		}
	}
	allowed := maxCrossings * len(ys)
	if len(ys) <= maxCrossings {
		return false
	}
	slices.Sort(ys)
	ys = slices.Compact(ys)
	for _, polygon := range polygons {
		previous := sort.SearchFloat64s(ys, polygon[len(polygon)-1][1])
		for _, p := range polygon {
			rank := sort.SearchFloat64s(ys, p[1])
			allowed, previous = allowed-max(rank-previous, previous-rank), rank
		}
	}
	return allowed < 0
}

// shape gives each plane its thickness. It also says what it had to assume, if anything.
func (d drawing) shape(common lattice) (shape *dose.Shape, doubt string) {
	if !d.axial() {
		common = nil
	}
	own, doubt := common.fit(d.heights())
	slabs := make([]dose.Slab, len(own))
	for k, layer := range own {
		slabs[k] = dose.Slab{ZMin: layer.lo, ZMax: layer.hi, Polygons: d.planes[k].polygons}
	}
	if shape = dose.NewContours(slabs); !d.axial() {
		shape = shape.Rotated(d.aboutXDeg, d.aboutZDeg)
	}
	return shape, doubt
}
