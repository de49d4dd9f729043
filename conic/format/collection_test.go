package format_test

import (
	"testing"

	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/internal/collection"
)

func TestReadsEveryPublicProblem(t *testing.T) {
	for _, entry := range collection.List(t) {
		p, err := format.Read(entry.Path)
		if err != nil {
			t.Error(err)
		} else if len(p.C) == 0 || len(p.G) == 0 {
			t.Errorf("%s has %d variables and %d entries", entry.Name, len(p.C), len(p.G))
		}
	}
}
