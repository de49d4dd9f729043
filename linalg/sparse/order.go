package sparse

import (
	"cmp"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// MinimumDegree returns an order of elimination that keeps the factor of a
// symmetric matrix sparse: row order[k] goes k-th. It is the approximate minimum
// degree method of Amestoy, Davis and Duff. Dense rows, which would slow the
// search down, are set aside and go last.
func MinimumDegree[F kernel.Float](upper *CSC[F]) []int {
	q := newQuotient(graphOf(upper))
	dense := q.setDenseAside()
	for q.remaining > 0 {
		pivot := q.queue.pop()
		clique := q.eliminate(pivot)
		q.measureOverlaps(clique)
		q.prune(pivot, clique)
		q.mergeTwins(clique)
		q.requeue(pivot, clique)
	}
	return append(q.order, dense...)
}

// quotient is the graph of a matrix part of whose rows are eliminated. A node is
// a variable, which stands for some rows that have the same neighbours, until it
// is eliminated. Then it is an element: the clique of its neighbours.
type quotient struct {
	nodes     []node
	lists     graph // A variable's elements and then its variables; an element's variables.
	room      []int32
	queue     degreeQueue
	buckets   []int32 // The first variable with each hash, or none.
	clock     int     // No node's mark is as late.
	remaining int32   // The rows not yet eliminated.
	order     []int
}

type node struct {
	weight   int32 // The rows of a variable, negated while it is in the pivot's clique; else 0.
	degree   int32 // A bound on the rows next to a variable; the rows of a live element.
	elements int32 // How many of a variable's list are elements.
	twin     int32 // The next in the ring of a variable's rows.
	hash     int32
	sameHash int32
	mark     int
}

// goldenRatio, as a share of 2³², scatters the sums that serve as hashes.
const goldenRatio = 0x9e3779b9

// absorbed is the mark of an element that lies within a later one.
const absorbed = -1

func newQuotient(g graph) *quotient {
	n := len(g)
	q := &quotient{
		nodes: make([]node, n), lists: g, queue: newDegreeQueue(n), buckets: filled(n, none),
		clock: 1, order: make([]int, 0, n),
	}
	for i := range q.nodes {
		q.nodes[i] = node{weight: 1, twin: int32(i)}
	}
	return q
}

// setDenseAside queues the sparse rows, and returns the others by rising degree.
func (q *quotient) setDenseAside() (dense []int) {
	limit := max(16, int(10*math.Sqrt(float64(len(q.nodes)))))
	for i, list := range q.lists {
		if len(list) > limit {
			dense = append(dense, i)
			q.nodes[i].weight = 0
		}
	}
	for i, list := range q.lists {
		if v := &q.nodes[i]; v.weight > 0 {
			for _, j := range list {
				v.degree += q.nodes[j].weight
			}
			q.queue.push(int32(i), v.degree)
			q.remaining++
		}
	}
	slices.SortStableFunc(dense, func(i, j int) int { return cmp.Compare(len(q.lists[i]), len(q.lists[j])) })
	return dense
}

// emit puts the rows of a variable next in the order.
func (q *quotient) emit(i int32) {
	for j := i; ; {
		q.order = append(q.order, int(j))
		q.remaining--
		if j = q.nodes[j].twin; j == i {
			break
		}
	}
	q.nodes[i].weight = 0
}

// eliminate turns a variable into an element that absorbs the elements next to
// it, and returns its variables, which leave the queue.
func (q *quotient) eliminate(pivot int32) []int32 {
	if cap(q.room) < int(q.remaining) {
		q.room = make([]int32, 0, 2*len(q.nodes))
	}
	q.emit(pivot)
	clique := q.room
	gather := func(variables []int32) {
		for _, i := range variables {
			if v := &q.nodes[i]; v.weight > 0 {
				v.weight = -v.weight
				q.queue.remove(i, v.degree)
				clique = append(clique, i)
			}
		}
	}
	list, elements := q.lists[pivot], q.nodes[pivot].elements
	for _, e := range list[:elements] {
		gather(q.lists[e])
		q.nodes[e].mark = absorbed
	}
	gather(list[elements:])
	q.room = clique[len(clique):]
	return clique
}

// measureOverlaps marks each element that meets the clique with the clock plus
// the number of its rows outside the clique.
func (q *quotient) measureOverlaps(clique []int32) {
	for _, i := range clique {
		v := &q.nodes[i]
		for _, e := range q.lists[i][:v.elements] {
			element := &q.nodes[e]
			if element.mark == absorbed {
				continue
			}
			if element.mark < q.clock {
				element.mark = q.clock + int(element.degree)
			}
			element.mark += int(v.weight)
		}
	}
}

// prune replaces, in the lists of the clique's variables, all that the pivot
// now stands for by the pivot, and bounds their degrees outside the clique. A
// variable with no neighbour outside is eliminated with the pivot.
func (q *quotient) prune(pivot int32, clique []int32) {
	for _, i := range clique {
		v, list := &q.nodes[i], q.lists[i]
		kept, outside, hash := 0, 0, uint32(0)
		for _, e := range list[:v.elements] {
			element := &q.nodes[e]
			if element.mark <= q.clock {
				element.mark = absorbed
				continue
			}
			list[kept] = e
			kept, outside, hash = kept+1, outside+element.mark-q.clock, hash+uint32(e)
		}
		elements := kept
		for _, j := range list[v.elements:] {
			if weight := q.nodes[j].weight; weight > 0 {
				list[kept] = j
				kept, outside, hash = kept+1, outside+int(weight), hash+uint32(j)
			}
		}
		if kept == 0 {
			q.emit(i)
			continue
		}
		list[kept] = list[elements]
		list[elements] = list[0]
		list[0] = pivot
		q.lists[i], v.elements = list[:kept+1], int32(elements+1)
		v.degree = int32(min(int(v.degree), outside))
		v.hash = int32(uint64(hash*goldenRatio) * uint64(len(q.buckets)) >> 32)
		v.sameHash, q.buckets[v.hash] = q.buckets[v.hash], i
	}
	q.clock += len(q.nodes) + 1
}

// mergeTwins joins the variables of the clique that have the same neighbours.
func (q *quotient) mergeTwins(clique []int32) {
	for _, member := range clique {
		if q.nodes[member].weight == 0 {
			continue
		}
		bucket := &q.buckets[q.nodes[member].hash]
		for i := *bucket; i != none && q.nodes[i].sameHash != none; i = q.nodes[i].sameHash {
			q.absorbTwinsOf(i)
		}
		*bucket = none
	}
}

// absorbTwinsOf compares a variable with those after it in its bucket.
func (q *quotient) absorbTwinsOf(i int32) {
	v, list := &q.nodes[i], q.lists[i]
	for _, j := range list {
		q.nodes[j].mark = q.clock
	}
	unmarked := func(j int32) bool { return q.nodes[j].mark != q.clock }
	for link := &v.sameHash; *link != none; {
		other := &q.nodes[*link]
		if len(q.lists[*link]) != len(list) || slices.ContainsFunc(q.lists[*link], unmarked) {
			link = &other.sameHash
			continue
		}
		v.weight, other.weight = v.weight+other.weight, 0
		v.twin, other.twin = other.twin, v.twin
		*link = other.sameHash
	}
	q.clock++
}

// requeue records the new element, and queues its variables by their new degrees.
func (q *quotient) requeue(pivot int32, clique []int32) {
	kept, rows := clique[:0], int32(0)
	for _, i := range clique {
		if v := &q.nodes[i]; v.weight != 0 {
			v.weight = -v.weight
			kept, rows = append(kept, i), rows+v.weight
		}
	}
	q.lists[pivot], q.nodes[pivot].degree = kept, rows
	for _, i := range kept {
		v := &q.nodes[i]
		v.degree = min(v.degree+rows, q.remaining) - v.weight
		q.queue.push(i, v.degree)
	}
}

// degreeQueue keeps a doubly linked list of variables for each degree.
type degreeQueue struct {
	first, next, previous []int32
	least                 int32
}

func newDegreeQueue(n int) degreeQueue {
	return degreeQueue{first: filled(n, none), next: make([]int32, n), previous: make([]int32, n)}
}

func (d *degreeQueue) push(i, degree int32) {
	next := d.first[degree]
	if next != none {
		d.previous[next] = i
	}
	d.first[degree], d.next[i], d.previous[i] = i, next, none
	d.least = min(d.least, degree)
}

func (d *degreeQueue) remove(i, degree int32) {
	next, previous := d.next[i], d.previous[i]
	if next != none {
		d.previous[next] = previous
	}
	if previous != none {
		d.next[previous] = next
	} else {
		d.first[degree] = next
	}
}

func (d *degreeQueue) pop() int32 {
	for d.first[d.least] == none {
		d.least++
	}
	i := d.first[d.least]
	d.remove(i, d.least)
	return i
}
