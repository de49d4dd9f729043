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
func (s *Session) NewVector() *Vector { return s.view(make([]float64, s.flatLen())) }

// flatLen returns how many numbers a vector holds.
func (s *Session) flatLen() int { return 2 + 2*len(s.C) + 3*len(s.H) }

// view returns the vector whose slices are parts of flat, and whose τ and κ are
// copies of its first two entries.
func (s *Session) view(flat []float64) *Vector {
	take := func(n int) (part []float64) {
		part, flat = flat[:n:n], flat[n:]
		return part
	}
	pair, n, m := take(2), len(s.C), len(s.H)
	return &Vector{Tau: pair[0], Kappa: pair[1], Y: take(n), GTZ: take(n), S: take(m), Z: take(m), GY: take(m)}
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

// AddApart takes one step along d in y and s, and another in z. Each side then
// has a τ of its own, so z is scaled to share that of y.
func (v *Vector) AddApart(primal, dual float64, d *Vector) {
	var scale float64
	v.Tau, v.Kappa, scale = v.apart(primal, dual, d)
	floats.AddScaled(v.Y, primal, d.Y)
	floats.AddScaled(v.S, primal, d.S)
	floats.AddScaled(v.GY, primal, d.GY)
	vec.Combine(v.Z, scale, v.Z, scale*dual, d.Z)
	vec.Combine(v.GTZ, scale, v.GTZ, scale*dual, d.GTZ)
}

// apart returns τ and κ after such steps, and the scale of z. The product τκ is that of the shorter step.
func (v *Vector) apart(primal, dual float64, d *Vector) (tau, kappa, scale float64) {
	short := min(primal, dual)
	tau = v.Tau + primal*d.Tau
	return tau, (v.Tau + short*d.Tau) * (v.Kappa + short*d.Kappa) / tau, tau / (v.Tau + dual*d.Tau)
}

// Set copies x to v.
func (v *Vector) Set(x *Vector) {
	copy(v.Y, x.Y)
	copy(v.S, x.S)
	copy(v.Z, x.Z)
	copy(v.GY, x.GY)
	copy(v.GTZ, x.GTZ)
	v.Tau, v.Kappa = x.Tau, x.Kappa
}

// Gap returns s·z + τκ.
func (v *Vector) Gap() float64 { return floats.Dot(v.S, v.Z) + v.Tau*v.Kappa }
