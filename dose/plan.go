package dose

// Plan is a photon treatment as a machine delivers it. Angles follow IEC 61217,
// and the positions of jaws and leaves are in mm in the plane of the isocentre,
// along the collimator's X and Y.
type Plan struct {
	Label     string
	Position  Position
	Fractions int // 0 if the plan does not say.
	Fields    []Field
}

// Field is one beam of a Plan.
type Field struct {
	Name         string
	Machine      string
	EnergyMV     float64
	SourceAxisMM float64
	MU           float64 // Monitor units per fraction.

	// LeafEdgesMM holds the rising boundaries of the leaf pairs, one more than there
	// are pairs. It is empty if only the jaws shape the field.
	LeafEdgesMM  []float64
	LeavesAlongY bool // The leaves travel along Y, and their edges are positions on X.

	// ControlPoints holds at least two states, between which everything moves
	// linearly. A step-and-shoot segment is two points that differ in Weight alone.
	ControlPoints []ControlPoint

	// Unsupported names what the field has that these types cannot describe, such
	// as "a wedge" or "electrons". Its dose cannot be computed unless this is empty.
	Unsupported []string
}

// ControlPoint is the complete state of the machine at one moment.
type ControlPoint struct {
	Weight                             float64 // The share of the field's MU given so far: 0 at the start, 1 at the end.
	GantryDeg, CollimatorDeg, CouchDeg float64
	IsocentreMM                        [3]float64
	JawsXMM, JawsYMM                   [2]float64   // Lower and upper. ±200 where a plan has no such jaws.
	LeavesMM                           [2][]float64 // The tips of the bank on the negative side, then of the other.
}
