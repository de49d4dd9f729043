package phantom_test

import (
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/dose/phantom"
)

func ExampleParse() {
	p, err := phantom.Parse("chest.yaml", []byte(`
shapes:
  - name: Body
    density: 1
    parts:
      - box: {size: [200, 100, 100]}
  - name: Lungs
    density: 0.25
    mirror: true
    parts:
      - cylinder: {centre: [50, 0, 0], size: [6 cm, 6 cm, 8 cm]}
`))
	if err != nil {
		log.Fatal(err)
	}
	c := p.Case()
	fmt.Printf("%s: %.1f cc of lung at %.0f HU\n", c.Name, c.Structure("Lungs").VolumeCC(), c.CT.At([3]float64{-50, 0, 0}, 0))
	// Output: chest: 452.4 cc of lung at -750 HU
}
