package matrixcase_test

import (
	"context"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/imrt-planner/imrt-planner/dose/matrixcase"
)

func ExampleRead() {
	// Two voxels by two beamlets, as numpy.save writes them. A real case comes from os.DirFS.
	const header = "{'descr': '|u1', 'fortran_order': False, 'shape': (2, 2), }\n"
	folder := fstest.MapFS{
		"case.json": {Data: []byte(`{"scenarios": [{"matrix": "dose.npy"}], "structures": {"CTV": [0], "Cord": [1]}}`)},
		"dose.npy":  {Data: fmt.Appendf(nil, "\x93NUMPY\x01\x00%c\x00%s\x02\x01\x00\x01", len(header), header)},
	}
	c, err := matrixcase.Read(context.Background(), "example", folder)
	if err != nil {
		log.Fatal(err)
	}
	gy := make([]float64, 2)
	if err := c.Influence.Dose(context.Background(), gy, 0, []float64{1, 0.5}); err != nil {
		log.Fatal(err)
	}
	for _, s := range c.Structures {
		fmt.Println(s.Name, s.Mask.Histogram(gy).Mean(), "Gy")
	}
	// Output:
	// CTV 2.5 Gy
	// Cord 0.5 Gy
}
