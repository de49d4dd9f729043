package pencil

import "gonum.org/v1/gonum/floats"

// band is a matrix each of whose rows has one run of entries.
type band struct {
	columns int
	rows    []span
}

// span is a run of entries that starts at column first.
type span struct {
	first   int
	weights []float64
}

func (s span) end() int { return s.first + len(s.weights) }

func (s span) at(column int) float64 {
	if column < s.first || column >= s.end() {
		return 0
	}
	return s.weights[column-s.first]
}

// trimmed returns the span without the zeros at its ends.
func (s span) trimmed() span {
	for len(s.weights) > 0 && s.weights[0] == 0 {
		s.first, s.weights = s.first+1, s.weights[1:]
	}
	for len(s.weights) > 0 && s.weights[len(s.weights)-1] == 0 {
		s.weights = s.weights[:len(s.weights)-1]
	}
	return s
}

// between interpolates from row i towards the next, into scratch if it fits.
func (b *band) between(scratch []float64, i int, share float64) span {
	lo, hi := b.rows[i], b.rows[i+1]
	first, end := min(lo.first, hi.first), max(lo.end(), hi.end())
	if len(lo.weights) == 0 {
		first, end = hi.first, hi.end()
	} else if len(hi.weights) == 0 {
		first, end = lo.first, lo.end()
	}
	scratch = scratch[:0]
	for column := first; column < end; column++ {
		scratch = append(scratch, (1-share)*lo.at(column)+share*hi.at(column))
	}
	return span{first, scratch}.trimmed()
}

// apply calls each with the rows of v·src·uᵀ that are not zero. It acts on both
// axes of an image src of v.columns × u.columns values.
func apply(v, u *band, src []float64, each func(row int, values []float64)) {
	wide := make([]float64, v.columns*len(u.rows))
	for j := range v.columns {
		from, to := src[j*u.columns:], wide[j*len(u.rows):]
		for i, s := range u.rows {
			sum := 0.0
			for k, w := range s.weights {
				sum += w * from[s.first+k]
			}
			to[i] = sum
		}
	}
	values := make([]float64, len(u.rows))
	for j, s := range v.rows {
		if len(s.weights) == 0 {
			continue
		}
		clear(values)
		for k, w := range s.weights {
			floats.AddScaled(values, w, wide[(s.first+k)*len(values):][:len(values)])
		}
		each(j, values)
	}
}

// addTransposed adds scale·vᵀ·src·u to dst: the adjoint of apply.
func addTransposed(dst []float64, scale float64, v, u *band, src []float64) {
	width := len(u.rows)
	wide := make([]float64, v.columns*width)
	for j, s := range v.rows {
		for k, w := range s.weights {
			floats.AddScaled(wide[(s.first+k)*width:][:width], scale*w, src[j*width:][:width])
		}
	}
	for j := range v.columns {
		from, to := wide[j*width:], dst[j*u.columns:]
		for i, s := range u.rows {
			for k, w := range s.weights {
				to[s.first+k] += w * from[i]
			}
		}
	}
}
