package phantom

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imrt-planner/imrt-planner/dose"
)

const maxReachMM = 2000

// part is one solid, or the name of an earlier shape.
type part struct {
	Box       *block    `yaml:"box"`
	Ellipsoid *block    `yaml:"ellipsoid"`
	Cylinder  *block    `yaml:"cylinder"`
	Loft      []section `yaml:"loft"`
	Shape     string    `yaml:"shape"`
	Mirror    bool      `yaml:"mirror"`

	named *region // What Shape stands for.
}

// block is the box that a solid just fits in.
type block struct {
	Centre [3]float64 `yaml:"centre" also:"center" unit:"mm"`
	Size   [3]float64 `yaml:"size" unit:"mm"`
}

// section is an axial ellipse that a loft passes through.
type section struct {
	Centre   [3]float64 `yaml:"centre" also:"center" unit:"mm"`
	Size     [2]float64 `yaml:"size" unit:"mm"`
	Angle    float64    `yaml:"angle"`
	Exponent float64    `yaml:"exponent"`
}

func (p part) check() error {
	kinds := 0
	for _, given := range []bool{p.Box != nil, p.Ellipsoid != nil, p.Cylinder != nil, p.Loft != nil, p.Shape != ""} {
		if given {
			kinds++
		}
	}
	if kinds != 1 {
		return errors.New("each part is exactly one of box, ellipsoid, cylinder, loft and shape")
	}
	for _, b := range []*block{p.Box, p.Ellipsoid, p.Cylinder} {
		if b != nil && (slices.Min(b.Size[:]) < 0.01 || !withinReach(b.Centre[:], b.Size[:])) {
			return fmt.Errorf("a solid needs three sizes of 0.01 mm or more, and no length beyond %d mm", maxReachMM)
		}
	}
	if p.Loft != nil {
		return checkLoft(p.Loft)
	}
	return nil
}

func checkLoft(sections []section) error {
	if len(sections) < 2 {
		return errors.New("a loft needs at least two sections")
	}
	for i, s := range sections {
		switch {
		case slices.Min(s.Size[:]) < 0 || !withinReach(s.Centre[:], s.Size[:]):
			return fmt.Errorf("section %d of the loft has a negative size, or a length beyond %d mm", i+1, maxReachMM)
		case s.Exponent != 0 && (s.Exponent < 1 || s.Exponent > 20) || math.Abs(s.Angle) > 720:
			return fmt.Errorf("section %d of the loft needs an exponent from 1 to 20 and an angle within ±720°", i+1)
		case i > 0 && s.Centre[2] < sections[i-1].Centre[2]+0.01:
			return fmt.Errorf("section %d of the loft is not above the one before: z must rise", i+1)
		}
	}
	return nil
}

func withinReach(centre, size []float64) bool {
	return !slices.ContainsFunc(slices.Concat(centre, size), func(mm float64) bool { return math.Abs(mm) > maxReachMM })
}

// solid returns the part, mirrored in x if side is -1, with its surface moved in by an inset.
func (p part) solid(side, insetMM float64) *dose.Shape {
	switch {
	case p.named != nil:
		return p.named.shape
	case p.Box != nil:
		c, r := p.Box.place(side, insetMM)
		return dose.NewBox(dose.Box{
			Min: [3]float64{c[0] - r[0], c[1] - r[1], c[2] - r[2]},
			Max: [3]float64{c[0] + r[0], c[1] + r[1], c[2] + r[2]},
		})
	case p.Ellipsoid != nil:
		return dose.NewEllipsoid(p.Ellipsoid.place(side, insetMM))
	case p.Cylinder != nil:
		c, r := p.Cylinder.place(side, insetMM)
		return dose.NewLoft([]dose.Ellipse{
			{CentreMM: [3]float64{c[0], c[1], c[2] - r[2]}, RadiiMM: [2]float64(r[:2])},
			{CentreMM: [3]float64{c[0], c[1], c[2] + r[2]}, RadiiMM: [2]float64(r[:2])},
		})
	}
	ellipses := make([]dose.Ellipse, len(p.Loft))
	for i, s := range p.Loft {
		c, r := block{s.Centre, [3]float64{s.Size[0], s.Size[1]}}.place(side, insetMM)
		ellipses[i] = dose.Ellipse{CentreMM: c, RadiiMM: [2]float64(r[:2]), AngleDeg: side * s.Angle, Exponent: s.Exponent}
	}
	return dose.NewLoft(ellipses)
}

func (b block) place(side, insetMM float64) (centre, radii [3]float64) {
	centre = b.Centre
	centre[0] *= side
	for a, size := range b.Size {
		radii[a] = max(0, size/2-insetMM)
	}
	return centre, radii
}
