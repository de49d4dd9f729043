package pencil

import (
	_ "embed"
	"errors"
	"fmt"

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
	m := Generic()
	m.Name = "Custom"
	if err := input.Decode(file, data, m); err != nil {
		return nil, err
	}
	if err := m.validate(); err != nil {
		return nil, &input.Error{File: file, Cause: err}
	}
	return m, nil
}

func (m *Machine) validate() error {
	if m.Format != machineFormat {
		return fmt.Errorf("format: this version reads format %d, not %d", machineFormat, m.Format)
	}
	for _, q := range []quantity{
		{"energy", m.EnergyMV, 1, 50},
		{"source_axis_distance", m.SourceAxisMM, 500, 2000},
		{"calibration.gy_per_mu", m.Calibration.GyPerMU, 0.001, 0.1},
		{"calibration.field", m.Calibration.FieldMM, 20, 400},
		{"calibration.depth", m.Calibration.DepthMM, 5, 300},
		{"calibration.source_surface_distance", m.Calibration.SourceSurfaceMM, 400, 2000},
		{"leaves.pairs", float64(m.Leaves.Pairs), 2, 400},
		{"leaves.width", m.Leaves.WidthMM, 1, 20},
		{"leaves.pairs × leaves.width", 2 * m.Leaves.ReachMM(), 20, 600},
		{"leaves.transmission", m.Leaves.Transmission, 0, 0.1},
		{"leaves.speed", m.Leaves.SpeedMMPerMU, 0.1, 100},
	} {
		if err := q.check(); err != nil {
			return err
		}
	}
	if err := m.Beam.validate(); err != nil {
		return err
	}
	if err := m.Densities.Validate(); err != nil {
		return fmt.Errorf("densities: %w", err)
	}
	return nil
}

func (b *Model) validate() error {
	if len(b.Scatter) < 1 || len(b.Scatter) > 8 {
		return errors.New("beam.scatter: give 1 to 8 Gaussians")
	}
	quantities := []quantity{{"beam.penumbra", b.PenumbraMM, 1, 10}}
	for _, g := range b.Scatter {
		quantities = append(quantities,
			quantity{"beam.scatter.sigma", g.SigmaMM, 6, 150}, quantity{"beam.scatter.weight", g.Weight, 1e-6, 1e3})
	}
	for _, q := range quantities {
		if err := q.check(); err != nil {
			return err
		}
	}
	if err := checkTable("beam.off_axis", len(b.OffAxis), func(i int) []float64 { return b.OffAxis[i][:] }); err != nil {
		return err
	}
	if err := checkTable("beam.depth", len(b.Depth), func(i int) []float64 { return b.Depth[i][:] }); err != nil {
		return err
	}
	last, before := b.Depth[len(b.Depth)-1], b.Depth[len(b.Depth)-2]
	if b.Depth[0][0] != 0 || last[1] > before[1] || last[2] > before[2] {
		return errors.New("beam.depth: the table must start at depth 0 and go on until both weights fall")
	}
	return nil
}

// quantity is a setting with its allowed range.
type quantity struct {
	key           string
	value, lo, hi float64
}

func (q quantity) check() error {
	if q.value >= q.lo && q.value <= q.hi {
		return nil
	}
	return fmt.Errorf("%s: %g is not between %g and %g", q.key, q.value, q.lo, q.hi)
}

// checkTable requires a rising first column and positive values in the others.
func checkTable(key string, rows int, row func(int) []float64) error {
	if rows < 2 {
		return fmt.Errorf("%s: give at least two rows", key)
	}
	for i := range rows {
		place := fmt.Sprintf("%s, row %d", key, i+1)
		if i > 0 && !(row(i)[0] > row(i - 1)[0]) {
			return fmt.Errorf("%s: the first column must rise, but %g follows %g", place, row(i)[0], row(i - 1)[0])
		}
		for _, value := range row(i)[1:] {
			if err := (quantity{place, value, 1e-6, 1e3}).check(); err != nil {
				return err
			}
		}
	}
	return nil
}
