package robust_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/internal/toy"
	"github.com/imrt-planner/imrt-planner/robust"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

func Example() {
	patient := toy.NewDisc(14, 1) // Any dose.Influence will do.

	cover, _ := prescription.ParseGoal("Target", "Dmin >= 60 Gy")
	cover.Hard = true
	spare, _ := prescription.ParseGoal("Organ", "gEUD(8) <= 10 Gy")
	problem := &robust.Problem{
		Fractions: 30, Confidence: 0.95,
		Goals:   []robust.Goal{{Goal: cover, Mask: patient.Target}, {Goal: spare, Mask: patient.Organ}},
		Sparing: 0.01, Tissue: patient.Rest,
	}

	result, err := robust.NewOptimiser(patient, nil, nil).Solve(context.Background(), problem, robust.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("optimal:", result.Status == robust.Optimal)
	fmt.Printf("%v: %.1f Gy\n", cover, result.Doses.Judge(problem.Goals[0]).Value)
	// Output:
	// optimal: true
	// Target Dmin >= 60 Gy: 60.0 Gy
}
