package pencil

import (
	"cmp"

	"github.com/imrt-planner/imrt-planner/internal/input"
)

// validate reports the first bad setting, at its place in the document if there is one.
func (m *Machine) validate(at input.Value) error {
	if m.Format != machineFormat {
		return at.Key("format").Errorf("this version reads format %d, not %d", machineFormat, m.Format)
	}
	if err := m.Densities.Validate(); err != nil {
		return at.Key("densities").Errorf("%w", err)
	}
	calibration, leaves := at.Key("calibration"), at.Key("leaves")
	return cmp.Or(
		within(at.Key("energy"), m.EnergyMV, 1, 50),
		within(at.Key("source_axis_distance"), m.SourceAxisMM, 500, 2000),
		within(calibration.Key("gy_per_mu"), m.Calibration.GyPerMU, 0.001, 0.1),
		within(calibration.Key("field"), m.Calibration.FieldMM, 20, 400),
		within(calibration.Key("depth"), m.Calibration.DepthMM, 5, 300),
		within(calibration.Key("source_surface_distance"), m.Calibration.SourceSurfaceMM, 400, 2000),
		within(leaves.Key("width"), m.Leaves.WidthMM, 1, 20),
		within(leaves.Key("pairs"), float64(m.Leaves.Pairs), 2, min(400, 600/m.Leaves.WidthMM)),
		within(leaves.Key("transmission"), m.Leaves.Transmission, 0, 0.1),
		within(leaves.Key("speed"), m.Leaves.SpeedMMPerMU, 0.1, 100),
		m.Beam.validate(at.Key("beam")),
	)
}

func (b *Model) validate(at input.Value) error {
	if len(b.Scatter) < 1 || len(b.Scatter) > 8 {
		return at.Key("scatter").Errorf("give 1 to 8 Gaussians")
	}
	err := cmp.Or(
		within(at.Key("penumbra"), b.PenumbraMM, 1, 10),
		checkTable(at.Key("off_axis"), len(b.OffAxis), func(i int) []float64 { return b.OffAxis[i][:] }),
		checkTable(at.Key("depth"), len(b.Depth), func(i int) []float64 { return b.Depth[i][:] }),
	)
	for i, g := range b.Scatter {
		term := at.Key("scatter").Index(i)
		err = cmp.Or(err, within(term.Key("sigma"), g.SigmaMM, 6, 150), within(term.Key("weight"), g.Weight, leastWeight, greatestWeight))
	}
	if err != nil {
		return err
	}
	last, before := b.Depth[len(b.Depth)-1], b.Depth[len(b.Depth)-2]
	if b.Depth[0][0] != 0 || last[1] > before[1] || last[2] > before[2] {
		return at.Key("depth").Errorf("the table must start at depth 0 and go on until both weights fall")
	}
	return nil
}

// Weights are relative, but must be positive.
const leastWeight, greatestWeight = 1e-6, 1e3

func within(at input.Value, value, lo, hi float64) error {
	if value >= lo && value <= hi {
		return nil
	}
	return at.Errorf("%g is not between %g and %g", value, lo, hi)
}

// checkTable requires a rising first column and weights in the others.
func checkTable(at input.Value, rows int, row func(int) []float64) error {
	if rows < 2 {
		return at.Errorf("give at least two rows")
	}
	for i := range rows {
		if i > 0 && !(row(i)[0] > row(i - 1)[0]) {
			return at.Index(i).Errorf("the first column must rise, but %g follows %g", row(i)[0], row(i - 1)[0])
		}
		for _, value := range row(i)[1:] {
			if err := within(at.Index(i), value, leastWeight, greatestWeight); err != nil {
				return err
			}
		}
	}
	return nil
}
