package report

import (
	"cmp"
	"fmt"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/planner"
)

// Inspection is what was read from a case. It holds nothing that names the patient.
type Inspection struct {
	Format       int                  `json:"format"`
	Case         string               `json:"case"`
	Position     dose.Position        `json:"position,omitempty"`
	Grid         *InspectedGrid       `json:"grid,omitempty"` // Of the CT or phantom.
	Matrices     *InspectedMatrices   `json:"matrices,omitempty"`
	Body         string               `json:"body,omitempty"`
	Structures   []InspectedStructure `json:"structures"`
	Prescription string               `json:"prescription,omitempty"` // The file of the case's own.
	PlannedDose  bool                 `json:"planned_dose"`           // The case holds someone else's plan.
	Warnings     []string             `json:"warnings"`
}

// InspectedGrid is the size and place of an image.
type InspectedGrid struct {
	Size     [3]int     `json:"size"`
	StepMM   [3]float64 `json:"step_mm"`
	OriginMM [3]float64 `json:"origin_mm"`
}

// InspectedMatrices is the size of the dose matrices that a case brings.
type InspectedMatrices struct {
	Voxels    int `json:"voxels"`
	Beamlets  int `json:"beamlets"`
	Scenarios int `json:"scenarios"`
}

// InspectedStructure is a structure. What the case does not tell is nil.
type InspectedStructure struct {
	Name       string      `json:"name"`
	Type       string      `json:"type,omitempty"`
	VolumeCC   *float64    `json:"volume_cc"`
	CentroidMM *[3]float64 `json:"centroid_mm"`
	Voxels     int         `json:"voxels,omitzero"` // Rows of the case's matrices.
}

// Inspect describes a case.
func Inspect(c *planner.Case) *Inspection {
	in := &Inspection{Format: 1, Case: c.Name, PlannedDose: c.PlannedDose != nil,
		Structures: []InspectedStructure{}, Warnings: append([]string{}, c.Warnings...)}
	if c.Prescription != nil {
		in.Prescription = c.Prescription.File
	} else if c.PrescriptionError != nil {
		in.Warnings = append(in.Warnings, c.PrescriptionError.Error())
	}
	if m := c.Matrices; m != nil {
		in.Matrices = &InspectedMatrices{Scenarios: len(m.Influence.Scenarios())}
		in.Matrices.Voxels, in.Matrices.Beamlets = m.Influence.Dims()
	}
	if c.Anatomy != nil {
		in.addAnatomy(c.Anatomy)
		return in
	}
	for _, r := range c.Matrices.Regions {
		s := InspectedStructure{Name: r.Name, Type: r.Type, Voxels: len(r.Mask.Voxels), CentroidMM: centroid(r.Mask, c.Matrices.VoxelsMM)}
		if !r.Unmeasured {
			s.VolumeCC = new(r.Mask.VolumeCC())
		}
		in.Structures = append(in.Structures, s)
	}
	return in
}

func (in *Inspection) addAnatomy(a *dose.Case) {
	in.Position = a.Position
	if image := cmp.Or(a.CT, a.Density); image != nil {
		in.Grid = &InspectedGrid{Size: image.N, StepMM: image.Step, OriginMM: image.Origin}
	}
	if a.Body != nil {
		in.Body = a.Body.Name
	}
	for _, s := range a.Structures {
		in.Structures = append(in.Structures, InspectedStructure{Name: s.Name, Type: s.Type, VolumeCC: new(s.VolumeCC()), CentroidMM: new(s.CentroidMM())})
	}
}

func centroid(m *dose.Mask, voxelsMM [][3]float64) *[3]float64 {
	if voxelsMM == nil {
		return nil
	}
	mm, totalCC := new([3]float64), m.InsideCC()
	for i, voxel := range m.Voxels {
		for axis := range mm {
			mm[axis] += voxelsMM[voxel][axis] * (m.VolumesCC[i] / totalCC)
		}
	}
	return mm
}

// Summary returns a line for each fact about the case as a whole.
func (in *Inspection) Summary() []string {
	lines := []string{"Case: " + in.Case}
	add := func(known bool, text string) {
		if known {
			lines = append(lines, text)
		}
	}
	add(in.Position != "", "Position: "+string(in.Position))
	if g := in.Grid; g != nil {
		add(true, fmt.Sprintf("Grid: %d × %d × %d voxels of %.4g × %.4g × %.4g mm, the first at %s",
			g.Size[0], g.Size[1], g.Size[2], g.StepMM[0], g.StepMM[1], g.StepMM[2], position(g.OriginMM)))
	}
	if m := in.Matrices; m != nil {
		add(true, fmt.Sprintf("Dose matrices: %s × %s, %s", count(m.Voxels, "voxel"), count(m.Beamlets, "beamlet"), count(m.Scenarios, "scenario")))
	}
	add(in.Grid == nil && in.Matrices == nil, "Grid: none, as there is no CT")
	add(in.Body != "", "Body outline: "+in.Body)
	add(in.PlannedDose, "A stored plan's dose is there for comparison.")
	return append(lines, "Prescription: "+cmp.Or(in.Prescription, "none"))
}

// Table returns the structures.
func (in *Inspection) Table() *Table {
	t := NewTable("Structure", "Type", "Volume>", "Voxels>", "Centroid")
	for _, s := range in.Structures {
		var volume, voxels, centre string
		if cc := s.VolumeCC; cc != nil && *cc < 1 {
			volume = fmt.Sprintf("%.3f cc", *cc)
		} else if cc != nil {
			volume = fmt.Sprintf("%.1f cc", *cc)
		}
		if s.Voxels > 0 {
			voxels = fmt.Sprint(s.Voxels)
		}
		if s.CentroidMM != nil {
			centre = position(*s.CentroidMM)
		}
		t.Add(s.Name, s.Type, volume, voxels, centre)
	}
	return t
}
