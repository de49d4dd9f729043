package openkbp_test

import (
	"context"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/imrt-planner/imrt-planner/dose/openkbp"
)

func ExampleRead() {
	folder := fstest.MapFS{ // A real patient comes from os.DirFS or archive/zip.
		"voxel_dimensions.csv":   {Data: []byte("5\n5\n2\n")},
		"ct.csv":                 {Data: []byte(",data\n1000,1024\n1001,1030\n")},
		"PTV70.csv":              {Data: []byte(",data\n1000,\n")},
		"possible_dose_mask.csv": {Data: []byte(",data\n1000,\n1001,\n")},
	}
	patient, err := openkbp.Read(context.Background(), "pt_0", folder)
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range patient.Structures {
		fmt.Printf("%s: %.2f cc\n", s.Name, s.VolumeCC())
	}
	// Output:
	// PTV70: 0.05 cc
	// Body: 0.10 cc
}
