package smooth_test

import (
	"testing"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/conic/smooth"
	"github.com/imrt-planner/imrt-planner/internal/collection"
)

// Real linear programs are degenerate, and in some infeasible ones x/τ grows without bound.
func TestLinearPrograms(t *testing.T) {
	for _, entry := range collection.List(t, "netlib/afiro", "netlib/blend", "netlib/sc105", "*/box1", "*/woodinfe", "*/klein1") {
		q, err := format.Read(entry.Path)
		if err != nil {
			t.Fatal(err)
		}
		p, g := problem(len(q.C), smooth.Affine(q.C, q.Constant)), q.Matrix()
		for i, h := range q.H {
			row := make(vector, p.N)
			for j := range row {
				row[j] = g.At(i, j)
			}
			if first := q.Cones[0]; first.Kind == cone.KindZero && i < first.Len() {
				with(p, append(row, h))
			} else {
				p.Constraints = append(p.Constraints, smooth.Affine(row, -h))
			}
		}
		status := conic.Optimal
		if entry.Status == "infeasible" {
			status = conic.Infeasible
		}
		eachMethod(t, func(t *testing.T, method smooth.Method) {
			check(t, entry.Name, method, known{p, nil, status, entry.Objective})
		})
	}
}
