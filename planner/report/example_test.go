package report_test

import (
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/planner/report"
)

func ExampleInspect() {
	c, err := planner.Load(context.Background(), "phantom:water", planner.LoadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(report.Inspect(c).Table())
	// Output:
	// Structure  Type          Volume  Centroid
	// Body       EXTERNAL  64000.0 cc  (0, 100, 0) mm
	// Target     PTV          91.1 cc  (0, 0, 0) mm
}
