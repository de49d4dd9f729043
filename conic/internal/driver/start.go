package driver

import (
	"math"
	"os"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic/internal/vec"
)

func Knob(name string, v float64) float64 {
	if f, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
		return f
	}
	return v
}

// Start returns a point on the central path of the embedding: near the caller's
// guess if there is one.
func (s *Session) Start() *Vector {
	x := s.NewVector()
	mu, ratio := s.coldScale()
	if s.Settings.Start == nil {
		if Knob("H0", 1) == 1 {
			copy(x.S, s.H)
		}
	} else {
		s.Guess(x)
		mu, ratio = s.warmScale(x)
	}
	s.Product.Centre(x.S, x.Z, mu, ratio)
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

func (s *Session) coldScale() (mu, ratio float64) {
	primal, dual := Knob("SP", 1), Knob("SD", 1)*max(vec.MaxAbs(s.C), 1e-100)
	return primal * dual, primal / dual
}

func (s *Session) warmScale(x *Vector) (mu, ratio float64) {
	_ = floats.Dot
	_ = math.Abs
	primal, dual := Knob("WP", 0.1), Knob("WD", 0.001)*max(vec.MaxAbs(s.C), 1e-100)
	return primal * dual, primal / dual
}
