package report

import (
	"image/color"

	xfont "golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// pdfCanvas mends three faults of vgpdf: it garbles text beyond ASCII, cannot
// find its own bold fonts, and darkens translucent colours.
type pdfCanvas struct{ *vgpdf.Canvas }

func newPDF(width, height vg.Length) pdfCanvas { return pdfCanvas{vgpdf.New(width, height)} }

// straight is a colour whose channels are not multiplied by its opacity.
type straight color.NRGBA64

func (c straight) RGBA() (r, g, b, a uint32) {
	return uint32(c.R), uint32(c.G), uint32(c.B), uint32(c.A)
}

func (c pdfCanvas) SetColor(colour color.Color) {
	if colour != nil {
		colour = straight(color.NRGBA64Model.Convert(colour).(color.NRGBA64))
	}
	c.Canvas.SetColor(colour)
}

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	encoded, err := charmap.Windows1252.NewEncoder().String(text)
	if err != nil { // The embedded font has no other code page.
		c.Fill(outlineOf(face, at, text))
		return
	}
	if face.Font.Weight == xfont.WeightBold {
		face.Font.Weight, face.Font.Variant = xfont.WeightNormal, face.Font.Variant+"Bold"
	}
	c.Canvas.FillString(face, at, encoded)
}

// outlineOf returns the shapes of a text's letters. A letter that the font lacks shows as a box.
func outlineOf(face font.Face, at vg.Point, text string) (path vg.Path) {
	const em = 1000
	var buffer sfnt.Buffer
	point := func(p fixed.Point26_6) vg.Point {
		return at.Add(vg.Point{X: vg.Length(p.X), Y: -vg.Length(p.Y)}.Scale(face.Font.Size / (64 * em)))
	}
	for _, letter := range text {
		glyph, _ := face.Face.GlyphIndex(&buffer, letter)
		segments, _ := face.Face.LoadGlyph(&buffer, glyph, fixed.I(em), nil)
		var pen vg.Point
		for _, s := range segments {
			a, b := point(s.Args[0]), point(s.Args[1])
			switch s.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(a)
			case sfnt.SegmentOpLineTo:
				path.Line(a)
			case sfnt.SegmentOpQuadTo:
				path.CubeTo(pen.Add(a.Sub(pen).Scale(2.0/3)), b.Add(a.Sub(b).Scale(2.0/3)), b)
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(a, b, point(s.Args[2]))
			}
			pen = path[len(path)-1].Pos
		}
		at.X += face.Width(string(letter))
	}
	return path
}
