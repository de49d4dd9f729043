package prescription_test

import (
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

func Example() {
	p, err := prescription.Parse("goals.csv", []byte("Structure;Goal;Hard\nptv;D95 ≥ 5040 cGy\nspinal cord;Max[Gy] < 40,5;yes\n"))
	if err != nil {
		log.Fatal(err)
	}
	p, warnings, err := p.Resolve(prescription.Setting{Structures: []string{"PTV", "SpinalCord"}, Levels: 10})
	if err != nil {
		log.Fatal(err)
	}
	p.Beams = prescription.Beams{Count: 7}
	text, err := p.YAML()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s%s\n", text, warnings)
	// Output:
	// format: 1
	// fractions: 25
	// confidence: 0.95
	// targets: {PTV: 50.4}
	// beams: {count: 7}
	// grid: 3
	// uncertainty: {shift: 3}
	// sparing: 0
	// smoothing: 0
	// falloff: 0
	// delivery: {technique: step-and-shoot, levels: 10}
	// goals:
	//   - {structure: PTV, goal: D95% >= 50.4 Gy}
	//   - {structure: SpinalCord, goal: Dmax <= 40.5 Gy, hard: true}
	// [the prescription gives no fractions: using 25, of 2.02 Gy each]
}
