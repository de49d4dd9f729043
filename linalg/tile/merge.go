package tile

import (
	"math"
	"slices"
)

// merger joins the clusters of one block, always the pair that saves most.
type merger struct {
	clusters []*cluster // Nil once joined to another.
	savings  []float32  // For each pair.
	partner  []int      // With which each cluster saves most.
}

func (p *patterns) merge(groups []int32) []*cluster {
	n := len(groups)
	m := merger{clusters: p.singletons(groups), savings: make([]float32, n*n), partner: make([]int, n)}
	for i := range n {
		for j := range i {
			m.weigh(i, j)
		}
	}
	for i := range n {
		m.choose(i)
	}
	for {
		best, most := -1, float32(0)
		for i, j := range m.partner {
			if m.savings[i*n+j] > most {
				best, most = i, m.savings[i*n+j]
			}
		}
		if best < 0 {
			break
		}
		m.join(best, m.partner[best])
	}
	clusters := slices.DeleteFunc(m.clusters, func(c *cluster) bool { return c == nil })
	for _, c := range clusters {
		slices.Sort(c.groups)
		c.union = p.union(c.groups)
	}
	return clusters
}

func (p *patterns) union(groups []int32) bitset {
	union := make(bitset, p.words)
	for _, g := range groups {
		union.include(p.of(g))
	}
	return union
}

// singletons returns a cluster for each group. Their bitsets leave out the
// words that no group of the block uses.
func (p *patterns) singletons(groups []int32) []*cluster {
	var used []int
	for i, word := range p.union(groups) {
		if word != 0 {
			used = append(used, i)
		}
	}
	clusters, words := make([]*cluster, len(groups)), make(bitset, len(groups)*len(used))
	for i, g := range groups {
		union, pattern := words[i*len(used):][:len(used)], p.of(g)
		for k, word := range used {
			union[k] = pattern[word]
		}
		clusters[i] = &cluster{groups: []int32{g}, union: union, rows: p.rows[g], columns: union.count()}
	}
	return clusters
}

// weigh records the share of their cost that two clusters would save together,
// scaled so that small clusters are joined first.
func (m *merger) weigh(i, j int) {
	a, b, saving := m.clusters[i], m.clusters[j], 0.0
	if a != nil && b != nil && a.rows+b.rows <= maxRows {
		apart := cost(a.rows, a.columns) + cost(b.rows, b.columns)
		saving = 1 - cost(a.rows+b.rows, a.columns+b.columns-a.union.common(b.union))/apart
	}
	n := len(m.clusters)
	m.savings[i*n+j], m.savings[j*n+i] = float32(saving), float32(saving)
}

func (m *merger) choose(i int) {
	n, most := len(m.clusters), float32(math.Inf(-1))
	for j, saving := range m.savings[i*n:][:n] {
		if saving > most {
			m.partner[i], most = j, saving
		}
	}
}

// join moves cluster j into cluster i.
func (m *merger) join(i, j int) {
	a, b, n := m.clusters[i], m.clusters[j], len(m.clusters)
	a.groups, a.rows, a.columns = append(a.groups, b.groups...), a.rows+b.rows, a.union.include(b.union)
	m.clusters[j] = nil
	for k := range n {
		m.savings[j*n+k], m.savings[k*n+j] = 0, 0
		if k != i {
			m.weigh(i, k)
		}
	}
	for k, partner := range m.partner {
		switch {
		case m.clusters[k] == nil:
		case k == i || partner == i || partner == j:
			m.choose(k)
		case m.savings[k*n+i] > m.savings[k*n+partner]:
			m.partner[k] = i
		}
	}
}
