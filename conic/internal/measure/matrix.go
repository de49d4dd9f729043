package measure

import (
	"math"

	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// Multiply fills in x's products and their terms, in one pass over G.
func (x *Point) Multiply(g *sparse.CSC[float64]) {
	if x.GY == nil {
		vec.Make(g.Rows, &x.GY, &x.RowTerms)
		vec.Make(g.Cols, &x.GTZ, &x.ColumnTerms)
	}
	clear(x.GY)
	clear(x.RowTerms)
	for j, y := range x.Y {
		var sum, terms float64
		rows, values := g.Column(j)
		for k, i := range rows {
			across, down := values[k]*y, values[k]*x.Z[i]
			x.GY[i] += across
			x.RowTerms[i] += math.Abs(across)
			sum, terms = sum+down, terms+math.Abs(down)
		}
		x.GTZ[j], x.ColumnTerms[j] = sum, terms
	}
}
