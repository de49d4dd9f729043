package pencil

import (
	"math"
	"slices"
)

// lanes is how many points the vector kernels take at a time. They may touch a
// slice up to the next multiple of it, so its capacity must reach that far.
const lanes = 8

// padded returns a slice of n values, reusing one that has room for the kernels.
func padded[T any](s []T, n int) []T { return slices.Grow(s[:0], n+lanes)[:n] }

// line is evenly spaced points in an image of up to three axes, as they appear in
// perspective. Along an axis, point i lies at
//
//	(start + i·step) / distance
//
// cells, where the distance too has a start and a step. The first axis has no perspective.
type line struct {
	start, step [4]float32 // The three axes, then the distance.
	from        float32    // The number of the first point.
	low, high   [3]float32 // The image's first cell, and the highest position with a cell above it.
	stride      [3]int32   // From one cell to the next in the image's values.
}

// setAxis says how an axis of at least two cells lies in the image's values.
func (l *line) setAxis(axis, first, cells, stride int) {
	l.low[axis], l.high[axis] = float32(first), math.Nextafter32(float32(first+cells-1), float32(first))
	l.stride[axis] = int32(stride)
}

// reach returns the number of values that the image must have.
func (l *line) reach() int {
	n := 1
	for axis, stride := range l.stride {
		n += int(l.high[axis]-l.low[axis]+0.5) * int(stride)
	}
	return n
}

// split returns the cell at a position, counted from the first, and how far it is to the next.
func (l *line) split(axis int, position float32) (cell int, share float32) {
	floor := float32(math.Floor(float64(position)))
	return int(floor - l.low[axis]), position - floor
}

// clamp moves a position beyond the image to its edge.
func (l *line) clamp(axis int, position float32) float32 {
	if !(position > l.low[axis]) {
		return l.low[axis]
	} else if position > l.high[axis] {
		return l.high[axis]
	}
	return position
}

// along returns start + i·step. The conversion forbids a fused multiply-add, so that
// a voxel has the same position in its row and in the dose.
func (l *line) along(axis, i int) float32 {
	return l.start[axis] + float32((l.from+float32(i))*l.step[axis])
}

// project returns the second and third position of a point, and one over its distance.
func (l *line) project(i int) (u, v, scale float32) {
	scale = 1 / l.along(3, i)
	return l.along(1, i) * scale, l.along(2, i) * scale, scale
}

// covers reports whether a second and a third position lie within the image.
func (l *line) covers(u, v float32) bool {
	return u >= l.low[1] && u <= l.high[1] && v >= l.low[2] && v <= l.high[2]
}

// interpolatePlain fills dst with an image's values along the line. The first axis has a stride of 1.
func (l *line) interpolatePlain(dst, values []float32) {
	second, third := int(l.stride[1]), int(l.stride[2])
	for i := range dst {
		u, v, _ := l.project(i)
		i1, f1 := l.split(0, l.clamp(0, l.along(0, i)))
		i2, f2 := l.split(1, l.clamp(1, u))
		i3, f3 := l.split(2, l.clamp(2, v))
		along := func(at int) float32 { return lerp(values[at], values[at+1], f1) }
		at := i1 + i2*second + i3*third
		dst[i] = lerp(lerp(along(at), along(at+second), f2), lerp(along(at+third), along(at+second+third), f2), f3)
	}
}

// depositPlain adds a beam's dose to the line's points, given their depth steps.
// The plane lies along the second axis, with a stride of 1, and the third.
func (l *line) depositPlain(gy []float32, depths []uint16, plane []terms, table *depthTable) {
	width := int(l.stride[2])
	for i := range gy {
		u, v, scale := l.project(i)
		if !l.covers(u, v) {
			continue
		}
		iu, fu := l.split(1, u)
		iv, fv := l.split(2, v)
		at := iv*width + iu
		a, b := plane[at:at+2:at+2], plane[at+width:at+width+2:at+width+2]
		primary := lerp(lerp(a[0].primary, a[1].primary, fu), lerp(b[0].primary, b[1].primary, fu), fv)
		scatter := lerp(lerp(a[0].scatter, a[1].scatter, fu), lerp(b[0].scatter, b[1].scatter, fu), fv)
		weight := table[depths[i]%depthSteps]
		gy[i] += scale * scale * (weight.primary*primary + weight.scatter*scatter)
	}
}

func lerp(a, b, share float32) float32 { return a + share*(b-a) }
