package dose_test

import (
	"fmt"

	"github.com/imrt-planner/imrt-planner/dose"
)

// A target in a dose that rises by 0.5 Gy per mm towards the head.
func Example() {
	grid := dose.Grid{Origin: [3]float64{-30, -30, -30}, Step: [3]float64{3, 3, 3}, N: [3]int{21, 21, 21}}
	gy := dose.NewImage(grid)
	for i := range gy.Values {
		gy.Values[i] = float32(60 + 0.5*grid.Centre(i)[2])
	}
	target := dose.NewBox(dose.Box{Min: [3]float64{-10, -10, -20}, Max: [3]float64{10, 10, 20}})

	h := target.Histogram(gy)
	fmt.Printf("%.0f cc, mean %.1f Gy, D95%% %.1f Gy, V65Gy %.0f%%\n", h.VolumeCC(), h.Mean(), h.DoseAtPercent(95), h.VolumeAtPercent(65))
	// Output: 16 cc, mean 60.0 Gy, D95% 51.0 Gy, V65Gy 25%
}

func ExampleShape_Margin() {
	ctv := dose.NewBox(dose.Box{Max: [3]float64{20, 20, 20}})
	organ := dose.NewBox(dose.Box{Min: [3]float64{22, -50, -50}, Max: [3]float64{50, 50, 50}})
	ptv := dose.Difference(ctv.Margin([3]float64{5, 0, 0}), organ)
	fmt.Printf("%.1f cc\n", ptv.VolumeCC())
	// Output: 10.8 cc
}

func ExampleShape_Mask() {
	grid := dose.Grid{Step: [3]float64{10, 10, 10}, N: [3]int{3, 1, 1}}
	m := dose.NewBox(dose.Box{Min: [3]float64{2, -5, -5}, Max: [3]float64{30, 5, 5}}).Mask(grid)
	fmt.Printf("voxels %v hold %.1f cc, and %.1f cc is outside; %v count for extremes\n", m.Voxels, m.VolumesCC, m.OutsideCC, m.Extremes)
	// Output: voxels [0 1 2] hold [0.3 1.0 1.0] cc, and 0.5 cc is outside; [1 2] count for extremes
}
