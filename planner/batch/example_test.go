package batch_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/imrt-planner/imrt-planner/planner/batch"
)

func Example() {
	folder, err := os.MkdirTemp("", "study")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "study.yaml")
	err = os.WriteFile(path, []byte(`
cases: [phantom:water]
sweep:
  grid: [10]
  beams.beamlet: [10]
  goals.2.limit: [2.1, 2.2]`), 0o600)
	if err != nil {
		log.Fatal(err)
	}
	study, err := batch.Read(path)
	if err != nil {
		log.Fatal(err)
	}
	summary, err := study.Run(context.Background(), filepath.Join(folder, "results"), batch.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Statuses)
	// Output: map[optimal:2]
}
