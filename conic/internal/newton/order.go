package newton

import (
	"cmp"
	"slices"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// graph is the pattern of the whole matrix.
type graph struct {
	start, neighbours []int
	sources           []int // Where each neighbour's entry stands among the links.
	signs             []int8
	pivotal           []bool // Whether a node's diagonal entry is all that it shares with its side, and not zero.
}

func newGraph(links *sparse.CSC[float64], signs []int8, pivotal []bool) *graph {
	g := &graph{start: make([]int, links.Cols+2), signs: signs, pivotal: pivotal}
	for j := range links.Cols {
		index, _ := links.Column(j)
		g.start[j+2] += len(index)
		for _, i := range index {
			g.start[i+2]++
		}
	}
	for j := range links.Cols {
		g.start[j+2] += g.start[j+1]
	}
	g.neighbours, g.sources = make([]int, 2*len(links.Index)), make([]int, 2*len(links.Index))
	add := func(node, neighbour, source int) {
		g.neighbours[g.start[node+1]], g.sources[g.start[node+1]] = neighbour, source
		g.start[node+1]++
	}
	for j := range links.Cols {
		for k := links.Start[j]; k < links.Start[j+1]; k++ {
			add(j, links.Index[k], k)
			add(links.Index[k], j, k)
		}
	}
	return g
}

func (g *graph) of(node int) []int { return g.neighbours[g.start[node]:g.start[node+1]] }

func (g *graph) degree(node int) int { return g.start[node+1] - g.start[node] }

// firstNodes chooses the nodes to eliminate first, no two of them neighbours, and
// returns the side that has precedence. It goes by the entries that are left,
// but shuns nodes whose pivot is only regularisation.
func (g *graph) firstNodes(firm []bool) (nodes []int, side int8) {
	const weakCost, rowsCost = 30, 2
	cost := func(nodes []int) float64 {
		weak := 0.0
		for _, node := range nodes {
			if !firm[node] {
				weak++
			}
		}
		return float64(g.entriesLeft(nodes)) * (1 + weakCost*weak/float64(1+len(nodes)))
	}
	variables, rows := g.independent(1), g.independent(-1)
	if rowsCost*cost(rows) < cost(variables) {
		return rows, -1
	}
	return variables, 1
}

// independent takes the sparse nodes of one side, and then what it can of the other.
func (g *graph) independent(side int8) (nodes []int) {
	blocked := make([]bool, len(g.signs))
	for _, sign := range []int8{side, -side} {
		var free []int
		for node, pivotal := range g.pivotal {
			if pivotal && g.signs[node] == sign && !blocked[node] {
				free = append(free, node)
			}
		}
		limit := g.denseDegree(free)
		for _, node := range free {
			if g.degree(node) >= limit || blocked[node] {
				continue
			}
			nodes = append(nodes, node)
			for _, neighbour := range g.of(node) {
				blocked[neighbour] = true
			}
		}
	}
	return nodes
}

// denseDegree returns the degree from which nodes are better kept than
// eliminated: they are few beside their degree, and would cause most of the fill.
func (g *graph) denseDegree(nodes []int) int {
	const short = 32
	var long []int
	total := 0
	for _, node := range nodes {
		d := g.degree(node)
		if total += d * d; d >= short {
			long = append(long, d)
		}
	}
	slices.SortFunc(long, func(a, b int) int { return cmp.Compare(b, a) })
	limit, left, least := len(g.signs), total, total/2
	for count, d := range long {
		if left -= d * d; 2*count > d {
			break
		}
		// A further cut must be worth as much as the first.
		if left < least && (count+1 == len(long) || long[count+1] < d) {
			limit, least = d, left*9/10
		}
	}
	return limit
}

// entriesLeft bounds the entries that remain when the nodes are eliminated.
func (g *graph) entriesLeft(nodes []int) int {
	rest, entries := len(g.signs)-len(nodes), len(g.neighbours)
	for _, node := range nodes {
		entries += g.degree(node) * (g.degree(node) - 3)
	}
	return rest + min(entries, rest*rest)
}
