package delivery

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/pencil"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

func drawLevels(t *rapid.T) levels {
	columns, top := rapid.IntRange(1, 12).Draw(t, "columns"), rapid.SampledFrom([]int{1, 3, 10, 1000}).Draw(t, "top")
	return rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, top), columns, columns), 1, 8).Draw(t, "levels")
}

func TestSegmentsAddUpToTheLevelsInTheLeastTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := drawLevels(t)
		rest, time := m.clone(), 0
		for _, s := range stepAndShoot(m) {
			if time += s.steps; s.steps < 1 {
				t.Fatalf("a segment lasts %d steps", s.steps)
			}
			for j, o := range s.openings {
				for i := o.lo; i < o.hi; i++ {
					rest[j][i] -= s.steps
				}
			}
		}
		least := 0
		for j, row := range m {
			if slices.Min(rest[j]) != 0 || slices.Max(rest[j]) != 0 {
				t.Fatalf("row %d is left with %v", j, rest[j])
			}
			// Every rise needs a leaf to open and every fall one to close: half the variation.
			variation := row[0] + row[len(row)-1]
			for i := 1; i < len(row); i++ {
				variation += max(row[i]-row[i-1], row[i-1]-row[i])
			}
			least = max(least, variation/2)
		}
		if time != least {
			t.Fatalf("the beam is on for %d steps, and %d would do", time, least)
		}
	})
}

// Peeling one level at a time would take about 40 segments for these maps.
func TestSegmentsAreFew(t *testing.T) {
	const maps = 100
	random, count := rand.New(rand.NewPCG(1, 2)), 0
	for range maps {
		m := make(levels, 15)
		for j := range m {
			for range 15 {
				m[j] = append(m[j], random.IntN(11))
			}
		}
		count += len(stepAndShoot(m))
	}
	t.Logf("%.1f segments for 15 × 15 random levels up to 10", float64(count)/maps)
	if count > 16*maps {
		t.Errorf("%.1f segments on average", float64(count)/maps)
	}
}

// The fluence that comes back from the control points is the discretised one
// plus the leak, which is the wanted one to within half a level.
func TestFieldsDeliverTheDiscretisedFluence(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		machine := pencil.Generic()
		machine.Leaves.Transmission = rapid.SampledFrom([]float64{0, 0.005, 0.02}).Draw(t, "transmission")
		how := prescription.Delivery{
			Technique: rapid.SampledFrom([]prescription.Technique{prescription.StepAndShoot, prescription.SlidingWindow}).Draw(t, "technique"),
			Levels:    rapid.IntRange(1, 60).Draw(t, "levels"),
		}
		m := &fluenceMap{u0: -20, v0: -15, width: 2.5 * float64(rapid.IntRange(1, 4).Draw(t, "width")), height: 5 * float64(rapid.IntRange(1, 2).Draw(t, "height"))}
		for _, row := range drawLevels(t) {
			var mu []float64
			for _, level := range row {
				mu = append(mu, 7.3*float64(level))
			}
			m.mu = append(m.mu, mu)
		}
		m.mu[0][0] += 20
		f := m.sequence(machine, dose.Beam{GantryDeg: 40}, how)
		steps, stepMU, _ := m.poses(machine.Leaves, how)
		fluences, err := Fluences(&f, machine)
		if err != nil || len(fluences) != 1 {
			t.Fatalf("got %d fluences and %v", len(fluences), err)
		}
		got, leak := fluences[0], machine.Leaves.Transmission*f.MU
		for cell, mu := range got.MU {
			u, v := got.EdgesU[cell%(len(got.EdgesU)-1)], got.EdgesV[cell/(len(got.EdgesU)-1)]
			i, j := int((u-m.u0)/m.width), int((v-m.v0)/m.height)
			want := leak + (1-machine.Leaves.Transmission)*stepMU*float64(steps[j][i])
			if math.Abs(mu-want) > 1e-9*f.MU {
				t.Fatalf("at (%g, %g) the fluence is %g MU, want %g", u, v, mu, want)
			}
			if math.Abs(mu-max(leak, m.mu[j][i])) > stepMU/2+0.35*leak+1e-9*f.MU {
				t.Fatalf("at (%g, %g) the fluence is %g MU for %g, with steps of %g and a leak of %g", u, v, mu, m.mu[j][i], stepMU, leak)
			}
		}
		checkMotion(t, &f, machine, how.Technique)
	})
}

func checkMotion(t *rapid.T, f *dose.Field, machine *pencil.Machine, technique prescription.Technique) {
	for k := 1; k < len(f.ControlPoints); k++ {
		from, to := f.ControlPoints[k-1], f.ControlPoints[k]
		mu := f.MU * (to.Weight - from.Weight)
		for bank, tips := range to.LeavesMM {
			for pair, mm := range tips {
				moved := mm - from.LeavesMM[bank][pair]
				if technique == prescription.StepAndShoot && moved != 0 && mu > 0 {
					t.Fatalf("a leaf moves with the beam on at control point %d", k)
				}
				if technique == prescription.SlidingWindow && (moved < 0 || moved > mu*machine.Leaves.SpeedMMPerMU*(1+1e-6)) {
					t.Fatalf("a leaf moves %g mm in %g MU at control point %d", moved, mu, k)
				}
			}
		}
	}
}
