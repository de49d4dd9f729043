package delivery

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

// DefaultLevels is the number of steps into which a beam's fluence is rounded
// unless the prescription says otherwise.
const DefaultLevels = 40

// leastMU is the fluence below which a whole beam counts as unused.
const leastMU = 0.01

// Sequence turns intensities into one field for each beam of the engine. The
// field of a beam that is not used has no monitor units and no control points.
// The zero Delivery stands for step and shoot with DefaultLevels.
func Sequence(e *pencil.Engine, intensities []float64, how prescription.Delivery) ([]dose.Field, error) {
	if len(intensities) != len(e.Beamlets()) {
		return nil, fmt.Errorf("delivery: %d intensities for %d beamlets", len(intensities), len(e.Beamlets()))
	}
	if i := slices.IndexFunc(intensities, func(x float64) bool { return !(math.Abs(x) < 1e12) }); i >= 0 {
		return nil, fmt.Errorf("delivery: beamlet %d has the intensity %g", i, intensities[i])
	}
	how.Technique, how.Levels = cmp.Or(how.Technique, prescription.StepAndShoot), cmp.Or(how.Levels, DefaultLevels)
	if how.Levels < 1 || how.Technique != prescription.StepAndShoot && how.Technique != prescription.SlidingWindow {
		return nil, fmt.Errorf("delivery: cannot deliver %q with %d levels", how.Technique, how.Levels)
	}
	fields := make([]dose.Field, len(e.Beams()))
	parallel.For(len(fields), func(_, beam int) {
		fields[beam] = mapOf(e, beam, intensities).sequence(e.Scene().Machine, e.Beams()[beam], how)
		fields[beam].Name = fmt.Sprint("B", beam+1)
	})
	return fields, nil
}

// Segments returns the number of intervals between a field's control points in
// which the beam is on.
func Segments(f *dose.Field) (count int) {
	for k := 1; k < len(f.ControlPoints); k++ {
		if f.ControlPoints[k].Weight > f.ControlPoints[k-1].Weight {
			count++
		}
	}
	return count
}

// fluenceMap is the monitor units of one beam on the rectangle around its beamlets.
type fluenceMap struct {
	u0, v0, width, height float64 // The lowest corner and the size of a cell, in mm.
	mu                    [][]float64
}

func mapOf(e *pencil.Engine, beam int, intensities []float64) *fluenceMap {
	block := e.Scatter()[beam]
	beamlets := e.Beamlets()[block.FirstBeamlet:][:block.Beamlets]
	byU := func(a, b dose.Beamlet) int { return cmp.Compare(a.U, b.U) }
	m := new(fluenceMap)
	m.width, m.height = e.BeamletMM()
	m.u0, m.v0 = slices.MinFunc(beamlets, byU).U-m.width/2, beamlets[0].V-m.height/2
	columns := int((slices.MaxFunc(beamlets, byU).U-m.u0)/m.width) + 1
	for i, b := range beamlets {
		row := int((b.V - m.v0) / m.height)
		for len(m.mu) <= row {
			m.mu = append(m.mu, make([]float64, columns))
		}
		m.mu[row][int((b.U-m.u0)/m.width)] = pencil.MUPerUnit * max(0, intensities[block.FirstBeamlet+i])
	}
	return m
}

func (m *fluenceMap) sequence(machine *pencil.Machine, beam dose.Beam, how prescription.Delivery) dose.Field {
	leaves := machine.Leaves
	f := dose.Field{Machine: machine.Name, EnergyMV: machine.EnergyMV, SourceAxisMM: machine.SourceAxisMM, LeafEdgesMM: leaves.EdgesMM()}
	if !slices.ContainsFunc(m.mu, func(row []float64) bool { return slices.Max(row) >= leastMU }) {
		return f
	}
	steps, stepMU, poses := m.poses(leaves, how)
	columns, rows := steps.bounds()
	still := dose.ControlPoint{
		GantryDeg: beam.GantryDeg, CollimatorDeg: beam.CollimatorDeg, CouchDeg: beam.CouchDeg, IsocentreMM: beam.IsocentreMM,
		JawsXMM: [2]float64{m.u(float64(columns.lo)), m.u(float64(columns.hi))},
		JawsYMM: [2]float64{m.v0 + float64(rows.lo)*m.height, m.v0 + float64(rows.hi)*m.height},
	}
	total := float64(poses[len(poses)-1].time)
	f.MU = total * stepMU
	for _, p := range poses {
		point := still
		point.Weight = float64(p.time) / total
		// Closed pairs meet behind a jaw, which stops what passes between their tips.
		point.LeavesMM = m.leaves(leaves, p.tips, max(still.JawsXMM[0]-leaves.WidthMM, -leaves.ReachMM()))
		f.ControlPoints = append(f.ControlPoints, point)
	}
	return f
}

// poses rounds the map to levels and finds the leaf motion that delivers them.
func (m *fluenceMap) poses(leaves pencil.Leaves, how prescription.Delivery) (steps levels, stepMU float64, poses []pose) {
	if how.Technique == prescription.StepAndShoot {
		steps, stepMU = discretise(m.mu, how.Levels, leaves.Transmission, func(l levels, _ float64) int { return l.complexity() })
		return steps, stepMU, posesOf(stepAndShoot(steps))
	}
	crossing := func(stepMU float64) int { return int(math.Ceil(m.width / leaves.SpeedMMPerMU / stepMU)) }
	steps, stepMU = discretise(m.mu, how.Levels, leaves.Transmission, func(l levels, stepMU float64) int { return sweepTime(l, crossing(stepMU)) })
	return steps, stepMU, slidingWindow(steps, crossing(stepMU))
}

func (m *fluenceMap) u(cells float64) float64 { return m.u0 + cells*m.width }

// leaves gives every leaf the position of the map's row that it lies in.
func (m *fluenceMap) leaves(leaves pencil.Leaves, tips [][2]float64, parkMM float64) (banks [2][]float64) {
	for pair := range leaves.Pairs {
		row := int(math.Floor(((float64(pair)+0.5)*leaves.WidthMM - leaves.ReachMM() - m.v0) / m.height))
		for bank := range banks {
			mm := parkMM
			if row >= 0 && row < len(tips) && tips[row] != parked {
				mm = m.u(tips[row][bank])
			}
			banks[bank] = append(banks[bank], mm)
		}
	}
	return banks
}
