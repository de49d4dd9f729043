package delivery

import "math"

// segment is one shape of the leaves, held for some steps.
type segment struct {
	steps    int
	openings []opening // For each row.
}

// stepAndShoot writes a map as a sum of segments, by Engel's greedy method. Each
// segment is the heaviest that lowers the map's complexity by its own weight. So
// the total weight is the least possible, and the segments are few.
func stepAndShoot(m levels) (segments []segment) {
	m = m.clone()
	slack := make([]int, len(m))
	for time := m.complexity(); time > 0; {
		s := segment{steps: time}
		for j, row := range m {
			slack[j] = time - complexity(row)
			s.steps = min(s.steps, heaviest(row, slack[j]))
		}
		for j, row := range m {
			o := bestOpening(row, slack[j], s.steps)
			for i := o.lo; i < o.hi; i++ {
				row[i] -= s.steps
			}
			s.openings = append(s.openings, o)
		}
		segments = append(segments, s)
		time -= s.steps
	}
	return segments
}

// candidate is an opening that starts at a rise of its row and ends at a fall.
type candidate struct {
	opening
	rise, fall int
	lowest     int // The lowest level within.
}

// candidates yields every candidate of a row whose levels are all above zero.
func candidates(row []int) func(yield func(candidate) bool) {
	level := func(i int) int {
		if i < 0 || i >= len(row) {
			return 0
		}
		return row[i]
	}
	return func(yield func(candidate) bool) {
		for lo := range row {
			c := candidate{opening: opening{lo: lo}, rise: row[lo] - level(lo-1), lowest: math.MaxInt}
			for c.hi = lo + 1; c.rise > 0 && level(c.hi-1) > 0; c.hi++ {
				c.fall, c.lowest = row[c.hi-1]-level(c.hi), min(c.lowest, row[c.hi-1])
				if c.fall > 0 && !yield(c) {
					return
				}
			}
		}
	}
}

// capacity returns the most steps for which the candidate can be open. Each step
// beyond its rise or its fall uses up one of the row's spare steps, its slack.
func (c candidate) capacity(slack int) int {
	return min(c.lowest, min(c.rise, c.fall)+slack, (c.rise+c.fall+slack)/2)
}

// heaviest returns the most steps that a row can give to one segment. A closed
// row can give its slack.
func heaviest(row []int, slack int) int {
	steps := slack
	for c := range candidates(row) {
		steps = max(steps, c.capacity(slack))
	}
	return steps
}

// bestOpening chooses, among the openings that can last the steps, the one that
// leaves the simplest row; and among those the widest.
func bestOpening(row []int, slack, steps int) opening {
	var best opening
	bestGain := -1
	for c := range candidates(row) {
		if c.capacity(slack) < steps {
			continue
		}
		if gain := c.gain(row, steps); gain > bestGain || gain == bestGain && c.hi-c.lo > best.hi-best.lo {
			best, bestGain = c.opening, gain
		}
	}
	return best
}

// gain counts the edges that the candidate levels and the cells that it finishes.
func (c candidate) gain(row []int, steps int) (gain int) {
	if c.rise == steps && row[c.lo] != steps {
		gain++
	}
	if c.fall == steps && row[c.hi-1] != steps {
		gain++
	}
	for _, level := range row[c.lo:c.hi] {
		if level == steps {
			gain++
		}
	}
	return gain
}

// pose is the state of the leaves at one moment, in steps and cells.
type pose struct {
	time int
	tips [][2]float64 // For each row.
}

// posesOf gives each segment a pose at its start and one at its end.
func posesOf(segments []segment) (poses []pose) {
	time := 0
	for _, s := range segments {
		tips := make([][2]float64, len(s.openings))
		for j, o := range s.openings {
			if tips[j] = parked; o.lo < o.hi {
				tips[j] = [2]float64{float64(o.lo), float64(o.hi)}
			}
		}
		poses = append(poses, pose{time, tips}, pose{time + s.steps, tips})
		time += s.steps
	}
	return poses
}

// parked stands for a closed pair that may be put out of the way.
var parked = [2]float64{-1, -1}
