package phantom

import (
	"errors"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/memory"
)

const (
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
	solids []extent
}

type wall struct {
	ThicknessMM float64 `yaml:"thickness" unit:"mm"`
	Density     float64 `yaml:"density"`
}

// builder makes the regions of a file in order, within the limits.
type builder struct {
	regions []*region
	solids  int
	work    float64
	memory  *memory.Budget
}

// addAll checks every entry before it builds the first, so that a refusal is quick.
func (b *builder) addAll(entries []input.Value) error {
	margins := 0
	for _, entry := range entries {
		r := new(region)
		if err := entry.Decode(r); err != nil {
			return err
		}
		if err := b.add(r); err != nil {
			return entry.Errorf("%w", err)
		}
		if r.Margin != nil {
			if margins++; margins > maxMargins {
				return entry.Errorf("the phantom has more than %d margins", maxMargins)
			}
		}
	}
	for i, r := range b.regions {
		if r.shape = r.build(0); r.shape.VolumeCC() == 0 {
			return entries[i].Errorf("the shape %s has no volume", input.Quote(r.Name))
		}
		if r.Wall != nil {
			r.core = r.build(r.Wall.ThicknessMM)
		}
	}
	return nil
}

func (b *builder) add(r *region) (err error) {
	if err := b.check(r); err != nil {
		return err
	}
	if r.colour, err = parseColour(r.Colour, len(b.regions)); err != nil {
		return err
	}
	if err := b.resolve(r, r.Parts, r.Wall != nil); err != nil {
		return err
	}
	if err := b.resolve(r, r.Minus, false); err != nil {
		return err
	}
	r.Type, b.regions = strings.ToUpper(r.Type), append(b.regions, r)
	return b.book(r.solids)
}

func (b *builder) check(r *region) error {
	physical := func(density float64) bool { return density >= 0 && density <= maxDensity }
	switch {
	case r.Name == "":
		return errors.New("the shape has no name")
	case strings.ContainsFunc(r.Name, unicode.IsControl):
		return fmt.Errorf("the name %s has a control character", input.Quote(r.Name))
	case slices.ContainsFunc(b.regions, func(other *region) bool { return other.Name == r.Name }):
		return fmt.Errorf("two shapes have the name %s", input.Quote(r.Name))
	case len(r.Parts) == 0:
		return fmt.Errorf("the shape %s has no parts", input.Quote(r.Name))
	case r.Density != nil && !physical(*r.Density), r.Wall != nil && !physical(r.Wall.Density):
		return fmt.Errorf("a density is relative to water, from 0 to %d", maxDensity)
	case r.Wall != nil && (r.Density == nil || r.Wall.ThicknessMM <= 0):
		return errors.New("a wall needs a thickness above 0, and a density for what lies within it")
	}
	if mm, ok := perAxis(r.Margin); r.Margin != nil && (!ok || max(math.Abs(mm[0]), math.Abs(mm[1]), math.Abs(mm[2])) > maxMarginMM) {
		return fmt.Errorf("a margin is one length or three, of at most %d mm", maxMarginMM)
	}
	return nil
}

// resolve checks parts, finds the earlier shapes that they name, and lists their solids in the region.
func (b *builder) resolve(r *region, parts []part, walled bool) error {
	var names []string
	for _, earlier := range b.regions {
		names = append(names, earlier.Name)
	}
	for i := range parts {
		p := &parts[i]
		if err := p.check(); err != nil {
			return err
		}
		switch p.Mirror = p.Mirror || r.Mirror; {
		case len(r.solids) > maxSolids: // It is refused when it is booked.
		case p.Shape == "" && p.Mirror:
			r.solids = append(r.solids, p.extent(), p.extent())
		case p.Shape == "":
			r.solids = append(r.solids, p.extent())
		case p.Mirror || walled:
			return fmt.Errorf("the shape %s is used by name, so it cannot be mirrored or given a wall", input.Quote(p.Shape))
		default:
			n, err := input.Match("earlier shape", p.Shape, names)
			if err != nil {
				return err
			}
			p.named, r.solids = b.regions[n], append(r.solids, b.regions[n].solids...)
		}
	}
	return nil
}

// build makes the region's shape, with each of its parts smaller by an inset.
func (r *region) build(insetMM float64) *dose.Shape {
	margin, _ := perAxis(r.Margin)
	return dose.Difference(unite(r.Parts, insetMM).Margin(margin), unite(r.Minus, 0))
}

func unite(parts []part, insetMM float64) *dose.Shape {
	var shapes []*dose.Shape
	for _, p := range parts {
		if shapes = append(shapes, p.solid(1, insetMM)); p.Mirror {
			shapes = append(shapes, p.solid(-1, insetMM))
		}
	}
	return dose.Union(shapes...)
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
