package review_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/planner/review"
)

func ExampleReview() {
	// A cube in a dose that rises by 1 Gy in each millimetre along x.
	cube := &dose.Structure{Name: "Cube", Shape: dose.NewBox(dose.Box{Min: [3]float64{10, 10, 10}, Max: [3]float64{30, 30, 30}})}
	ramp := dose.NewImage(dose.Grid{Step: [3]float64{2, 2, 2}, N: [3]int{20, 20, 20}})
	for voxel := range ramp.Values {
		ramp.Values[voxel] = float32(ramp.Centre(voxel)[0])
	}
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "review")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	if err := (dicom.Export{Case: &dose.Case{Structures: []*dose.Structure{cube}}, Dose: ramp}).Save(ctx, dir); err != nil {
		log.Fatal(err)
	}

	result, err := review.Review(ctx, dir, review.Options{Metrics: []string{"D95%"}})
	if err != nil {
		log.Fatal(err)
	}
	s := result.Structures[0]
	fmt.Printf("%s: %.0f cc, mean %.1f Gy, D95%% %.1f Gy\n", s.Name, s.VolumeCC, s.Mean, s.Metrics["D95%"])
	// Output: Cube: 8 cc, mean 20.0 Gy, D95% 11.0 Gy
}
