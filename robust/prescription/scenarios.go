package prescription

import (
	"fmt"
	"slices"
	"strings"

	"github.com/imrt-planner/imrt-planner/dose"
)

// The probabilities of the seven scenarios that one shift stands for.
const (
	unshiftedProbability = 0.4
	shiftedProbability   = 0.1
)

// Expand lists the scenarios. The first is always the unshifted one: a list
// that has none gains it with probability 0, since the nominal dose needs it.
func (u Uncertainty) Expand() []dose.Scenario {
	listed := u.Scenarios
	if len(listed) == 0 {
		listed = axisScenarios(u.ShiftMM)
	}
	total := 0.0
	for _, s := range listed {
		total += s.Probability
	}
	listed = slices.Clone(listed)
	var unshifted Scenario
	if i := slices.IndexFunc(listed, func(s Scenario) bool { return s.ShiftMM == [3]float64{} }); i >= 0 {
		unshifted = listed[i]
		listed = slices.Delete(listed, i, i+1)
	}
	scenarios := make([]dose.Scenario, 0, len(listed)+1)
	for _, s := range slices.Insert(listed, 0, unshifted) {
		if s.Name == "" {
			s.Name = describeShift(s.ShiftMM)
		}
		if total < 1-1e-12 || total > 1+1e-12 {
			s.Probability /= total
		}
		scenarios = append(scenarios, dose.Scenario(s))
	}
	return scenarios
}

func axisScenarios(shiftMM *float64) []Scenario {
	size := defaultShiftMM
	if shiftMM != nil {
		size = *shiftMM
	}
	if size == 0 {
		return []Scenario{{Probability: 1}}
	}
	scenarios := []Scenario{{Probability: unshiftedProbability}}
	for axis := range 3 {
		for _, signed := range []float64{size, -size} {
			s := Scenario{Probability: shiftedProbability}
			s.ShiftMM[axis] = signed
			scenarios = append(scenarios, s)
		}
	}
	return scenarios
}

// describeShift names a shift by its directions, such as "left 3 mm, feet 2 mm".
func describeShift(shiftMM [3]float64) string {
	directions := [3][2]string{{"left", "right"}, {"back", "front"}, {"head", "feet"}}
	var parts []string
	for axis, mm := range shiftMM {
		if mm > 0 {
			parts = append(parts, fmt.Sprintf("%s %g mm", directions[axis][0], mm))
		} else if mm < 0 {
			parts = append(parts, fmt.Sprintf("%s %g mm", directions[axis][1], -mm))
		}
	}
	if parts == nil {
		return "nominal"
	}
	return strings.Join(parts, ", ")
}
