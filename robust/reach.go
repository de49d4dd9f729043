package robust

import (
	"fmt"

	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// warnOfUnreachedVoxels names the structures that ask for dose where no beamlet gives any.
func (j *job) warnOfUnreachedVoxels() {
	warned := map[string]bool{}
	for _, g := range j.Goals {
		if floorGy(g) == 0 || warned[g.Structure] {
			continue
		}
		count, first := 0, int32(0)
		for _, voxel := range g.Mask.Extremes {
			if j.open.ExpectedGy[voxel] == 0 {
				if count++; count == 1 {
					first = voxel
				}
			}
		}
		if count > 0 {
			warned[g.Structure] = true
			j.warnings = append(j.warnings, fmt.Sprintf(
				"no beamlet reaches %d of the %d voxels of %s, the first being %s: its lowest dose stays 0 Gy",
				count, len(g.Mask.Extremes), g.Structure, j.lattice.describe(first)))
		}
	}
}

// warnOfSmallStructures names the goals whose volume is more than their structure has.
func (j *job) warnOfSmallStructures() {
	for _, g := range j.Goals {
		var effect string
		switch {
		case g.allowsAll():
			effect = "every dose meets " + g.Text()
		case g.Metric.Kind == prescription.DoseAtVolume && pointCC(g) > g.Mask.VolumeCC():
			effect = g.Text() + " limits only its lowest dose"
		default:
			continue
		}
		j.warnings = append(j.warnings, fmt.Sprintf("%s has only %.4g cc, so %s", g.Structure, g.Mask.VolumeCC(), effect))
	}
}

func (l lattice) describe(voxel int32) string {
	if l.grid == nil {
		return fmt.Sprintf("row %d", voxel)
	}
	p := l.grid.Centre(int(voxel))
	return fmt.Sprintf("at (%.1f, %.1f, %.1f) mm", p[0], p[1], p[2])
}

// isHopeless reports whether a need is a gEUD that one voxel without dose holds at 0.
// Its cones have no interior, and its miss is a constant.
func (n *need) isHopeless(openGy []float64) bool {
	if n.metric.Kind != prescription.GEUD || n.metric.Parameter > 0 {
		return false
	}
	for _, gy := range openGy {
		if gy == 0 {
			return true
		}
	}
	return false
}

// dropUnreached takes the voxels that can get no dose out of a gEUD with 0 < a < 1.
// They add nothing to its sum, and their cones have no interior.
func (n *need) dropUnreached(openGy []float64) {
	if a := n.metric.Parameter; n.metric.Kind != prescription.GEUD || a <= 0 || a >= 1 {
		return
	}
	var reached []int32
	for i, place := range n.chosen {
		if openGy[place] > 0 {
			reached = append(reached, int32(i))
		}
	}
	n.chosen, n.weights = pick(n.chosen, reached), pick(n.weights, reached)
	n.hopeless = len(reached) == 0
}
