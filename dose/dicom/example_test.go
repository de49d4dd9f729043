package dicom_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/dose/phantom"
)

func ExampleRead() {
	dir, err := os.MkdirTemp("", "patient")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	p, err := phantom.Parse("block.yaml", []byte(`
position: FFS
shapes:
  - {name: Body, density: 1, parts: [box: {size: [100, 80, 60]}]}
  - {name: PTV, parts: [box: {centre: [10, 0, 0], size: [20, 20, 20]}]}`))
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	if err := (dicom.Export{Case: p.Case()}).Save(ctx, dir); err != nil {
		log.Fatal(err)
	}

	c, err := dicom.Read(ctx, dir, dicom.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(c.Position, c.CT.N)
	for _, s := range c.Structures {
		fmt.Printf("%s: %.1f cc\n", s.Name, s.VolumeCC())
	}
	// Output:
	// FFS [60 50 30]
	// Body: 480.0 cc
	// PTV: 8.0 cc
}
