package dose

// Isolines returns the closed outlines of the region where the image exceeds a
// level, on a plane and in the coordinates of Shape.Outline.
func (im *Image) Isolines(axis int, mm, level float64) []Polygon {
	u, v := planeAxes(axis)
	f := newField(im.Grid, u, v)
	var p [3]float64
	p[axis] = mm
	for j := range f.n[1] {
		for i := range f.n[0] {
			p[u], p[v] = im.Coordinate(u, i), im.Coordinate(v, j)
			f.values[j*f.n[0]+i] = float32(im.At(p, level-1) - level)
		}
	}
	return f.isolines()
}

// planeAxes returns the two axes that lie in a plane across the third.
func planeAxes(axis int) (u, v int) {
	return [3]int{1, 0, 0}[axis], [3]int{2, 2, 1}[axis]
}

// field is a function sampled on a plane.
type field struct {
	origin, step [2]float64
	n            [2]int
	values       []float32
}

// newField returns zeros on two axes of a grid.
func newField(g Grid, u, v int) field {
	return field{
		origin: [2]float64{g.Origin[u], g.Origin[v]}, step: [2]float64{g.Step[u], g.Step[v]},
		n: [2]int{g.N[u], g.N[v]}, values: make([]float32, g.N[u]*g.N[v]),
	}
}

func (f field) holds(p [2]int) bool { return p[0] >= 0 && p[1] >= 0 && p[0] < f.n[0] && p[1] < f.n[1] }

func (f field) at(p [2]int) float64 { return float64(f.values[p[1]*f.n[0]+p[0]]) }

func (f field) positive(p [2]int) bool { return f.holds(p) && f.at(p) > 0 }

// isolines outlines the region where the field is positive, by marching squares.
// A region that reaches the edge is closed half a step beyond the last samples.
func (f field) isolines() []Polygon {
	var outlines []Polygon
	entered := make([]bool, len(f.values)) // The crossing to the left of a sample has been traced.
	for j := range f.n[1] {
		row := f.values[j*f.n[0]:][:f.n[0]]
		for i, value := range row {
			if value > 0 && (i == 0 || !(row[i-1] > 0)) && !entered[j*f.n[0]+i] {
				outlines = appendSimplified(outlines, f.trace([2]int{i, j}, entered), 0.005*min(f.step[0], f.step[1]))
			}
		}
	}
	return outlines
}

// trace walks once around an outline with one foot inside and one outside.
func (f field) trace(start [2]int, entered []bool) Polygon {
	var outline Polygon
	left := [2]int{start[0] - 1, start[1]}
	for in, out := start, left; ; {
		across := [2]int{out[0] - in[0], out[1] - in[1]}
		if across[0] == -1 {
			entered[in[1]*f.n[0]+in[0]] = true
		}
		share := 0.5
		if f.holds(out) && f.at(out) <= 0 {
			share = f.at(in) / (f.at(in) - f.at(out))
		}
		outline = append(outline, [2]float64{
			f.origin[0] + (float64(in[0])+share*float64(across[0]))*f.step[0],
			f.origin[1] + (float64(in[1])+share*float64(across[1]))*f.step[1],
		})
		nextIn, nextOut := [2]int{in[0] - across[1], in[1] + across[0]}, [2]int{out[0] - across[1], out[1] + across[0]}
		switch {
		case !f.positive(nextIn):
			out = nextIn
		case f.positive(nextOut):
			in = nextOut
		default:
			in, out = nextIn, nextOut
		}
		if in == start && out == left {
			return outline
		}
	}
}
