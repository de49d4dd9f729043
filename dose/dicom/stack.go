package dicom

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/suyashkumar/dicom/pkg/tag"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/dataset"
	"github.com/imrt-planner/imrt-planner/dose/dicom/internal/pixels"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

const (
	// roundingMM is how far a position may be off because it was written with one decimal.
	roundingMM = 0.11

	// samePlaneMM is the distance within which two slices or contours lie in one plane.
	samePlaneMM = 0.05

	// farthestMM bounds every coordinate.
	farthestMM = 1e5
)

// raster is the layout of the pixels in a plane.
type raster struct {
	row, column r3.Vec     // Unit vectors along a row and down a column.
	stepMM      [2]float64 // Along each of them.
	n           [2]int
}

// readRaster takes the attributes that hold the orientation, the spacing and the size.
func readRaster(orientation, spacing, size dataset.Set) raster {
	cosines, mm := orientation.Vector(tag.ImageOrientationPatient, 6), spacing.Vector(tag.PixelSpacing, 2)
	r := raster{vec(cosines), vec(cosines[3:]), [2]float64{mm[1], mm[0]}, [2]int{size.Int(tag.Columns), size.Int(tag.Rows)}}
	switch {
	case max(math.Abs(r3.Norm(r.row)-1), math.Abs(r3.Norm(r.column)-1), math.Abs(r3.Dot(r.row, r.column))) > 0.01:
		size.Failf(tag.ImageOrientationPatient, "is %v, not two unit vectors at right angles", cosines)
	case slices.Min(mm) < 0.01 || slices.Max(mm) > 100:
		size.Failf(tag.PixelSpacing, "is %v, outside 0.01 to 100 mm", mm)
	case min(r.n[0], r.n[1]) < 1 || max(r.n[0], r.n[1]) > pixels.MaxSide:
		size.Failf(tag.Rows, "and Columns are %d and %d, outside the limits of 1 to %d", r.n[1], r.n[0], pixels.MaxSide)
	}
	r.row, r.column = r3.Unit(r.row), r3.Unit(r.column)
	return r
}

func readPoint(s dataset.Set, t tag.Tag) r3.Vec {
	p := vec(s.Vector(t, 3))
	if r3.Norm(p) > farthestMM {
		s.Failf(t, "is more than %g m from the origin", farthestMM/1000)
	}
	return p
}

func vec(v []float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

func array(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

// mainAxis returns the patient's axis that a direction is nearest to, and its component along that.
func mainAxis(v r3.Vec) (axis int, component float64) {
	for a, c := range array(v) {
		if math.Abs(c) > math.Abs(component) {
			axis, component = a, c
		}
	}
	return axis, component
}

// normal is across the plane, and points up the patient's nearest axis.
func (r raster) normal() r3.Vec {
	n := r3.Unit(r3.Cross(r.row, r.column))
	_, component := mainAxis(n)
	return r3.Scale(math.Copysign(1, component), n)
}

// stack is two or more parallel planes of pixels.
type stack struct {
	raster
	origins []r3.Vec // The centre of each plane's first pixel, rising strictly along the normal.
}

// heights returns the planes' positions along the normal.
func (s stack) heights() []float64 {
	heights, normal := make([]float64, len(s.origins)), s.normal()
	for k, origin := range s.origins {
		heights[k] = r3.Dot(origin, normal)
	}
	return heights
}

// gaps returns the differences between neighbours.
func gaps(rising []float64) []float64 {
	var gaps []float64
	for k := 1; k < len(rising); k++ {
		gaps = append(gaps, rising[k]-rising[k-1])
	}
	return gaps
}

// median returns the lower of two in the middle.
func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}

// corners returns the centres of the pixels in the corners of a plane.
func (s stack) corners(k int) [4]r3.Vec {
	across, down := r3.Scale(float64(s.n[0]-1)*s.stepMM[0], s.row), r3.Scale(float64(s.n[1]-1)*s.stepMM[1], s.column)
	first := s.origins[k]
	return [4]r3.Vec{first, r3.Add(first, across), r3.Add(first, down), r3.Add(first, r3.Add(across, down))}
}

// placement puts pixel (i, j) of plane k in voxel first + i·strides[0] + j·strides[1] + k·strides[2] of a grid.
type placement struct {
	dose.Grid
	first   int
	strides [3]int
}

// place returns the grid that has the pixels for its voxels, if there is one.
func (s stack) place() (p placement, ok bool) {
	heights, last := s.heights(), len(s.origins)-1
	n, stepMM := [3]int{s.n[0], s.n[1], last + 1}, [3]float64{s.stepMM[0], s.stepMM[1], (heights[last] - heights[0]) / float64(last)}
	var axes [3]int
	var signs [3]float64
	for d, direction := range [3]r3.Vec{s.row, s.column, s.normal()} {
		a, component := mainAxis(direction)
		axes[d], signs[d] = a, math.Copysign(1, component)
		p.N[a], p.Step[a] = n[d], stepMM[d]
		p.Origin[a] = array(s.origins[0])[a] + min(0, signs[d]*float64(n[d]-1)*stepMM[d])
	}
	if p.Validate() != nil {
		return p, false
	}
	for d, a := range axes {
		stride := [3]int{1, p.N[0], p.N[0] * p.N[1]}[a]
		p.strides[d] = int(signs[d]) * stride
		p.first -= min(0, p.strides[d]*(n[d]-1))
	}
	for k := range s.origins {
		for c, corner := range s.corners(k) {
			centre := p.Centre(p.first + c%2*(n[0]-1)*p.strides[0] + c/2*(n[1]-1)*p.strides[1] + k*p.strides[2])
			if r3.Norm(r3.Sub(corner, vec(centre[:]))) > roundingMM {
				return p, false
			}
		}
	}
	return p, true
}

// cover returns an even grid along the patient's axes that holds the planes, and is as fine as they are.
func (s stack) cover() (dose.Grid, error) {
	inf := math.Inf(1)
	lo, hi := [3]float64{inf, inf, inf}, [3]float64{-inf, -inf, -inf}
	for k := range s.origins {
		for _, corner := range s.corners(k) {
			for a, mm := range array(corner) {
				lo[a], hi[a] = min(lo[a], mm), max(hi[a], mm)
			}
		}
	}
	between := gaps(s.heights())
	finest := min(s.stepMM[0], s.stepMM[1])
	step := [3]float64{finest, finest, finest}
	for d, direction := range [3]r3.Vec{s.row, s.column, s.normal()} {
		a, _ := mainAxis(direction)
		step[a] = [3]float64{s.stepMM[0], s.stepMM[1], max(slices.Min(between), median(between)/3)}[d]
	}
	var box dose.Box
	for a := range 3 {
		if count := math.Round((hi[a] - lo[a]) / step[a]); count > 0 {
			step[a] = (hi[a] - lo[a]) / count
		}
		box.Min[a], box.Max[a] = lo[a]-step[a]/2, hi[a]+step[a]/2
	}
	return dose.GridOver(box, step)
}

// planeReader writes the values of plane k, row by row. Each worker calls it for one plane at a time.
type planeReader func(worker, k int, dst []float32) error

// image reads the planes into a grid along the patient's axes. It interpolates where
// they are tilted or uneven, and fills what they do not cover.
func (s stack) image(ctx context.Context, fill float64, read planeReader) (*dose.Image, error) {
	p, exact := s.place()
	if !exact {
		return s.resampled(ctx, fill, read)
	}
	if err := roomFor(p.Len()); err != nil {
		return nil, err
	}
	im, size := dose.NewImage(p.Grid), s.n[0]*s.n[1]
	if p.strides == [3]int{1, s.n[0], size} {
		return im, parallel.Try(ctx, len(s.origins), func(worker, k int) error { return read(worker, k, im.Values[k*size:][:size]) })
	}
	scratch := make([][]float32, parallel.Workers())
	return im, parallel.Try(ctx, len(s.origins), func(worker, k int) error {
		if scratch[worker] == nil {
			scratch[worker] = make([]float32, size)
		}
		err := read(worker, k, scratch[worker])
		for j := range s.n[1] {
			for i, value := range scratch[worker][j*s.n[0]:][:s.n[0]] {
				im.Values[p.first+i*p.strides[0]+j*p.strides[1]+k*p.strides[2]] = value
			}
		}
		return err
	})
}

// roomFor allows a quarter more than the values take, for the work on them.
func roomFor(voxels int) error {
	if err := dataset.Affordable(5 * voxels); err != nil {
		return fmt.Errorf("the image has %d million voxels: %w", voxels/1e6, err)
	}
	return nil
}

func (s stack) resampled(ctx context.Context, fill float64, read planeReader) (*dose.Image, error) {
	g, err := s.cover()
	if err != nil {
		return nil, err
	}
	if err := roomFor(g.Len() + s.n[0]*s.n[1]*len(s.origins)); err != nil {
		return nil, err
	}
	planes := make([]*dose.Image, len(s.origins))
	err = parallel.Try(ctx, len(planes), func(worker, k int) error {
		planes[k] = dose.NewImage(dose.Grid{
			Origin: [3]float64{r3.Dot(s.origins[k], s.row), r3.Dot(s.origins[k], s.column)},
			Step:   [3]float64{s.stepMM[0], s.stepMM[1], 1}, N: [3]int{s.n[0], s.n[1], 1},
		})
		return read(worker, k, planes[k].Values)
	})
	if err != nil {
		return nil, err
	}
	im, heights, normal := dose.NewImage(g), s.heights(), s.normal()
	return im, parallel.Try(ctx, g.N[1]*g.N[2], func(_, line int) error {
		for i := range g.N[0] {
			centre := g.Point(i, line%g.N[1], line/g.N[1])
			p, value := vec(centre[:]), fill
			height, within := r3.Dot(p, normal), [3]float64{r3.Dot(p, s.row), r3.Dot(p, s.column)}
			k := sort.SearchFloat64s(heights[1:len(heights)-1], height)
			if share := (height - heights[k]) / (heights[k+1] - heights[k]); share >= -0.5 && share <= 1.5 {
				share = min(max(share, 0), 1)
				value = (1-share)*planes[k].At(within, fill) + share*planes[k+1].At(within, fill)
			}
			im.Values[line*g.N[0]+i] = float32(value)
		}
		return nil
	})
}
