package linalg_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/imrt-planner/imrt-planner/linalg"
	"github.com/imrt-planner/imrt-planner/linalg/internal/check"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// The harness: every kind of block is made from a plain table of its entries,
// and every result is compared with plain arithmetic on those tables.

var (
	squareKinds = []string{"Identity", "Diagonal", "Symmetric", "Upper", "Lower"}
	anyKinds    = []string{"Zero", "Dense", "Sparse", "LowRank", "Grid", "foreign"}
	kinds       = slices.Concat(squareKinds, anyKinds)
)

func kindOf(b mat.Matrix) string {
	if r, ok := b.(mat.Triangular); ok {
		_, kind := r.Triangle()
		return map[mat.TriKind]string{mat.Upper: "Upper", mat.Lower: "Lower"}[kind]
	}
	name, _, _ := strings.Cut(fmt.Sprintf("%T", b), "[")
	return name[strings.Index(name, ".")+1:]
}

// foreign is a block of a kind that the package does not know.
type foreign[F linalg.Float] struct{ linalg.Block[F] }

// table is a plain dense matrix.
type table struct {
	rows, cols int
	at         []float64
}

func tabulate(rows, cols int, entry func(i, j int) float64) table {
	t := table{rows, cols, make([]float64, rows*cols)}
	for k := range t.at {
		t.at[k] = entry(k/cols, k%cols)
	}
	return t
}

func tableOf(m mat.Matrix) table {
	rows, cols := m.Dims()
	return tabulate(rows, cols, m.At)
}

func tupleTable[F linalg.Float](x linalg.Tuple[F]) table {
	return tabulate(x.Rows, x.Cols, func(i, j int) float64 { return float64(x.Row(i)[j]) })
}

func eye(n int) table { return tableOf(linalg.NewIdentity(n, 1.0)) }

func (a table) entry(i, j int) float64 { return a.at[i*a.cols+j] }

func (a table) transposed() table {
	return tabulate(a.cols, a.rows, func(i, j int) float64 { return a.entry(j, i) })
}

func (a table) plus(alpha float64, b table) table {
	return tabulate(a.rows, a.cols, func(i, j int) float64 { return a.entry(i, j) + alpha*b.entry(i, j) })
}

func (a table) times(b table) table {
	return tabulate(a.rows, b.cols, func(i, j int) (sum float64) {
		for k := range a.cols {
			sum += a.entry(i, k) * b.entry(k, j)
		}
		return sum
	})
}

// trial is one run of a property.
type trial[F linalg.Float] struct {
	*rapid.T
	rng *rand.Rand
}

// everywhere checks a property in both precisions, on both back ends.
func everywhere(t *testing.T, single func(trial[float32]), double func(trial[float64])) {
	t.Run("float32", func(t *testing.T) { checkProperty(t, linalg.BLAS32(gonum.Implementation{}), single) })
	t.Run("float64", func(t *testing.T) { checkProperty(t, linalg.BLAS64(gonum.Implementation{}), double) })
}

func checkProperty[F linalg.Float](t *testing.T, other linalg.Backend[F], property func(trial[F])) {
	defer linalg.Use[F](linalg.Kernels[F]{})
	rapid.Check(t, func(t *rapid.T) {
		linalg.Use(rapid.SampledFrom([]linalg.Backend[F]{linalg.Kernels[F]{}, other}).Draw(t, "backend"))
		property(trial[F]{t, check.Source(rapid.Uint64().Draw(t, "seed"))})
	})
}

func (t trial[F]) size(most int) int { return rapid.IntRange(0, most).Draw(t.T, "size") }

// sizeFor draws the other side of a block of the given kind.
func (t trial[F]) sizeFor(kind string, side, most int) int {
	if slices.Contains(squareKinds, kind) || t.rng.IntN(2) == 0 {
		return side
	}
	return t.size(most)
}

// tuple returns random vectors with gaps between them.
func (t trial[F]) tuple(k, n int) linalg.Tuple[F] {
	return linalg.Tuple[F]{Rows: k, Cols: n, Stride: n + 2, Data: check.Random[F](t.rng, k*(n+2))}
}

// block returns a random block and its entries. Each is up to about 1, but that
// heavy is added to those on the diagonal, unless the kind is Zero.
func (t trial[F]) block(kind string, rows, cols int, heavy F) (linalg.Block[F], table) {
	data := check.Random[F](t.rng, rows*cols)
	for i := range min(rows, cols) {
		data[i*cols+i] += heavy
	}
	// keep returns the table of the chosen entries, and spoils the others.
	keep := func(chosen func(i, j int) bool) table {
		return tabulate(rows, cols, func(i, j int) float64 {
			if chosen(i, j) {
				return float64(data[i*cols+j])
			}
			data[i*cols+j] = F(math.NaN())
			return 0
		})
	}
	switch kind {
	case "Zero":
		return linalg.NewZero[F](rows, cols), keep(func(_, _ int) bool { return false })
	case "Identity":
		return linalg.NewIdentity(rows, heavy+0.5), eye(rows).plus(float64(heavy)-0.5, eye(rows))
	case "Diagonal":
		values := make([]F, rows)
		for i := range values {
			values[i] = data[i*cols+i]
		}
		return linalg.NewDiagonal(values), keep(func(i, j int) bool { return i == j })
	case "Symmetric":
		upper := keep(func(i, j int) bool { return i <= j })
		return linalg.NewSymmetric(rows, data), tabulate(rows, cols, func(i, j int) float64 { return upper.entry(min(i, j), max(i, j)) })
	case "Upper":
		return linalg.NewTriangular(rows, mat.Upper, data), keep(func(i, j int) bool { return i <= j })
	case "Lower":
		return linalg.NewTriangular(rows, mat.Lower, data), keep(func(i, j int) bool { return i >= j })
	case "Sparse":
		var is, js []int
		var vs []F
		entries := keep(func(i, j int) bool { return i == j || t.rng.IntN(4) == 0 })
		for k, v := range entries.at {
			if v != 0 {
				is, js, vs = append(is, k/cols), append(js, k%cols), append(vs, F(v))
			}
		}
		return linalg.NewSparse(sparse.FromTriplets(rows, cols, is, js, vs)), entries
	case "LowRank":
		rank := t.rng.IntN(3)
		base, b := t.part(rows, cols, heavy)
		left, l := t.part(rows, rank, 0)
		right, r := t.part(rank, cols, 0)
		return linalg.NewLowRank(base, left, right), b.plus(1, l.times(r))
	case "Grid":
		return t.grid(rows, cols, heavy)
	case "foreign":
		return foreign[F]{linalg.NewDense(rows, cols, data)}, keep(func(_, _ int) bool { return true })
	}
	return linalg.NewDense(rows, cols, data), keep(func(_, _ int) bool { return true })
}

// part returns a block of any kind that fits, most often one without parts.
func (t trial[F]) part(rows, cols int, heavy F) (linalg.Block[F], table) {
	for {
		kind := kinds[t.rng.IntN(len(kinds))]
		switch {
		case rows != cols && slices.Contains(squareKinds, kind):
		case kind == "Zero" && heavy != 0:
		case (kind == "Grid" || kind == "LowRank") && t.rng.IntN(3) > 0:
		default:
			return t.block(kind, rows, cols, heavy)
		}
	}
}

// grid cuts each side at a third and at a half, so that any two grids conform.
func (t trial[F]) grid(rows, cols int, heavy F) (linalg.Block[F], table) {
	down, across := []int{0, rows / 3, rows / 2, rows}, []int{0, cols / 3, cols / 2, cols}
	blocks, whole := make([][]linalg.Block[F], 3), table{rows, cols, make([]float64, rows*cols)}
	for k := range 9 {
		i, j, weight := k/3, k%3, F(0)
		if i == j {
			weight = heavy
		} else if t.rng.IntN(3) == 0 {
			blocks[i] = append(blocks[i], nil)
			continue
		}
		b, entries := t.part(down[i+1]-down[i], across[j+1]-across[j], weight)
		blocks[i] = append(blocks[i], b)
		for p, v := range entries.at {
			whole.at[(down[i]+p/entries.cols)*cols+across[j]+p%entries.cols] = v
		}
	}
	return linalg.NewGrid(blocks), whole
}

func (t trial[F]) equal(what string, got, want table) {
	t.Helper()
	if got.rows != want.rows || got.cols != want.cols {
		t.Fatalf("%s is %d×%d, want %d×%d", what, got.rows, got.cols, want.rows, want.cols)
	}
	for k, v := range got.at {
		if !check.Near(v, want.at[k], check.Tolerance[F]()) {
			t.Fatalf("%s: entry (%d, %d) is %g, want %g", what, k/got.cols, k%got.cols, v, want.at[k])
		}
	}
}

// is checks a result's entries, and its kind unless that is empty.
func (t trial[F]) is(what string, got mat.Matrix, kind string, want table) {
	t.Helper()
	if kind != "" && kindOf(got) != kind {
		t.Fatalf("%s is a %s, want a %s", what, kindOf(got), kind)
	}
	t.equal(what, tableOf(got), want)
}

func (t trial[F]) must(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
