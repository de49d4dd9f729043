package planner

import (
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
)

// StoredHistogram returns a structure's histogram under the dose that came with the
// case, on that dose's own grid. It is nil if the case has no such dose.
func (s *Setup) StoredHistogram(structure string) *dose.Histogram {
	stored := s.Case.PlannedDose
	if stored == nil || !slices.ContainsFunc(s.Structures, func(s *dose.Structure) bool { return s.Name == structure }) {
		return nil
	}
	return s.structure(structure).Mask(stored.Grid).Histogram(stored.Float64s())
}
