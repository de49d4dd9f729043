package pencil_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
)

// The beamlets around one voxel in the middle of a cube of water, and their dose.
func Example() {
	grid := dose.Grid{Origin: [3]float64{-48, -48, -48}, Step: [3]float64{4, 4, 4}, N: [3]int{25, 25, 25}}
	water, centre := dose.NewImage(grid), grid.Index(12, 12, 12)
	scene := pencil.Scene{Machine: pencil.Generic(), Position: dose.HFS, Density: water, Grid: grid}
	for i := range water.Values {
		water.Values[i] = 1
		scene.Voxels = append(scene.Voxels, int32(i))
	}
	layout, err := pencil.NewLayout(pencil.Setup{Scene: scene, Beams: []dose.Beam{{GantryDeg: 90}}, BeamletMM: 10, Targets: []int32{int32(centre)}})
	if err != nil {
		log.Fatal(err)
	}
	engine, err := pencil.New(context.Background(), layout, nil)
	if err != nil {
		log.Fatal(err)
	}
	voxels, beamlets := engine.Dims()
	gy := make([]float64, voxels)
	if err := engine.Dose(context.Background(), gy, 0, slices.Repeat([]float64{1}, beamlets)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d beamlets give %.2f Gy in %d MU\n", beamlets, gy[centre], pencil.MUPerUnit)
	// Output: 4 beamlets give 0.81 Gy in 100 MU
}
