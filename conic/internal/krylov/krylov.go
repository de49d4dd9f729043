// Package krylov improves the solutions of linear equations by the generalised
// conjugate residual method. Unlike plain refinement, it converges quickly when
// an approximate inverse is far off in a few directions.
package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// Workspace keeps memory from one call to the next. The zero value is ready to use.
type Workspace struct{ steps, images [][]float64 }

// patience is how many steps in a row may do little for the residual.
const patience = 3

// Improve changes x and its residual until no entry of that is above the
// tolerance, it no longer shrinks, or the steps are used up. Propose must set a
// step that about removes a target residual, and the image that the step takes off it.
func (w *Workspace) Improve(x, residual []float64, tolerance float64, steps int, propose func(step, image, target []float64) error) error {
	for round, slow := 0, 0; round < steps && slow < patience && vec.MaxAbs(residual) > tolerance; round++ {
		if round == len(w.steps) {
			w.steps, w.images = append(w.steps, make([]float64, len(x))), append(w.images, make([]float64, len(residual)))
		}
		step, image := w.steps[round], w.images[round]
		// A residual that has hardly changed would give the same step again.
		target := residual
		if slow > 0 {
			target = w.images[round-1]
		}
		if err := propose(step, image, target); err != nil {
			return err
		}
		whole := math.Sqrt(floats.Dot(image, image))
		for i, earlier := range w.images[:round] {
			overlap := floats.Dot(image, earlier)
			floats.AddScaled(image, -overlap, earlier)
			floats.AddScaled(step, -overlap, w.steps[i])
		}
		size := math.Sqrt(floats.Dot(image, image))
		if !(size > 1e-8*whole) {
			break
		}
		floats.Scale(1/size, image)
		floats.Scale(1/size, step)
		length := floats.Dot(residual, image)
		if slow++; length*length > 0.5*floats.Dot(residual, residual) {
			slow = 0
		}
		floats.AddScaled(x, length, step)
		floats.AddScaled(residual, -length, image)
	}
	return nil
}
