package pencil

import (
	"math"

	"github.com/imrt-planner/imrt-planner/dose"
)

// volume holds densities ready for tracing: cropped to the matter, no finer than
// the rays can resolve, and with a layer of vacuum all round.
type volume struct{ *dose.Image }

func newVolume(density *dose.Image, rayMM float64) volume {
	lo, hi := matter(density)
	var bin [3]int
	var g dose.Grid
	for a := range 3 {
		bin[a] = max(1, int(rayMM/density.Step[a]+0.25))
		g.Step[a] = float64(bin[a]) * density.Step[a]
		g.Origin[a] = density.Coordinate(a, lo[a]) - (density.Step[a]+g.Step[a])/2
		g.N[a] = (hi[a]-lo[a])/bin[a] + 3
	}
	out := dose.NewImage(g)
	share := 1 / float32(bin[0]*bin[1]*bin[2])
	for k := lo[2]; k <= hi[2]; k++ {
		for j := lo[1]; j <= hi[1]; j++ {
			to := out.Values[g.Index(1, 1+(j-lo[1])/bin[1], 1+(k-lo[2])/bin[2]):]
			for i, value := range density.Values[density.Index(lo[0], j, k):][:hi[0]-lo[0]+1] {
				to[i/bin[0]] += share * value
			}
		}
	}
	return volume{out}
}

// matter returns the first and last voxel along each axis that is not vacuum.
func matter(density *dose.Image) (lo, hi [3]int) {
	lo = density.N
	for k := range density.N[2] {
		for j := range density.N[1] {
			for i, value := range density.Values[density.Index(0, j, k):][:density.N[0]] {
				if value > 0 {
					lo = [3]int{min(lo[0], i), min(lo[1], j), min(lo[2], k)}
					hi = [3]int{max(hi[0], i), max(hi[1], j), max(hi[2], k)}
				}
			}
		}
	}
	if lo == density.N {
		return hi, hi
	}
	return lo, hi
}

// march fills depths with the radiological depth at start, start + step and so
// on, by the midpoint rule. The depth at start is zero.
func (vol volume) march(depths []float32, start, step [3]float64) {
	lengthMM := float32(math.Sqrt(step[0]*step[0] + step[1]*step[1] + step[2]*step[2]))
	for a := range 3 {
		step[a] /= vol.Step[a]
		start[a] = (start[a]-vol.Origin[a])/vol.Step[a] - step[a]/2
	}
	enter, leave := vol.clip(start, step, len(depths))
	clear(depths[:enter])

	first := func(a int) fixed { return fixedOf(start[a] + float64(enter)*step[a]) }
	x, y, z := first(0), first(1), first(2)
	dx, dy, dz := fixedOf(step[0]), fixedOf(step[1]), fixedOf(step[2])
	nx, nxy, values := vol.N[0], vol.N[0]*vol.N[1], vol.Values
	depth := float32(0)
	for n := enter; n < leave; n++ {
		i, fx := x.split()
		j, fy := y.split()
		k, fz := z.split()
		depth += lengthMM * trilinear(values, k*nxy+j*nx+i, nx, nxy, fx, fy, fz)
		depths[n] = depth
		x, y, z = x+dx, y+dy, z+dz
	}
	for n := leave; n < len(depths); n++ {
		depths[n] = depth
	}
}

// clip returns the range of n, from 1 and below count, for which start + n·step
// lies between the outermost voxel centres. Positions are in voxels.
func (vol volume) clip(start, step [3]float64, count int) (enter, leave int) {
	const inset = 1e-4
	lo, hi := 1.0, float64(count-1)
	for a := range 3 {
		near, far := inset-start[a], float64(vol.N[a]-1)-inset-start[a]
		if step[a] != 0 {
			lo, hi = max(lo, min(near/step[a], far/step[a])), min(hi, max(near/step[a], far/step[a]))
		} else if near > 0 || far < 0 {
			return count, count
		}
	}
	if lo > hi {
		return count, count
	}
	return int(math.Ceil(lo)), int(hi) + 1
}

// trilinear interpolates in the cell at an index, whose neighbours lie 1, second
// and third places on.
func trilinear(values []float32, at, second, third int, f1, f2, f3 float32) float32 {
	a, b := values[at:at+2:at+2], values[at+second:at+second+2:at+second+2]
	at += third
	c, d := values[at:at+2:at+2], values[at+second:at+second+2:at+second+2]
	near := lerp(lerp(a[0], a[1], f1), lerp(b[0], b[1], f1), f2)
	return lerp(near, lerp(lerp(c[0], c[1], f1), lerp(d[0], d[1], f1), f2), f3)
}

func lerp(a, b, share float32) float32 { return a + share*(b-a) }

// fixed is a position among cells in fixed point, which makes the cell a shift and
// the fraction a mask.
type fixed int64

const fixedBits = 32

func fixedOf(cells float64) fixed { return fixed(cells * (1 << fixedBits)) }

func (f fixed) split() (cell int, fraction float32) {
	return int(f >> fixedBits), float32(f&(1<<fixedBits-1)) * (1.0 / (1 << fixedBits))
}
