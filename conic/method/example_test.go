package method_test

import (
	"fmt"
	"log"

	"github.com/imrt-planner/imrt-planner/conic/method"
)

func ExampleFind() {
	entry, err := method.Find(method.Default)
	if err != nil {
		log.Fatal(err)
	}
	_, err = entry.With(method.Options{Pricing: "bland"})
	fmt.Println(err)
	// Output: the method nesterov has no option pricing
}
