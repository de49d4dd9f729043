package dose

import "context"

// MaxColumns is the most columns that the rows of an Influence can have.
const MaxColumns = 1 << 16

// Influence is the linear map from beamlet intensities to dose, in Gy per
// fraction, with one matrix for each set-up scenario. Its methods are safe for
// concurrent use, and agree with each other to the rounding of float32.
//
// Scatter reaches far, which would make the matrices dense. So a row runs over
// the beamlets and then over scatter nodes: smooth sums of the intensities,
// defined by Scatter. Dose is row·(intensities, nodes).
type Influence interface {
	// Dims returns the numbers of voxels and beamlets.
	Dims() (voxels, beamlets int)

	// Scenarios lists the scenarios. Their probabilities add up to 1.
	Scenarios() []Scenario

	// Scatter defines the columns that follow the beamlets, block after block.
	// Plain matrices have none.
	Scatter() []ScatterBlock

	// Row replaces the contents of dst with a voxel's row.
	Row(dst *Row, scenario, voxel int)

	// Dose fills dst with the dose of every voxel.
	Dose(ctx context.Context, dst []float64, scenario int, intensities []float64) error

	// Adjoint fills dst, one value for each beamlet, with the weighted sum of
	// the voxels' doses at unit intensity, scatter included.
	Adjoint(ctx context.Context, dst []float64, scenario int, voxels []int32, weights []float64) error
}

// Scenario is one set-up error and the chance of it in any one fraction.
type Scenario struct {
	Name        string
	ShiftMM     [3]float64 // Moves the patient: left, back, head.
	Probability float64
}

// Row is a sparse row of an Influence, with rising columns.
type Row struct {
	Columns []uint16
	Values  []float32
}

// ScatterBlock gives some scatter nodes as sums over a run of beamlets.
type ScatterBlock struct {
	FirstBeamlet, Beamlets, Nodes int
	Weights                       []float64 // Nodes × Beamlets, row by row.
}

// Beamlet places a column of an Influence in its beam's eye view.
type Beamlet struct {
	Beam int
	U, V float64 // The centre, in mm at the isocentre, along the collimator's X and Y.
}
