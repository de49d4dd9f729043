package driver

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

// Start returns a point on the central path of the embedding: near the caller's
// guess if there is one.
func (s *Session) Start() *Vector {
	x := s.NewVector()
	primal, dual := s.scales(x)
	if s.Settings.Start == nil {
		// A limit far beyond the others starts as slack as it is likely to end.
		for i, h := range s.H {
			if h > 1000*primal {
				x.S[i] = h
			}
		}
	} else {
		s.Guess(x)
		primal, dual = 0.2*primal, 0.3*dual
	}
	mu, ratio := primal*dual, primal/dual
	if s.Settings.Start != nil && s.Settings.StartGap > 0 {
		// Centring should move the slacks by more than it moves the multipliers.
		mu, ratio = s.Settings.StartGap/(s.Product.Degree()+1), 6*ratio
		if z := floats.Norm(x.Z, 1); z > 0 {
			ratio = max(ratio, 0.1*floats.Norm(x.S, 1)/z)
		}
	}
	s.Product.Centre(x.S, x.Z, mu, ratio)
	if start := s.Settings.Start; s.Settings.Resume && start != nil && start.S != nil && start.Z != nil {
		s.Product.Admit(x.S, x.Z, start.S, start.Z)
	}
	x.Tau, x.Kappa = 1, mu
	s.System.MulGT(x.GTZ, x.Z)
	return x
}

// Guess fills a zero vector with the caller's start, and its Gy.
func (s *Session) Guess(x *Vector) {
	guess := s.Settings.Start
	copy(x.Y, guess.Y)
	copy(x.Z, guess.Z)
	s.System.MulG(x.GY, x.Y)
	vec.Combine(x.S, 1, s.H, -1, x.GY)
	x.Tau = 1
}

// scales returns the sizes of slack and multiplier that the data suggest: that
// of a typical entry of h, and the one at which Gᵀz is as large as c. It uses a
// zero vector as scratch.
func (s *Session) scales(x *Vector) (primal, dual float64) {
	if s.Matrix != nil {
		// The data are near 1. Semidefinite problems often have no interior, and then
		// the iterates must grow; that is slow unless they start large.
		if s.Has(cone.KindSemidefinite) {
			return 1e6, 1e3
		}
		return 1.0, 20.0
	}
	s.Product.Centre(x.S, x.Z, 1, 1)
	s.System.MulGT(x.GTZ, x.Z)
	clear(x.S)
	clear(x.Z)
	dual = cmp.Or(floats.Norm(s.C, 2), 1) / max(1, floats.Norm(x.GTZ, 2))
	var sizes []float64
	for _, h := range s.H {
		if h != 0 {
			sizes = append(sizes, math.Abs(h))
		}
	}
	primal = 1
	if slices.Sort(sizes); len(sizes) > 0 {
		primal = sizes[len(sizes)/2]
	}
	return 0.1 * primal, 150 * dual
}
