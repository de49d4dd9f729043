package delivery

import (
	"context"
	"math"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
)

const (
	arcStepDeg = 3 // The most that a moving beam turns between the directions that stand for it.
	jawStepMM  = 1 // The most that a moving jaw travels between the positions that stand for it.
)

// Dose returns the dose of one fraction of the fields, in Gy, for every voxel of
// the scene's grid. Progress may be nil.
func Dose(ctx context.Context, s pencil.Scene, fields []dose.Field, progress func(done, total int)) ([]float64, error) {
	var all []pencil.Fluence
	for i := range fields {
		fluences, err := Fluences(&fields[i], s.Machine)
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		all = append(all, fluences...)
	}
	return pencil.Calculate(ctx, s, all, progress)
}

// Fluences returns what a field sends through its jaws and leaves: one fluence if
// the beam stands still, and one for every few degrees of an arc. It refuses a
// field that the machine's beam model does not describe.
func Fluences(f *dose.Field, m *pencil.Machine) ([]pencil.Fluence, error) {
	if err := Check(f, m); err != nil || f.MU == 0 {
		return nil, err
	}
	c := newCollimator(f, m.Leaves.Transmission)
	var fluences []pencil.Fluence
	for k := 1; k < len(f.ControlPoints); k++ {
		from, to := &f.ControlPoints[k-1], &f.ControlPoints[k]
		mu := f.MU * (to.Weight - from.Weight)
		if mu <= 0 {
			continue
		}
		directions := max(1, int(math.Ceil(turnDeg(from, to)/arcStepDeg)))
		parts := max(1, int(math.Ceil(jawTravelMM(from, to)/jawStepMM/float64(directions))))
		for d := range directions {
			beam := beamBetween(from, to, (float64(d)+0.5)/float64(directions))
			if len(fluences) == 0 || fluences[len(fluences)-1].Beam != beam {
				fluences = append(fluences, c.blank(beam))
			}
			share := 1 / float64(directions*parts)
			for part := d * parts; part < (d+1)*parts; part++ {
				c.expose(fluences[len(fluences)-1].MU, mu*share, motion{from, to, float64(part) * share, float64(part+1) * share})
			}
		}
	}
	return fluences, nil
}

func turnDeg(a, b *dose.ControlPoint) float64 {
	return max(math.Abs(b.GantryDeg-a.GantryDeg), math.Abs(b.CollimatorDeg-a.CollimatorDeg), math.Abs(b.CouchDeg-a.CouchDeg))
}

func jawTravelMM(a, b *dose.ControlPoint) (mm float64) {
	for side := range 2 {
		mm = max(mm, math.Abs(b.JawsXMM[side]-a.JawsXMM[side]), math.Abs(b.JawsYMM[side]-a.JawsYMM[side]))
	}
	return mm
}

func beamBetween(a, b *dose.ControlPoint, share float64) dose.Beam {
	beam := dose.Beam{
		GantryDeg:     lerp(a.GantryDeg, b.GantryDeg, share),
		CollimatorDeg: lerp(a.CollimatorDeg, b.CollimatorDeg, share),
		CouchDeg:      lerp(a.CouchDeg, b.CouchDeg, share),
	}
	for axis := range beam.IsocentreMM {
		beam.IsocentreMM[axis] = lerp(a.IsocentreMM[axis], b.IsocentreMM[axis], share)
	}
	return beam
}

func lerp(a, b, share float64) float64 { return a + share*(b-a) }
