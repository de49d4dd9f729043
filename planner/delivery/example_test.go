package delivery_test

import (
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
	"github.com/imrt-planner/imrt-planner/planner/delivery"
)

// A leaf that closes at even speed leaves a ramp.
func ExampleFluences() {
	jaws := [2]float64{0, 5}
	field := dose.Field{EnergyMV: 6, MU: 80, LeafEdgesMM: []float64{0, 5}, ControlPoints: []dose.ControlPoint{
		{Weight: 0, JawsXMM: jaws, JawsYMM: jaws, LeavesMM: [2][]float64{{0}, {5}}},
		{Weight: 1, JawsXMM: jaws, JawsYMM: jaws, LeavesMM: [2][]float64{{5}, {5}}},
	}}
	fluences, err := delivery.Fluences(&field, pencil.Generic())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f MU between %v mm\n", fluences[0].MU, fluences[0].EdgesU)
	// Output: [10 30 50 70] MU between [0 1.25 2.5 3.75 5] mm
}
