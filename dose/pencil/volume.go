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
// on, by the midpoint rule. The depth at start is zero. It spoils a few values past the end.
func (vol volume) march(depths []float32, start, step [3]float64) {
	lengthMM := float32(math.Sqrt(step[0]*step[0] + step[1]*step[1] + step[2]*step[2]))
	for a := range 3 {
		step[a] /= vol.Step[a]
		start[a] = (start[a]-vol.Origin[a])/vol.Step[a] - step[a]/2
	}
	enter, leave := vol.clip(start, step, len(depths))
	clear(depths[:enter])

	l := line{start: [4]float32{3: 1}}
	for a, stride := range [3]int{1, vol.N[0], vol.N[0] * vol.N[1]} {
		l.start[a], l.step[a] = float32(start[a]+float64(enter)*step[a]), float32(step[a])
		l.setAxis(a, 0, vol.N[a], stride)
	}
	within, depth := depths[enter:leave], float32(0)
	l.interpolate(within, vol.Values)
	for n, density := range within {
		depth += lengthMM * density
		within[n] = depth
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
