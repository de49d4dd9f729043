package sparse

import (
	"math"

	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// none stands for a missing node.
const none = -1

// graph lists, for each row of a symmetric matrix, the other rows that it has
// an entry in. The lists share one array.
type graph [][]int32

func graphOf[F kernel.Float](upper *CSC[F]) graph {
	mustFit(upper.Rows == upper.Cols && upper.Rows < math.MaxInt32)
	degrees := make([]int32, upper.Cols)
	for j := range upper.Cols {
		for _, i := range upper.Index[upper.Start[j]:upper.Start[j+1]] {
			if i > j {
				panic("sparse: an upper triangle has an entry below the diagonal")
			}
			if i < j {
				degrees[i]++
				degrees[j]++
			}
		}
	}
	g, room := make(graph, upper.Cols), make([]int32, 2*len(upper.Index))
	for i, degree := range degrees {
		g[i], room = room[:0:degree], room[degree:]
	}
	for j := range upper.Cols {
		for _, i := range upper.Index[upper.Start[j]:upper.Start[j+1]] {
			if i < j {
				g[i], g[j] = append(g[i], int32(j)), append(g[j], int32(i))
			}
		}
	}
	return g
}

func filled(n int, value int32) []int32 {
	list := make([]int32, n)
	for i := range list {
		list[i] = value
	}
	return list
}

// inverse returns the place of each number in an order.
func inverse(order []int32) []int32 {
	place := make([]int32, len(order))
	for k, i := range order {
		place[i] = int32(k)
	}
	return place
}

// eliminationTree returns the parent of each row: the first later one that its
// elimination changes.
func (g graph) eliminationTree(order []int32) (parent []int32) {
	parent = filled(len(g), none)
	ancestor := filled(len(g), none) // A short cut up the tree, or none until the row is reached.
	for _, k := range order {
		ancestor[k] = k
		for _, i := range g[k] {
			for ancestor[i] != none && ancestor[i] != k {
				next := ancestor[i]
				if next == i {
					parent[i] = k
				}
				ancestor[i], i = k, next
			}
		}
	}
	return parent
}

// postorder returns an order with the same fill in which every subtree is a run
// that ends with its root.
func postorder(order, parent []int32) []int32 {
	size := filled(len(order), 1)
	for _, i := range order {
		if p := parent[i]; p != none {
			size[p] += size[i]
		}
	}
	post, end := make([]int32, len(order)), make([]int32, len(order))
	rootsEnd := int32(len(order))
	for k := len(order) - 1; k >= 0; k-- {
		i, free := order[k], &rootsEnd
		if p := parent[i]; p != none {
			free = &end[p]
		}
		end[i] = *free - 1
		post[end[i]] = i
		*free -= size[i]
	}
	return post
}
