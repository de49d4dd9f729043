package driver

import (
	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// Vector is a point of the homogeneous embedding, or a direction in it. The
// point stands for (Y, S, Z)/Tau. A method that uses no embedding sets Tau to 1.
type Vector struct {
	Y, S, Z    []float64
	Tau, Kappa float64
	GY, GTZ    []float64 // Gy and Gᵀz, kept up to date to save products.
}

// NewVector returns a zero vector of the problem's size.
func (s *Session) NewVector() *Vector {
	v := new(Vector)
	vec.Make(len(s.C), &v.Y, &v.GTZ)
	vec.Make(len(s.H), &v.S, &v.Z, &v.GY)
	return v
}

// Multiply computes v's products afresh.
func (s *Session) Multiply(v *Vector) {
	s.System.MulG(v.GY, v.Y)
	s.System.MulGT(v.GTZ, v.Z)
}

// Add adds step×d to v.
func (v *Vector) Add(step float64, d *Vector) {
	floats.AddScaled(v.Y, step, d.Y)
	floats.AddScaled(v.S, step, d.S)
	floats.AddScaled(v.Z, step, d.Z)
	floats.AddScaled(v.GY, step, d.GY)
	floats.AddScaled(v.GTZ, step, d.GTZ)
	v.Tau += step * d.Tau
	v.Kappa += step * d.Kappa
}

// Gap returns s·z + τκ.
func (v *Vector) Gap() float64 { return floats.Dot(v.S, v.Z) + v.Tau*v.Kappa }
