package delivery

import (
	"slices"
	"sort"
)

// slidingWindow sweeps every leaf pair once across its row. A leaf takes crossing
// steps to pass a cell. The trailing leaf follows the leading one into each cell
// by that cell's level, and either waits only where it must. So every point of a
// cell is open for exactly its level, and no one-way sweep is quicker.
func slidingWindow(m levels, crossing int) []pose {
	sweeps := make([]sweep, len(m))
	var times []int
	for j, row := range m {
		sweeps[j] = newSweep(row, crossing)
		for _, starts := range sweeps[j].starts {
			for _, start := range starts {
				times = append(times, start, start+crossing)
			}
		}
	}
	slices.Sort(times)
	var poses []pose
	for _, time := range slices.Compact(times) {
		p := pose{time: time}
		for _, s := range sweeps {
			p.tips = append(p.tips, s.tipsAt(time, crossing))
		}
		poses = append(poses, p)
	}
	return poses
}

// sweepTime returns the beam-on time of slidingWindow.
func sweepTime(m levels, crossing int) (time int) {
	for _, row := range m {
		o := extent(row)
		time = max(time, complexity(row)+crossing*(o.hi-o.lo))
	}
	return time
}

// sweep holds the times at which the trailing and the leading leaf of a pair
// start to cross each cell from the first on.
type sweep struct {
	first  int
	starts [2][]int
}

func newSweep(row []int, crossing int) sweep {
	o := extent(row)
	s, leading := sweep{first: o.lo}, 0
	for i := o.lo; i < o.hi; i++ {
		if i > o.lo {
			leading += crossing + max(0, row[i-1]-row[i])
		}
		s.starts[0], s.starts[1] = append(s.starts[0], leading+row[i]), append(s.starts[1], leading)
	}
	return s
}

func (s sweep) tipsAt(time, crossing int) (tips [2]float64) {
	if len(s.starts[0]) == 0 {
		return parked
	}
	for bank, starts := range s.starts {
		tips[bank] = float64(s.first)
		if cell := sort.SearchInts(starts, time) - 1; cell >= 0 {
			tips[bank] += float64(cell) + min(1, float64(time-starts[cell])/float64(crossing))
		}
	}
	return tips
}
