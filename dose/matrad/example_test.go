package matrad_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/dose/matrad"
	"github.com/imrt-planner/imrt-planner/internal/mattest"
)

func ExampleRead() {
	file := bytes.NewReader(mattest.Writer{}.File(mattest.Workspace())) // In place of os.Open.
	w, err := matrad.Read(context.Background(), "case.mat", file)
	if err != nil {
		log.Fatal(err)
	}
	voxels, beamlets := w.Influence.Dims()
	fmt.Println(voxels, "voxels,", beamlets, "beamlets,", w.Plan.Fractions, "fractions")
	fmt.Println(w.Objectives[0].Class, "on", w.Objectives[0].Structure)
	// Output:
	// 12 voxels, 2 beamlets, 30 fractions
	// MeanDose on Body
}
