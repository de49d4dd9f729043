package tile

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// sample is a matrix as plain sparse rows.
type sample struct {
	columns int
	groups  [][]Row
}

// randomSample gives each group runs of columns around a random centre. Some
// groups have no rows, and some rows no entries.
func randomSample(rng *rand.Rand, groups, maxRows, columns, reach int) sample {
	s := sample{columns: columns, groups: make([][]Row, groups)}
	for g := range s.groups {
		centre := rng.IntN(columns)
		s.groups[g] = make([]Row, rng.IntN(maxRows+1))
		for i := range s.groups[g] {
			row, empty := &s.groups[g][i], rng.IntN(10) == 0
			for j := max(0, centre-reach); j < min(columns, centre+reach) && !empty; j++ {
				if (j+centre/16)%11 < 7 && rng.IntN(8) > 0 {
					row.Columns, row.Values = append(row.Columns, uint16(j)), append(row.Values, rng.Float32())
				}
			}
		}
	}
	return s
}

func samplesOf(rng *rand.Rand) []sample {
	list := []sample{{columns: 5}, {groups: [][]Row{{{}}}}, randomSample(rng, 500, 8, 700, 45), randomSample(rng, 900, 1, 90, 90), randomSample(rng, 3, 300, 130, 130)}
	for range 40 {
		list = append(list, randomSample(rng, 1+rng.IntN(12), 1+rng.IntN(12), 1+rng.IntN(1+rng.IntN(110)), 1+rng.IntN(60)))
	}
	return list
}

func (s sample) tryBuild(ctx context.Context) (*Matrix, error) {
	rows := make([]int, len(s.groups))
	for g := range rows {
		rows[g] = len(s.groups[g])
	}
	return Build(ctx, s.columns, rows, func(dst *Row, group, row int) { *dst = s.groups[group][row] })
}

func (s sample) build(t testing.TB) *Matrix {
	t.Helper()
	m, err := s.tryBuild(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// combine returns the weighted sum of some rows.
func (s sample) combine(rows []Row, weights []float64) []float64 {
	sum := make([]float64, s.columns)
	for i, row := range rows {
		for k, j := range row.Columns {
			sum[j] += weights[i] * float64(row.Values[k])
		}
	}
	return sum
}

func (s sample) randomGram(rng *rand.Rand) Gram {
	g := Gram{Mix: make([][]float64, len(s.groups)), Terms: make([][]Term, len(s.groups))}
	for i, rows := range s.groups {
		g.Mix[i] = check.Random[float64](rng, rng.IntN(len(rows)+1)*len(rows))
		for range rng.IntN(8) {
			g.Terms[i] = append(g.Terms[i], Term{rng.IntN(6), check.Random[float64](rng, len(rows))})
		}
	}
	for range 6 {
		g.Borders = append(g.Borders, check.Random[float64](rng, s.columns))
	}
	return g
}

func expectNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !check.Near(got[i], want[i], tolerance) {
			t.Fatalf("%s: entry %d of %d is %g, want %g", what, i, len(want), got[i], want[i])
		}
	}
}

func TestProductsWithVectors(t *testing.T) {
	check.EachSet(t, func(t *testing.T) {
		rng := check.Source(1)
		for _, s := range samplesOf(rng) {
			m, rows := s.build(t), slices.Concat(s.groups...)
			var xs, ys, ax, aty [][]float64
			for range 1 + rng.IntN(5) {
				xs, aty = append(xs, check.Random[float64](rng, s.columns)), append(aty, check.Random[float64](rng, s.columns))
				ys, ax = append(ys, check.Random[float64](rng, len(rows))), append(ax, check.Random[float64](rng, len(rows)))
				clear(ys[len(ys)-1][:len(rows)/2])
			}
			m.MulVecs(ax, xs)
			m.MulVecsTrans(aty, ys)
			for v := range xs {
				want := make([]float64, len(rows))
				for i, row := range rows {
					for k, j := range row.Columns {
						want[i] += float64(row.Values[k]) * xs[v][j]
					}
				}
				expectNear(t, "A·x", ax[v], want, 1e-12)
				expectNear(t, "Aᵀ·y", aty[v], s.combine(rows, ys[v]), 1e-12)
			}
		}
	})
}

// addGram is the Gram product by its definition.
func (s sample) addGram(dst kernel.Matrix[float64], g Gram) {
	for group, rows := range s.groups {
		for weights := range slices.Chunk(g.Mix[group], max(1, len(rows))) {
			mixed := s.combine(rows, weights)
			for i, v := range mixed {
				for j := i; j < len(mixed) && v != 0; j++ {
					dst.Row(i)[j] += v * mixed[j]
				}
			}
		}
		for _, term := range g.Terms[group] {
			for j, v := range s.combine(rows, term.Weights) {
				g.Borders[term.Border][j] += v
			}
		}
	}
}

func TestGram(t *testing.T) {
	check.EachSet(t, func(t *testing.T) {
		rng := check.Source(2)
		for _, s := range samplesOf(rng) {
			s.testGram(t, rng, false)
			s.testGram(t, rng, true)
		}
	})
}

func (s sample) testGram(t *testing.T, rng *rand.Rand, single bool) {
	g, tolerance := s.randomGram(rng), 1e-11
	if g.Float32 = single; single {
		tolerance = 1e-3
	}
	n := s.columns + rng.IntN(3)
	got := kernel.View(n, n, check.Random[float64](rng, n*n))
	want, plain := kernel.View(n, n, slices.Clone(got.Data)), g
	plain.Borders = nil
	for _, border := range g.Borders {
		plain.Borders = append(plain.Borders, slices.Clone(border))
	}
	s.addGram(want, plain)
	if err := s.build(t).AddGram(t.Context(), got, g); err != nil {
		t.Fatal(err)
	}
	for i := range n {
		expectNear(t, "product", got.Row(i)[i:], want.Row(i)[i:], tolerance)
	}
	for k := range g.Borders {
		expectNear(t, "border", g.Borders[k], plain.Borders[k], 1e-12)
	}
}

func TestGramInASubspace(t *testing.T) {
	check.EachSet(t, func(t *testing.T) {
		rng := check.Source(5)
		for _, s := range samplesOf(rng)[2:] {
			subspace, share := &Subspace{First: check.Random[float64](rng, s.columns)}, rng.Float64()
			for j := 1; j < s.columns; j++ {
				if rng.Float64() < share {
					subspace.Kept = append(subspace.Kept, j)
				}
			}
			small := s.in(subspace)
			n, g := small.columns, small.randomGram(rng)
			got, want, plain := kernel.New[float64](n, n), kernel.New[float64](n, n), g
			plain.Borders = nil
			for _, border := range g.Borders {
				plain.Borders = append(plain.Borders, slices.Clone(border))
			}
			small.addGram(want, plain)
			g.Subspace, g.Float32 = subspace, rng.IntN(2) == 0
			if err := s.build(t).AddGram(t.Context(), got, g); err != nil {
				t.Fatal(err)
			}
			for i := range n {
				expectNear(t, "product", got.Row(i)[i:], want.Row(i)[i:], 1e-3)
			}
			for k := range g.Borders {
				expectNear(t, "border's first", g.Borders[k][:1], plain.Borders[k][:1], 1e-3)
				expectNear(t, "border", g.Borders[k][1:], plain.Borders[k][1:], 1e-12)
			}
		}
	})
}

// in returns the matrix with the columns of a subspace.
func (s sample) in(subspace *Subspace) sample {
	small := sample{columns: 1 + len(subspace.Kept), groups: make([][]Row, len(s.groups))}
	for g, rows := range s.groups {
		for _, row := range rows {
			short, first := Row{Columns: []uint16{0}, Values: []float32{0}}, 0.0
			for k, j := range row.Columns {
				first += float64(row.Values[k]) * subspace.First[j]
				if place, kept := slices.BinarySearch(subspace.Kept, int(j)); kept {
					short.Columns, short.Values = append(short.Columns, uint16(1+place)), append(short.Values, row.Values[k])
				}
			}
			short.Values[0] = float32(first)
			small.groups[g] = append(small.groups[g], short)
		}
	}
	return small
}

func TestExtendAddsRowsAndLeavesTheFirstMatrix(t *testing.T) {
	rng := check.Source(6)
	for _, s := range samplesOf(rng) {
		head := sample{s.columns, s.groups[:rng.IntN(len(s.groups)+1)]}
		first := head.build(t)
		var sizes []int
		for _, rows := range s.groups[len(head.groups):] {
			sizes = append(sizes, len(rows))
		}
		whole, err := first.Extend(t.Context(), sizes, func(dst *Row, group, row int) { *dst = s.groups[group][row] })
		if err != nil {
			t.Fatal(err)
		}
		for m, of := range map[*Matrix]sample{first: head, whole: s} {
			rows := slices.Concat(of.groups...)
			y, got := check.Random[float64](rng, len(rows)), make([]float64, s.columns)
			m.MulVecTrans(got, y)
			expectNear(t, "Aᵀ·y", got, of.combine(rows, y), 1e-12)
			for i := 0; i < len(rows) && s.columns > 0; i += 7 {
				j := rng.IntN(s.columns)
				expectNear(t, "entry", []float64{m.At(i, j)}, of.combine(rows[i:i+1], []float64{1})[j:j+1], 0)
			}
		}
	}
}

func TestMatrixIsABlock(t *testing.T) {
	s := randomSample(check.Source(1), 60, 5, 90, 20)
	m, rows := s.build(t), slices.Concat(s.groups...)
	product := linalg.DenseOf[float64](linalg.Mul(m, linalg.SparseOf[float64](linalg.NewIdentity(s.columns, 1.0))))
	entries := linalg.DenseOf[float64](m)
	for i := range rows {
		want := s.combine(rows[i:i+1], []float64{1})
		expectNear(t, "entries", entries.Raw().Row(i), want, 0)
		expectNear(t, "product", product.Raw().Row(i), want, 0)
	}
	x := check.Random[float64](check.Source(2), s.columns)
	expectNear(t, "vector", linalg.MulVec(m, x), linalg.MulVec(entries, x), 1e-12)
}

func TestThreadsDoNotChangeResults(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	s := randomSample(check.Source(3), 2500, 8, 600, 150)
	var first []float64
	for _, threads := range []int{1, 2, 7} {
		runtime.GOMAXPROCS(threads)
		rng, m, dst := check.Source(4), s.build(t), kernel.New[float64](s.columns, s.columns)
		g := s.randomGram(rng)
		if err := m.AddGram(t.Context(), dst, g); err != nil {
			t.Fatal(err)
		}
		rows, _ := m.Dims()
		y, results := make([]float64, rows), make([]float64, s.columns)
		m.MulVec(y, g.Borders[0])
		m.MulVecTrans(results, y)
		for i := range s.columns {
			results = append(results, dst.Row(i)[i:]...)
		}
		if first == nil {
			first = results
		} else if !slices.Equal(results, first) {
			t.Errorf("%d threads give other results than one", threads)
		}
	}
}

func TestShuffledBlocksAreFound(t *testing.T) {
	const blocks, width, groups = 40, 64, 1200
	rng, s := check.Source(5), sample{columns: blocks * width}
	for _, g := range rng.Perm(groups) {
		var row Row
		for j := range width {
			row.Columns, row.Values = append(row.Columns, uint16(j*blocks+g%blocks)), append(row.Values, 1)
		}
		s.groups = append(s.groups, []Row{row, row, row, row})
	}
	m := s.build(t)
	if got, exact := m.Bytes(), groups*4*width*4; got > exact*11/10 {
		t.Errorf("the tiles take %d bytes for %d of entries", got, exact)
	}
	if got, exact := m.GramFlops(), float64(groups*4*width*(width+1)); got > exact*11/10 {
		t.Errorf("the tiles take %g operations where %g would do", got, exact)
	}
}

func TestBadRowsAreNamed(t *testing.T) {
	for want, row := range map[string]Row{
		"column 2 is out of order": {[]uint16{2, 2}, []float32{1, 1}},
		"column 5 is out of order": {[]uint16{5}, []float32{1}},
		"1 columns have 0 values":  {[]uint16{1}, nil},
	} {
		_, err := sample{5, [][]Row{{{}}, {{}, row}}}.tryBuild(t.Context())
		if err == nil || !strings.Contains(err.Error(), "group 1, row 1: "+want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	calls := uint16(0)
	_, err := Build(t.Context(), 5, []int{1}, func(dst *Row, _, _ int) {
		calls++
		*dst = Row{[]uint16{calls}, []float32{1}}
	})
	if err == nil || !strings.Contains(err.Error(), "changed") {
		t.Errorf("a row that changes gave %v", err)
	}
}

func TestCancellation(t *testing.T) {
	rng := check.Source(6)
	s := randomSample(rng, 20, 3, 30, 10)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.tryBuild(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("building gave %v", err)
	}
	if err := s.build(t).AddGram(ctx, kernel.New[float64](30, 30), s.randomGram(rng)); !errors.Is(err, context.Canceled) {
		t.Errorf("the product gave %v", err)
	}
}
