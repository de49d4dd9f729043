package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/dose"
)

// Explicit returns the problem with the entries of G in place of a System, for a
// general solver. The intensities and the objective are multiplied by the given
// units. The scatter nodes become the last variables, defined by the last rows.
func (s *System) Explicit(unitIntensity, unitObjective float64) *conic.Problem {
	p := &conic.Problem{
		C: floats.ScaleTo(make([]float64, len(s.problem.C)), unitObjective, s.problem.C),
		H: slices.Clone(s.problem.H), Cones: slices.Clone(s.problem.Cones),
	}
	beamlets, firstNode := s.source.beamlets, len(p.C)
	floats.Scale(1/unitIntensity, p.C[:beamlets])
	add := func(row, variable int, value float64) {
		if variable < beamlets {
			value /= unitIntensity
		}
		if value != 0 {
			p.G = append(p.G, conic.Entry{Row: row, Col: variable, Value: value})
		}
	}
	for row, variable := range s.signed {
		add(row, variable, -1)
	}
	for _, l := range s.links {
		for variable, value := range l.g {
			add(l.row, variable, value)
		}
	}
	for _, f := range s.families {
		s.writeFamily(f, firstNode, add)
	}
	for _, b := range s.source.blocks {
		for node := b.node; node < b.nodeEnd; node++ {
			row := len(s.problem.H) + node - beamlets
			add(row, firstNode+node-beamlets, -1)
			for i, weight := range b.weights.Row(node - b.node) {
				add(row, b.beamlet+i, weight)
			}
		}
	}
	if nodes := s.source.columns - beamlets; nodes > 0 {
		p.C, p.H = append(p.C, make([]float64, nodes)...), append(p.H, make([]float64, nodes)...)
		p.Cones = append(p.Cones, cone.Zero(nodes))
	}
	return p
}

// writeFamily passes a family's entries of G to add.
func (s *System) writeFamily(f *family, firstNode int, add func(row, variable int, value float64)) {
	beamlets := s.source.beamlets
	doses, sums := make([]dose.Row, f.doses), make([]float64, s.source.columns)
	for i, voxel := range f.Voxels {
		for j := range doses {
			s.source.row(&doses[j], group{voxel, f.View}, j)
		}
		if f.link != nil {
			add(f.link.row, f.firstLocal+i*f.Locals, -f.link.Shares[i])
		}
		for _, p := range f.parts {
			for k := range p.dim {
				row, g := p.firstRow+i*p.dim+k, block(p.g, k, f.width)
				for a := range f.Locals {
					add(row, f.firstLocal+i*f.Locals+a, g[a])
				}
				for j, global := range f.Globals {
					add(row, beamlets+global, g[f.Locals+f.doses+j])
				}
				for j, d := range doses {
					for entry, column := range d.Columns {
						sums[column] += g[f.Locals+j] * float64(d.Values[entry])
					}
				}
				for column, sum := range sums {
					if column >= beamlets {
						column += firstNode - beamlets
					}
					add(row, column, sum)
				}
				clear(sums)
			}
		}
	}
}
