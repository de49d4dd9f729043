package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/internal/toy"
)

const (
	testVoxels, testBeamlets, testScenarios = 30, 12, 3
	testGain                                = 0.7
)

type generator struct{ *rand.Rand }

func (g generator) vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = g.NormFloat64()
	}
	return v
}

func (g generator) influence() *toy.Influence {
	f := &toy.Influence{Probabilities: []float64{0.5, 0.25, 0.25}, Blocks: []dose.ScatterBlock{
		{FirstBeamlet: 0, Beamlets: 5, Nodes: 2, Weights: g.vector(10)},
		{FirstBeamlet: 5, Beamlets: 7, Nodes: 3, Weights: g.vector(21)},
	}}
	for range testScenarios {
		rows := make([][]float32, testVoxels)
		for voxel := range rows {
			for range testBeamlets + 5 {
				rows[voxel] = append(rows[voxel], float32(max(0, g.IntN(64)-32))/16) // Exact in any blend.
			}
		}
		f.Rows = append(f.Rows, rows)
	}
	return f
}

func (g generator) family(key int, view View, locals int, globals []int, cones ...cone.Batch) *Family {
	f := &Family{Key: key, View: view, Locals: locals, Globals: globals}
	for voxel := range int32(testVoxels + 1) {
		if g.IntN(3) == 0 || voxel == 7 {
			f.Voxels = append(f.Voxels, voxel)
		}
	}
	doses := 1
	if view == Each {
		doses = testScenarios
	} else {
		f.Offsets = g.vector(len(f.Voxels))
	}
	for _, one := range cones {
		part := Part{Cone: one}
		for range one.Len() {
			part.Rows = append(part.Rows, Affine{g.NormFloat64(), [2]float64(g.vector(2)), [2]float64(g.vector(2)), g.vector(doses)})
		}
		f.Parts = append(f.Parts, part)
	}
	return f
}

// model has every kind of view, cone, local and link, on overlapping voxels.
func (g generator) model() *Model {
	ray := cone.Orthant(1)
	m := &Model{BeamletCost: g.vector(testBeamlets), Globals: []Global{{Key: 0}, {Key: 1, Free: true}, {Key: 2}}}
	m.Families = []*Family{
		g.family(0, Each, 0, []int{0}, cone.SecondOrder(3, 1)),
		g.family(1, 2, 0, []int{2}, ray),
		g.family(2, Expected, 1, []int{1}, ray, ray),
		g.family(3, Expected, 1, []int{2, 0}, cone.Power(0.3, 1)),
		g.family(4, 0, 2, []int{0}, cone.SecondOrder(3, 1), ray),
		g.family(5, 1, 1, nil, cone.Exponential(1)),
	}
	for _, f := range m.Families[2:] {
		m.Links = append(m.Links, &Link{Key: f.Key, Constant: 1, Globals: map[int]float64{0: 1, 1: -2}, Family: f, Shares: g.vector(len(f.Voxels))})
	}
	m.Links = append(m.Links, &Link{Key: "mean", Globals: map[int]float64{2: 1}, Beamlets: g.vector(testBeamlets)})
	return m
}

// slacks evaluates a model's functions straight from their definitions.
func slacks(m *Model, f *toy.Influence, y []float64) []float64 {
	x, globals, locals := y[:testBeamlets], y[testBeamlets:], y[testBeamlets+len(m.Globals):]
	var cones []float64
	firstLocals := map[*Family][]float64{}
	for _, family := range m.Families {
		for i, voxel := range family.Voxels {
			doses := make([]float64, testScenarios)
			for scenario := range doses {
				if voxel < testVoxels {
					doses[scenario] = testGain * floats.Dot(f.Plain(scenario, int(voxel)), x)
				}
			}
			if family.View == Expected {
				doses = []float64{floats.Dot(doses, f.Probabilities) - family.Offsets[i]}
			} else if family.View != Each {
				doses = []float64{doses[family.View] - family.Offsets[i]}
			}
			own := locals[i*family.Locals:][:family.Locals]
			firstLocals[family] = append(firstLocals[family], own[:min(1, len(own))]...)
			for _, part := range family.Parts {
				for _, row := range part.Rows {
					value := row.Constant + floats.Dot(row.Dose, doses) + floats.Dot(row.Local[:len(own)], own)
					for j, global := range family.Globals {
						value += row.Global[j] * globals[global]
					}
					cones = append(cones, value)
				}
			}
		}
		locals = locals[family.Locals*len(family.Voxels):]
	}
	s := append(append([]float64{}, x...), globals[0], globals[2])
	for _, l := range m.Links {
		value := l.Constant + floats.Dot(l.Shares, firstLocals[l.Family]) + floats.Dot(l.Beamlets, x[:len(l.Beamlets)])
		for global, factor := range l.Globals {
			value += factor * globals[global]
		}
		s = append(s, value)
	}
	return append(s, cones...)
}

func eachModel(t *testing.T, check func(g generator, m *Model, f *toy.Influence, s *System)) {
	for seed := range uint64(20) {
		g := generator{rand.New(rand.NewPCG(seed, 1))}
		f, m := g.influence(), g.model()
		s, err := Build(t.Context(), m, NewSource(f, nil), testGain)
		if err != nil {
			t.Fatal(err)
		}
		if err := s.Problem().Validate(); err != nil {
			t.Fatal(err)
		}
		check(g, m, f, s)
	}
}

func TestProductsMatchTheDefinitions(t *testing.T) {
	eachModel(t, func(g generator, m *Model, f *toy.Influence, s *System) {
		p := s.Problem()
		y, z := g.vector(len(p.C)), g.vector(len(p.H))
		gy, gtz := make([]float64, len(z)), make([]float64, len(y))
		s.MulG(gy, y)
		s.MulGT(gtz, z)
		want := slacks(m, f, y)
		// The parts lie part after part, and the definitions voxel after voxel: compare as sets.
		got := floats.SubTo(make([]float64, len(z)), p.H, gy)
		floats.Argsort(got, make([]int, len(got)))
		floats.Argsort(want, make([]int, len(want)))
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Fatalf("h − Gy = %v, want %v", got, want)
		}
		if a, b := floats.Dot(z, gy), floats.Dot(gtz, y); math.Abs(a-b) > 1e-10 {
			t.Fatalf("z·Gy = %g but Gᵀz·y = %g", a, b)
		}
	})
}

// solveTwo factors at a random scaling, and solves two random equations.
func (g generator) solveTwo(t *testing.T, s *System) (*cone.Product, []*conic.Equation) {
	p := s.Problem()
	rows, columns := len(p.H), len(p.C)
	cones, slack, dual := cone.NewProduct(p.Cones), g.vector(rows), g.vector(rows)
	cones.Centre(slack, dual, 0.1, 1)
	if !cones.Scale(slack, dual) {
		t.Fatal("the centred pair is not interior")
	}
	if err := s.Factor(t.Context(), cones.Scalings(), 0); err != nil {
		t.Fatal(err)
	}
	var equations []*conic.Equation
	for range 2 {
		equations = append(equations, &conic.Equation{
			BY: g.vector(columns), BZ: g.vector(rows), Y: g.vector(columns), Z: g.vector(rows), GY: g.vector(rows), Tolerance: 1e-9,
		})
	}
	if err := s.Solve(t.Context(), equations...); err != nil {
		t.Fatal(err)
	}
	return cones, equations
}

func TestSolveSatisfiesTheFullNewtonEquations(t *testing.T) {
	eachModel(t, func(g generator, _ *Model, _ *toy.Influence, s *System) {
		cones, equations := g.solveTwo(t, s)
		for _, e := range equations {
			gy, gtz := make([]float64, len(e.Z)), make([]float64, len(e.Y))
			s.MulG(gy, e.Y)
			s.MulGT(gtz, e.Z)
			if !floats.EqualApprox(gy, e.GY, 1e-10) {
				t.Fatal("GY is not Gy")
			}
			if d := floats.Distance(gtz, e.BY, math.Inf(1)); d > 1e-7 {
				t.Fatalf("Gᵀz is off by %g", d)
			}
			floats.Sub(gy, e.BZ)
			cones.Mul(gy, gy)
			if d := floats.Distance(gy, e.Z, math.Inf(1)); d > 1e-7 {
				t.Fatalf("z is off W(Gy − BZ) by %g", d)
			}
		}
	})
}

func TestTiedBeamletsMoveTogetherAndMeetTheirEquationsInSum(t *testing.T) {
	eachModel(t, func(g generator, _ *Model, _ *toy.Influence, s *System) {
		tied, x := g.Perm(testBeamlets)[:2+g.IntN(testBeamlets-1)], make([]float64, testBeamlets)
		slices.Sort(tied)
		for _, j := range tied {
			x[j] = 0.1 + g.Float64()
		}
		s.closing = closing{beamlets: tied, intensities: x}
		_, equations := g.solveTwo(t, s)
		for _, e := range equations {
			miss := make([]float64, len(e.Y))
			s.MulGT(miss, e.Z)
			floats.Sub(miss, e.BY)
			sum, size := floats.Dot(x, miss[:testBeamlets]), floats.Norm(miss, 2)
			for _, j := range s.Tied() {
				if miss[j] = 0; math.Abs(e.Y[j]/x[j]-e.Y[tied[0]]/x[tied[0]]) > 1e-12 {
					t.Fatalf("beamlet %d moves by itself", j)
				}
			}
			// The tied beamlets' column is in float32.
			if rest := floats.Norm(miss, 2); size < 1e-2 || max(rest, math.Abs(sum)) > 1e-3*size {
				t.Fatalf("of an error of %g, %g is in the sum and %g in other equations", size, sum, rest)
			}
		}
	})
}

func TestRowsThatJoinLaterGiveTheSameProducts(t *testing.T) {
	extended := 0
	eachModel(t, func(g generator, m *Model, f *toy.Influence, fresh *System) {
		source, earlier, family := NewSource(f, nil), *m, *m.Families[0]
		family.Voxels = family.Voxels[1:]
		earlier.Families = append([]*Family{&family}, m.Families[1:]...)
		if _, err := Build(t.Context(), &earlier, source, testGain); err != nil {
			t.Fatal(err)
		}
		s, err := Build(t.Context(), m, source, testGain)
		if err != nil {
			t.Fatal(err)
		}
		extended += min(1, source.added)
		y, got, want := g.vector(len(s.problem.C)), g.vector(len(s.problem.H)), g.vector(len(s.problem.H))
		s.MulG(got, y)
		if fresh.MulG(want, y); !floats.EqualApprox(got, want, 1e-12) {
			t.Fatalf("Gy = %v, want %v", got, want)
		}
	})
	if extended == 0 {
		t.Error("the tiles were always made anew")
	}
}
