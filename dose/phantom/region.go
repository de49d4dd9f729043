package phantom

import (
	"errors"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

const (
	maxSolids   = 200 // In a file. A shape that is named again counts again.
	maxMargins  = 20
	maxMarginMM = 100
	maxDensity  = 25
)

// region is one entry under "shapes": its parts, grown by the margin, less those under "minus".
type region struct {
	Name    string    `yaml:"name"`
	Type    string    `yaml:"type"`
	Colour  string    `yaml:"colour" also:"color"`
	Hidden  bool      `yaml:"hidden"`
	Density *float64  `yaml:"density"`
	Wall    *wall     `yaml:"wall"`
	Mirror  bool      `yaml:"mirror"`
	Parts   []part    `yaml:"parts"`
	Margin  []float64 `yaml:"margin" unit:"mm"`
	Minus   []part    `yaml:"minus"`

	colour color.RGBA
	shape  *dose.Shape
	core   *dose.Shape // What lies within the wall.
	solids int
}

type wall struct {
	ThicknessMM float64 `yaml:"thickness" unit:"mm"`
	Density     float64 `yaml:"density"`
}

// builder makes the regions of a file in order, within the limits.
type builder struct {
	regions         []*region
	solids, margins int
}

func buildRegions(entries []input.Value) ([]*region, error) {
	var b builder
	for _, entry := range entries {
		r := new(region)
		if err := entry.Decode(r); err != nil {
			return nil, err
		}
		if err := b.add(r); err != nil {
			return nil, entry.Errorf("%w", err)
		}
	}
	return b.regions, nil
}

func (b *builder) add(r *region) error {
	if err := b.check(r); err != nil {
		return err
	}
	var err error
	if r.colour, err = parseColour(r.Colour, len(b.regions)); err != nil {
		return err
	}
	before := b.solids
	if r.shape, err = b.build(r, 0); err != nil {
		return err
	}
	if r.shape.VolumeCC() == 0 {
		return fmt.Errorf("the shape %s has no volume", input.Quote(r.Name))
	}
	r.solids, r.Type = b.solids-before, strings.ToUpper(r.Type)
	if r.Wall != nil {
		if r.core, err = b.build(r, r.Wall.ThicknessMM); err != nil {
			return err
		}
	}
	b.regions = append(b.regions, r)
	return nil
}

func (b *builder) check(r *region) error {
	physical := func(density float64) bool { return density >= 0 && density <= maxDensity }
	switch {
	case r.Name == "":
		return errors.New("the shape has no name")
	case slices.ContainsFunc(b.regions, func(other *region) bool { return other.Name == r.Name }):
		return fmt.Errorf("two shapes have the name %s", input.Quote(r.Name))
	case len(r.Parts) == 0:
		return fmt.Errorf("the shape %s has no parts", input.Quote(r.Name))
	case r.Density != nil && !physical(*r.Density), r.Wall != nil && !physical(r.Wall.Density):
		return fmt.Errorf("a density is relative to water, from 0 to %d", maxDensity)
	case r.Wall != nil && (r.Density == nil || r.Wall.ThicknessMM <= 0):
		return errors.New("a wall needs a thickness above 0, and a density for what lies within it")
	}
	return nil
}

// build makes a region's shape, with each of its parts smaller by an inset.
func (b *builder) build(r *region, insetMM float64) (*dose.Shape, error) {
	shape, err := b.unite(r.Parts, r.Mirror, insetMM)
	if err != nil {
		return nil, err
	}
	if r.Margin != nil {
		mm, ok := perAxis(r.Margin)
		if !ok || math.Abs(mm[0]) > maxMarginMM || math.Abs(mm[1]) > maxMarginMM || math.Abs(mm[2]) > maxMarginMM {
			return nil, fmt.Errorf("a margin is one length or three, of at most %d mm", maxMarginMM)
		}
		if b.margins++; b.margins > maxMargins {
			return nil, fmt.Errorf("the phantom has more than %d margins", maxMargins)
		}
		shape = shape.Margin(mm)
	}
	removed, err := b.unite(r.Minus, r.Mirror, 0)
	if err != nil {
		return nil, err
	}
	return dose.Difference(shape, removed), nil
}

func (b *builder) unite(parts []part, mirror bool, insetMM float64) (*dose.Shape, error) {
	var shapes []*dose.Shape
	for _, p := range parts {
		if err := p.check(); err != nil {
			return nil, err
		}
		sides := []float64{1}
		if mirror || p.Mirror {
			sides = append(sides, -1)
		}
		if p.Shape != "" {
			named, err := b.named(p.Shape, len(sides) > 1 || insetMM > 0)
			if err != nil {
				return nil, err
			}
			shapes, sides = append(shapes, named), nil
		}
		if b.solids += len(sides); b.solids > maxSolids {
			return nil, fmt.Errorf("the phantom has more than %d solids", maxSolids)
		}
		for _, side := range sides {
			shapes = append(shapes, p.solid(side, insetMM))
		}
	}
	return dose.Union(shapes...), nil
}

// named returns an earlier region's shape.
func (b *builder) named(name string, altered bool) (*dose.Shape, error) {
	if altered {
		return nil, fmt.Errorf("the shape %s is used by name, so it cannot be mirrored or given a wall", input.Quote(name))
	}
	names := make([]string, len(b.regions))
	for i, r := range b.regions {
		names[i] = r.Name
	}
	i, err := input.Match("earlier shape", name, names)
	if err != nil {
		return nil, err
	}
	b.solids += b.regions[i].solids
	return b.regions[i].shape, nil
}

func parseColour(text string, position int) (color.RGBA, error) {
	if text == "" {
		return dose.DefaultColour(position), nil
	}
	digits := strings.TrimPrefix(text, "#")
	rgb, err := strconv.ParseUint(digits, 16, 24)
	if err != nil || len(digits) != 6 {
		return color.RGBA{}, fmt.Errorf(`the colour %s is not of the form "#d55e00"`, input.Quote(text))
	}
	return color.RGBA{R: uint8(rgb >> 16), G: uint8(rgb >> 8), B: uint8(rgb), A: 255}, nil
}

func (r *region) paint(density *dose.Image) {
	switch {
	case r.Wall != nil:
		r.shape.Paint(density, r.Wall.Density)
		r.core.Paint(density, *r.Density)
	case r.Density != nil:
		r.shape.Paint(density, *r.Density)
	}
}
