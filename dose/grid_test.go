package dose_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/dose"
)

func TestGridCoversItsBox(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, step := dose.Box{Min: drawVector(t, -50, 0), Max: drawVector(t, 1, 50)}, drawVector(t, 1, 9)
		g, err := dose.GridOver(b, step)
		if err != nil {
			t.Fatal(err)
		}
		nearPoint(t, "the centre", g.Bounds().Centre(), b.Centre(), 1e-9)
		for a := range 3 {
			near(t, "the spare length in voxels", (g.Bounds().Size()[a]-b.Size()[a])/step[a], 0.5, 0.5+1e-6)
		}
		index := rapid.IntRange(0, g.Len()-1).Draw(t, "index")
		if found, ok := g.Locate(g.Centre(index)); !ok || found != index || g.Index(g.Cell(index)) != index {
			t.Errorf("voxel %d is found at %d", index, found)
		}
		if _, ok := g.Locate(g.Bounds().Grow(0.01).Max); ok {
			t.Errorf("a point beyond the grid is found")
		}
	})
}

func TestBadGridsAreRefused(t *testing.T) {
	for _, step := range []float64{0, -1, 1e-3, 1e-300, math.NaN(), math.Inf(1)} {
		if g, err := dose.GridOver(dose.Box{Max: vector{100, 100, 100}}, vector{step, step, step}); err == nil {
			t.Errorf("a step of %g gives %+v", step, g)
		}
	}
}

func TestInterpolationIsExactForALinearImage(t *testing.T) {
	linear := func(p vector) float64 { return 3*p[0] - 2*p[1] + p[2] }
	im := sampled(dose.Grid{Origin: vector{-10, -12, -15}, Step: vector{2, 3, 5}, N: [3]int{11, 9, 7}}, linear)
	rapid.Check(t, func(t *rapid.T) {
		p := drawVector(t, -10, 10)
		near(t, "the value", im.At(p, math.NaN()), linear(p), 1e-9)
	})
	near(t, "the value in the outer half voxel", im.At(vector{10.9}, -1), 30, 0)
	near(t, "the value outside", im.At(vector{11.1}, -1), -1, 0)
	near(t, "the value at no point", im.At(vector{math.NaN()}, -1), -1, 0)
	if fine := cubes(7, 1.5); !floats.EqualApprox(im.Resample(fine, 0).Float64s(), sampled(fine, linear).Float64s(), 1e-6) {
		t.Error("resampling changes the image")
	}
}

func TestIsolinesOfACone(t *testing.T) {
	centre := vector{1, 2, 3}
	im := sampled(cubes(41, 1), func(p vector) float64 { return 30 - floats.Distance(p[:], centre[:], 2) })
	for axis := range 3 {
		lines := im.Isolines(axis, centre[axis], 20)
		if len(lines) != 1 {
			t.Fatalf("there are %d lines across axis %d", len(lines), axis)
		}
		near(t, "the area", lines[0].Area(), 100*math.Pi, 1)
	}
}

func TestDistancesAgreeWithASearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := dose.Grid{Step: drawVector(t, 1, 5), N: [3]int{5, 4, 6}}
		voxels := rapid.SliceOfN(rapid.Int32Range(0, 119), 1, 6).Draw(t, "voxels")
		for i, got := range dose.Distances(g, voxels) {
			want, p := math.Inf(1), g.Centre(i)
			for _, voxel := range voxels {
				q := g.Centre(int(voxel))
				want = min(want, floats.Distance(p[:], q[:], 2))
			}
			near(t, "the distance", float64(got), want, 1e-4)
		}
	})
}
