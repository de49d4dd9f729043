package geometric_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/geometric"
)

// This finds the open box of volume 32, twice as long as it is wide, that takes the least material.
func Example() {
	type powers = geometric.Powers
	p := &geometric.Problem{
		Objective: geometric.Posynomial{
			{Coefficient: 1, Powers: powers{"length": 1, "width": 1}},
			{Coefficient: 2, Powers: powers{"length": 1, "height": 1}},
			{Coefficient: 2, Powers: powers{"width": 1, "height": 1}},
		},
		Constraints: []geometric.Posynomial{{{Coefficient: 32, Powers: powers{"length": -1, "width": -1, "height": -1}}}},
		Equations:   []geometric.Monomial{{Coefficient: 2, Powers: powers{"width": 1, "length": -1}}},
	}
	r, err := geometric.Solve(context.Background(), p, nil, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: area %.3f, width %.3f\n", r.Status, r.Objective, r.Values["width"])
	fmt.Printf("1%% less volume saves %.2f%%\n", r.Sensitivities[0])
	// Output:
	// optimal: area 49.922, width 2.884
	// 1% less volume saves 0.67%
}
