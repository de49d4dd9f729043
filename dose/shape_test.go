package dose_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/dose"
)

// TestMain makes the property tests repeat, unless -rapid.seed gives another seed.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

type vector = [3]float64

// reporter is what testing.T and rapid.T share.
type reporter interface {
	Helper()
	Errorf(format string, args ...any)
}

func near(t reporter, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %.2g", what, got, want, tolerance)
	}
}

func nearPoint(t reporter, what string, got, want vector, tolerance float64) {
	t.Helper()
	if !(floats.Distance(got[:], want[:], 2) <= tolerance) {
		t.Errorf("%s is %.5f, want %.5f", what, got, want)
	}
}

func block(x0, y0, z0, x1, y1, z1 float64) *dose.Shape {
	return dose.NewBox(dose.Box{Min: vector{x0, y0, z0}, Max: vector{x1, y1, z1}})
}

func ball(centre vector, radius float64) *dose.Shape {
	return dose.NewEllipsoid(centre, vector{radius, radius, radius})
}

func ballCC(radius float64) float64 { return 4 * math.Pi / 3 * radius * radius * radius / 1000 }

// cubes returns n³ voxels about the origin.
func cubes(n int, stepMM float64) dose.Grid {
	first := -float64(n-1) / 2 * stepMM
	return dose.Grid{Origin: vector{first, first, first}, Step: vector{stepMM, stepMM, stepMM}, N: [3]int{n, n, n}}
}

func sampled(g dose.Grid, value func(vector) float64) *dose.Image {
	im := dose.NewImage(g)
	for i := range im.Values {
		im.Values[i] = float32(value(g.Centre(i)))
	}
	return im
}

// drawLength gives hundredths, so that faces often coincide and are otherwise apart.
func drawLength(t *rapid.T, lo, hi int) float64 {
	return float64(rapid.IntRange(100*lo, 100*hi).Draw(t, "hundredths")) / 100
}

func drawVector(t *rapid.T, lo, hi int) vector {
	return vector{drawLength(t, lo, hi), drawLength(t, lo, hi), drawLength(t, lo, hi)}
}

// drawStar returns an outline that every ray from its middle leaves once.
func drawStar(t *rapid.T) dose.Polygon {
	centre, star := drawVector(t, -8, 8), make(dose.Polygon, rapid.IntRange(3, 12).Draw(t, "corners"))
	for i := range star {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(star)))
		radius := drawLength(t, 3, 15)
		star[i] = [2]float64{centre[0] + radius*cos, centre[1] + radius*sin}
	}
	return star
}

// drawShape returns slabs of stars within 25 mm of the origin.
func drawShape(t *rapid.T) *dose.Shape {
	slabs, z := make([]dose.Slab, rapid.IntRange(1, 3).Draw(t, "slabs")), drawLength(t, -12, 0)
	for i := range slabs {
		slabs[i] = dose.Slab{ZMin: z, ZMax: z + drawLength(t, 1, 8), Polygons: []dose.Polygon{drawStar(t)}}
		z = slabs[i].ZMax
	}
	return dose.NewContours(slabs)
}

func TestSolidsHaveTheirClosedForms(t *testing.T) {
	centre := vector{5, -7, 11}
	section := func(z, a, b, exponent float64) dose.Ellipse {
		return dose.Ellipse{CentreMM: vector{5, -7, z}, RadiiMM: [2]float64{a, b}, AngleDeg: 30, Exponent: exponent}
	}
	for name, c := range map[string]struct {
		shape    *dose.Shape
		mm3, atZ float64
	}{
		"box":        {block(0, -17, 10, 10, 3, 12), 400, 11},
		"ellipsoid":  {dose.NewEllipsoid(centre, vector{3, 20, 9}), 4 * math.Pi / 3 * 540, 11},
		"cylinder":   {dose.NewLoft([]dose.Ellipse{section(1, 4, 9, 0), section(21, 4, 9, 0)}), math.Pi * 36 * 20, 11},
		"diamond":    {dose.NewLoft([]dose.Ellipse{section(1, 4, 9, 1), section(21, 4, 9, 1)}), 2 * 36 * 20, 11},
		"paraboloid": {dose.NewLoft([]dose.Ellipse{section(0, 0, 0, 0), section(30, 10, 10, 0)}), math.Pi * 100 * 15, 20},
	} {
		near(t, name+"'s volume", c.shape.VolumeCC(), c.mm3/1000, 1e-9)
		nearPoint(t, name+"'s centroid", c.shape.CentroidMM(), vector{5, -7, c.atZ}, 0.01)
	}
}

func TestEmptyShape(t *testing.T) {
	for _, s := range []*dose.Shape{
		dose.Union(), block(0, 0, 0, 1, 1, 0), ball(vector{}, 0), dose.NewVoxels(cubes(2, 1), nil), ball(vector{}, 3).Margin(vector{-4, -4, -4}),
		dose.Intersection(ball(vector{}, 1), ball(vector{5}, 1)), dose.Difference(ball(vector{}, 1), ball(vector{}, 1)),
	} {
		h := s.Histogram(dose.NewImage(cubes(3, 5)))
		if s.VolumeCC() != 0 || !s.Bounds().Empty() || s.Contains(vector{}) || len(s.Mask(cubes(3, 5)).Voxels) > 0 || h.Mean() != 0 || h.DoseAtPercent(50) != 0 ||
			s.Margin(vector{2, 2, 2}).VolumeCC() != 0 || s.Rotated(10, 10).VolumeCC() != 0 || len(s.Outline(0, 0)) > 0 {
			t.Errorf("a shape of %g cc within %v is not empty", s.VolumeCC(), s.Bounds())
		}
	}
}

func TestContoursAgreeWithTheirPolygon(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		star := drawStar(t)
		s := dose.NewContours([]dose.Slab{{ZMin: -1, ZMax: 1, Polygons: []dose.Polygon{star}}})
		near(t, "the volume", s.VolumeCC(), 2*star.Area()/1000, 1e-9)
		for range 20 {
			p := drawVector(t, -20, 20)
			p[0], p[1] = p[0]+math.Pi/1000, p[1]+math.E/1000
			if got, want := s.Contains(vector{p[0], p[1]}), star.Contains([2]float64(p[:2])); got != want {
				t.Errorf("at %v the shape says %v", p, got)
			}
		}
	})
}

func TestSetOperations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := drawShape(t), drawShape(t)
		either, both, only := dose.Union(a, b), dose.Intersection(a, b), dose.Difference(a, b)
		tolerance := 0.002 * (a.VolumeCC() + b.VolumeCC())
		near(t, "union plus intersection", either.VolumeCC()+both.VolumeCC(), a.VolumeCC()+b.VolumeCC(), tolerance)
		near(t, "difference plus intersection", only.VolumeCC()+both.VolumeCC(), a.VolumeCC(), tolerance)
		for range 20 {
			p := drawVector(t, -12, 12)
			p = vector{p[0] + math.Pi/1000, p[1] + math.E/1000, p[2] + 0.005}
			if inA, inB := a.Contains(p), b.Contains(p); either.Contains(p) != (inA || inB) || both.Contains(p) != (inA && inB) || only.Contains(p) != (inA && !inB) {
				t.Errorf("wrong at %v", p)
			}
		}
		z := a.Bounds().Min[2] + 0.005
		slab := block(-30, -30, z-0.001, 30, 30, z+0.001)
		redrawn := dose.NewContours([]dose.Slab{{ZMin: z - 0.001, ZMax: z + 0.001, Polygons: either.Outline(2, z)}})
		near(t, "the area of the union's outline", redrawn.VolumeCC()/dose.Intersection(either, slab).VolumeCC(), 1, 0.01)
	})
}

func TestLensOfTwoBalls(t *testing.T) {
	const radius, apart = 20.0, 15.0
	want := math.Pi * (4*radius + apart) * (2*radius - apart) * (2*radius - apart) / 12 / 1000
	for _, centre := range []vector{{apart}, {1: apart}, {2: apart}, {9, 0, 12}} {
		near(t, "the lens", dose.Intersection(ball(vector{}, radius), ball(centre, radius)).VolumeCC(), want, 0.002*want)
	}
}

func TestMargins(t *testing.T) {
	const m = 5.0
	box := block(0, 0, 0, 20, 30, 40)
	steiner := (20*30*40 + 2*(600+800+1200)*m + math.Pi*m*m*90) / 1000
	for name, c := range map[string]struct {
		shape *dose.Shape
		cc    float64
	}{
		"grown box":    {box.Margin(vector{m, m, m}), steiner + ballCC(m)},
		"shrunk box":   {box.Margin(vector{-m, -m, -m}), 6},
		"along x":      {box.Margin(vector{m}), 36},
		"along z":      {box.Margin(vector{2: m}), 30},
		"mixed signs":  {box.Margin(vector{m, -m, 0}), 24},
		"around a dot": {ball(vector{10, 15, 20}, 0.01).Margin(vector{4, 8, 16}), ballCC(8)},
	} {
		near(t, name, c.shape.VolumeCC(), c.cc, 0.005*c.cc)
		nearPoint(t, name, c.shape.CentroidMM(), vector{10, 15, 20}, 0.05)
	}
}

// A margin starts from the corners of the slabs, so on a slope it is wider by a part of their thickness.
func TestMarginsOfABall(t *testing.T) {
	const slabMM = 40.0 / 48
	radius := func(s *dose.Shape) float64 { return math.Cbrt(s.VolumeCC() / ballCC(1)) }
	b := ball(vector{10, 15, 20}, 20)
	near(t, "the outer radius", radius(b.Margin(vector{5, 5, 5})), 25+slabMM/8, slabMM/8)
	near(t, "the inner radius", radius(b.Margin(vector{-5, -5, -5})), 15-slabMM/8, slabMM/8)
	ring := b.Ring(-3, 10)
	for x, want := range map[float64]bool{16.7: false, 17.3: true, 29.7: true, 30.3: false} {
		if ring.Contains(vector{10 + x, 15, 20}) != want {
			t.Errorf("the ring is wrong at a radius of %g", x)
		}
	}
}

func TestRotated(t *testing.T) {
	box := block(10, 20, 30, 20, 40, 60)
	for _, angles := range [][2]float64{{90, 0}, {0, 90}, {25, 130}, {-1, 0}} {
		sinX, cosX := math.Sincos(angles[0] * math.Pi / 180)
		sinZ, cosZ := math.Sincos(angles[1] * math.Pi / 180)
		y := 30*cosX - 45*sinX
		turned := box.Rotated(angles[0], angles[1])
		near(t, "the volume", turned.VolumeCC(), 6, 0.02)
		nearPoint(t, "the centroid", turned.CentroidMM(), vector{15*cosZ - y*sinZ, 15*sinZ + y*cosZ, 30*sinX + 45*cosX}, 0.02)
	}
}

func TestOutlinesOfAHollowBall(t *testing.T) {
	centre := vector{3, -4, 5}
	shell := dose.Difference(ball(centre, 20), ball(centre, 10))
	for axis := range 3 {
		var areas []float64
		for _, p := range shell.Outline(axis, centre[axis]+0.1) {
			areas = append(areas, p.Area()/math.Pi)
		}
		if slices.Sort(areas); !floats.EqualApprox(areas, []float64{100, 400}, 0.01) {
			t.Errorf("across axis %d the squared radii are %v", axis, areas)
		}
	}
}

func TestMaskKeepsTheVolumeOnAnyGrid(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawShape(t)
		g := dose.Grid{Origin: drawVector(t, -30, 0), Step: drawVector(t, 2, 9), N: [3]int{12, 14, 10}}
		m := s.Mask(g)
		near(t, "the volume", m.VolumeCC(), s.VolumeCC(), 2e-5*s.VolumeCC())
		// A row is read in six strips. Where an edge crosses a face within one, the error is at most an eighth of the strip.
		size := s.Bounds().Size()
		stripCC := size[0] * size[2] * max(g.Step[1]/6, 1) / 1000
		near(t, "the volume inside", m.InsideCC(), dose.Intersection(s, dose.NewBox(g.Bounds())).VolumeCC(), stripCC/8)
		if !slices.IsSorted(m.Voxels) || len(m.Voxels) > 0 && (slices.Max(m.VolumesCC) > g.VoxelCC() || len(m.Extremes) == 0) {
			t.Errorf("the mask is %+v", m)
		}
		painted := dose.NewImage(g)
		s.Paint(painted, 2)
		near(t, "the paint", floats.Sum(painted.Float64s())*g.VoxelCC()/2, m.InsideCC(), 1e-4)
	})
}

func TestPartialVoxelsOfABoxAreExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, g := dose.Box{Min: drawVector(t, -12, -1), Max: drawVector(t, 0, 12)}, cubes(6, 5)
		m := dose.NewBox(b).Mask(g)
		for n, voxel := range m.Voxels {
			size := dose.Box{Min: g.Centre(int(voxel)), Max: g.Centre(int(voxel))}.Grow(2.5).Intersect(b).Size()
			mm3 := size[0] * size[1] * size[2]
			near(t, "a voxel's part", m.VolumesCC[n], mm3/1000, 1e-12)
			if counts := slices.Contains(m.Extremes, voxel); counts != (mm3 >= 62.5-1e-9) && len(m.Extremes) > 1 {
				t.Errorf("a voxel with %g of 125 mm³ counts for the extremes: %v", mm3, counts)
			}
		}
	})
}

func TestVoxelsComeBackFromTheirShape(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := dose.Grid{Origin: drawVector(t, -30, 0), Step: drawVector(t, 1, 4), N: [3]int{4, 3, 5}}
		voxels := rapid.SliceOf(rapid.Int32Range(0, 59)).Draw(t, "voxels")
		s, want := dose.NewVoxels(g, voxels), slices.Compact(slices.Sorted(slices.Values(voxels)))
		if m := s.Mask(g); !slices.Equal(m.Voxels, want) || !slices.Equal(m.Extremes, want) {
			t.Errorf("the mask is %+v", m)
		}
		near(t, "the volume", s.VolumeCC(), float64(len(want))*g.VoxelCC(), 1e-9)
	})
}

func TestNewMaskSortsAndMerges(t *testing.T) {
	m := dose.NewMask([]int32{2, 0, 2, 1}, []float64{0.1, 0.2, 0.4, 0}, []float64{1, 1, 1})
	if !slices.Equal(m.Voxels, []int32{0, 2}) || !slices.Equal(m.VolumesCC, []float64{0.2, 0.4}) || !slices.Equal(m.Extremes, []int32{2}) {
		t.Errorf("the mask is %+v", m)
	}
}
