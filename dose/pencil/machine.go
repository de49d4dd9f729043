package pencil

import (
	_ "embed"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

const (
	machineFormat   = 1
	maxMachineBytes = 1 << 20
)

//go:embed generic-6mv.yaml
var genericFile []byte

// Machine describes one photon beam of a treatment machine. Lengths across the
// beam are in the plane of the isocentre.
type Machine struct {
	Format       int               `yaml:"format"`
	Name         string            `yaml:"name"`
	EnergyMV     float64           `yaml:"energy"`
	SourceAxisMM float64           `yaml:"source_axis_distance"`
	Calibration  Calibration       `yaml:"calibration"`
	Leaves       Leaves            `yaml:"leaves"`
	Beam         Model             `yaml:"beam"`
	Densities    dose.DensityTable `yaml:"densities"` // CT number, density relative to water.
}

// Calibration is the dose on the axis of an open square field in water.
type Calibration struct {
	GyPerMU         float64 `yaml:"gy_per_mu"`
	FieldMM         float64 `yaml:"field"`
	DepthMM         float64 `yaml:"depth"`
	SourceSurfaceMM float64 `yaml:"source_surface_distance"`
}

// Leaves describes a multileaf collimator that is centred on the axis and whose
// leaves travel along X. The largest field is the square that they cover.
type Leaves struct {
	Pairs        int     `yaml:"pairs"`
	WidthMM      float64 `yaml:"width"`
	Transmission float64 `yaml:"transmission"` // The share of the fluence that passes through a leaf.
	SpeedMMPerMU float64 `yaml:"speed"`        // The furthest that a leaf can move while one monitor unit is given.
}

// ReachMM returns half the side of the largest field.
func (l Leaves) ReachMM() float64 { return float64(l.Pairs) * l.WidthMM / 2 }

// EdgesMM returns the rising boundaries of the leaf pairs.
func (l Leaves) EdgesMM() []float64 { return evenEdges(-l.ReachMM(), l.WidthMM, l.Pairs) }

// Model holds the kernels of a beam and their weights. Only the ratios of the
// weights matter: the calibration sets the scale.
type Model struct {
	PenumbraMM float64      `yaml:"penumbra"` // The standard deviation of the primary kernel.
	Scatter    []Gaussian   `yaml:"scatter"`  // The terms of the scatter kernel.
	OffAxis    [][2]float64 `yaml:"off_axis"` // Distance from the axis, relative fluence.
	Depth      [][3]float64 `yaml:"depth"`    // Depth in water, primary weight, scatter weight.
}

// Gaussian is one term of a kernel.
type Gaussian struct {
	SigmaMM float64 `yaml:"sigma"`
	Weight  float64 `yaml:"weight"`
}

// Generic returns the built-in 6 MV machine.
func Generic() *Machine {
	m := new(Machine)
	if err := input.Decode("generic-6mv.yaml", genericFile, m); err != nil {
		panic(err)
	}
	return m
}

// ReadMachine reads a machine file, as ParseMachine does. The empty path stands
// for the generic machine.
func ReadMachine(path string) (*Machine, error) {
	if path == "" {
		return Generic(), nil
	}
	data, err := input.ReadFile(path, maxMachineBytes)
	if err != nil {
		return nil, err
	}
	return ParseMachine(path, data)
}

// ParseMachine reads the YAML or JSON of a machine file. What the file leaves
// out is as in the generic machine.
func ParseMachine(file string, data []byte) (*Machine, error) {
	document, err := input.ParseDocument(file, data)
	if err != nil {
		return nil, err
	}
	m := Generic()
	energy := m.EnergyMV
	m.Name = "Custom"
	if err := document.Decode(m); err != nil {
		return nil, err
	}
	if err := m.validate(document); err != nil {
		return nil, err
	}
	if m.EnergyMV != energy && !document.Key("beam").Key("depth").Present() {
		return nil, document.Key("energy").Errorf("a %g MV beam needs its own beam.depth: the generic one is for %g MV", m.EnergyMV, energy)
	}
	return m, nil
}
