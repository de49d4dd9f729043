package planner

import (
	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// Setup is a case made ready for one prescription.
type Setup struct {
	Case         *Case
	Prescription *prescription.Prescription // With every default filled in.
	Matrices                                // Its regions include the derived structures.
	Structures   []*dose.Structure          // The anatomy's and the derived ones. Nil without an anatomy.
	Warnings     []string                   // The case's and the prescription's.
}
