package tile

import (
	"context"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

const (
	// maxRows keeps a tile's operands within the caches. One group may exceed it.
	maxRows = 256
	// A tile's cost is counted in the operations of its Gram product. Adding
	// the product to the result costs as much as scatterRows more rows, and
	// the passes over its values as much as streamColumns more columns.
	scatterRows   = 64
	streamColumns = 100
	// tileOverhead is what even an empty tile costs.
	tileOverhead = 20000

	// blockGroups is the size down to which sets of groups are bisected.
	blockGroups = 192
	// samples is the number of columns that stand for a group in bisection.
	samples = 32
)

func cost(rows, columns int) float64 {
	k, n := float64(rows), float64(columns)
	return n*n*(k+scatterRows) + streamColumns*n*k + tileOverhead
}

// patterns holds the columns that each group uses.
type patterns struct {
	rows    []int
	columns int
	words   int
	bits    bitset
	sampled [][samples]uint16
}

func newPatterns(rows []int, columns int) *patterns {
	words := (columns + 63) / 64
	return &patterns{rows: rows, columns: columns, words: words, bits: make(bitset, len(rows)*words)}
}

func (p *patterns) of(group int32) bitset { return p.bits[int(group)*p.words:][:p.words] }

// cluster is the plan of a tile.
type cluster struct {
	groups        []int32
	union         bitset
	rows, columns int
}

// cluster sorts the groups that have entries into tiles, with similar tiles
// next to each other. Bisection finds blocks of related groups, and within each
// block groups are merged for as long as that lowers the cost.
func (p *patterns) cluster(ctx context.Context) []*cluster {
	blocks := [][]int32{p.sample()}
	for large := true; large && ctx.Err() == nil; {
		halves := make([][][]int32, len(blocks))
		parallel.For(len(blocks), func(_, i int) { halves[i] = p.bisect(blocks[i]) })
		next := slices.Concat(halves...)
		blocks, large = next, len(next) > len(blocks)
	}
	merged := make([][]*cluster, len(blocks))
	parallel.For(len(blocks), func(_, i int) {
		if ctx.Err() == nil {
			merged[i] = p.merge(blocks[i])
		}
	})
	return chain(merged)
}

// sample picks evenly spread columns from each group, and returns the groups that have any.
func (p *patterns) sample() (groups []int32) {
	p.sampled = make([][samples]uint16, len(p.rows))
	used := make([]bool, len(p.rows))
	parallel.Chunks(len(p.rows), 256, func(_, lo, hi int) {
		var columns []uint16
		for g := lo; g < hi; g++ {
			columns = p.of(int32(g)).appendMembers(columns[:0])
			if used[g] = len(columns) > 0; used[g] {
				for s := range samples {
					p.sampled[g][s] = columns[(2*s+1)*len(columns)/(2*samples)]
				}
			}
		}
	})
	for g := range used {
		if used[g] {
			groups = append(groups, int32(g))
		}
	}
	return groups
}

// bisect cuts a large set of groups in two across its longest direction.
func (p *patterns) bisect(groups []int32) [][]int32 {
	if len(groups) <= blockGroups {
		return [][]int32{groups}
	}
	// Sorting the positions' bits, with the group below them, is much faster
	// than sorting with a comparison function.
	keys := make([]uint64, len(groups))
	for i, x := range p.positions(groups) {
		keys[i] = uint64(math.Float32bits(x+2))<<32 | uint64(groups[i])
	}
	slices.Sort(keys)
	for i, key := range keys {
		groups[i] = int32(uint32(key))
	}
	cut := p.cheapestCut(groups)
	return [][]int32{groups[:cut:cut], groups[cut:]}
}

// positions places the groups between -1 and 1, so that those which share
// columns lie close. It starts from two groups far apart, and then repeatedly
// moves each column to the mean of its groups and each group to the mean of its
// columns: a power iteration for the graph's slowest mode.
func (p *patterns) positions(groups []int32) []float32 {
	const rounds = 6
	left := p.farthest(groups, p.of(groups[len(groups)/2]))
	right := p.farthest(groups, left)
	x := make([]float32, len(groups))
	sums, weights := make([]float32, p.columns), make([]float32, p.columns)
	for i, g := range groups {
		x[i] = float32(p.of(g).common(right) - p.of(g).common(left))
		for _, j := range &p.sampled[g] {
			weights[j]++
		}
	}
	for range rounds {
		clear(sums)
		for i, g := range groups {
			for _, j := range &p.sampled[g] {
				sums[j] += x[i]
			}
		}
		for j, weight := range weights {
			sums[j] /= max(1, weight)
		}
		for i, g := range groups {
			var sum float32
			for _, j := range &p.sampled[g] {
				sum += sums[j]
			}
			x[i] = sum
		}
		normalise(x)
	}
	return x
}

// normalise gives x the mean 0 and, unless it is constant, the largest magnitude 1.
func normalise(x []float32) {
	var mean, largest float32
	for _, v := range x {
		mean += v / float32(len(x))
	}
	for i := range x {
		x[i] -= mean
		largest = max(largest, x[i], -x[i])
	}
	for i := range x {
		x[i] /= max(largest, 1e-20)
	}
}

// farthest returns the pattern that differs from the given one in most columns.
func (p *patterns) farthest(groups []int32, from bitset) (far bitset) {
	most := math.MinInt
	for _, g := range groups {
		if distance := p.of(g).count() - 2*p.of(g).common(from); distance > most {
			far, most = p.of(g), distance
		}
	}
	return far
}

// cheapestCut returns the place in the middle third of the groups at which the
// two parts have the fewest columns.
func (p *patterns) cheapestCut(groups []int32) (cut int) {
	n := len(groups)
	lo, hi := n/3, n-n/3
	union, costs := make(bitset, p.words), make([]float64, n+1)
	for i, g := range groups[:hi] {
		costs[i+1] = cost(i+1, union.include(p.of(g)))
	}
	clear(union)
	for i := n - 1; i >= lo; i-- {
		costs[i] += cost(n-i, union.include(p.of(groups[i])))
	}
	cut = n / 2
	for i := lo; i <= hi; i++ {
		if costs[i] < costs[cut] {
			cut = i
		}
	}
	return cut
}

// chain orders the clusters block by block, each followed by the most similar
// one that is left, so that they add to parts of a result that are still cached.
func chain(blocks [][]*cluster) (order []*cluster) {
	for _, block := range blocks {
		start := len(order)
		order = append(order, block...)
		for i := max(1, start); i < len(order); i++ {
			last, nearest, least := order[i-1], i, math.MaxInt
			for j := i; j < len(order); j++ {
				if distance := order[j].columns - 2*order[j].union.common(last.union); distance < least {
					nearest, least = j, distance
				}
			}
			order[i], order[nearest] = order[nearest], order[i]
		}
	}
	return order
}
