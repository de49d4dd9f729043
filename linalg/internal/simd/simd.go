// Package simd holds the innermost loops of the linear algebra, in AVX-512,
// in AVX2 and in plain Go. The assembly checks no bounds; its callers do.
//
// Strides count elements. A packed matrix is cut into panels one vector wide,
// each stored row after row: entry (p, j) is at j/Lanes·vector + p·Lanes +
// j%Lanes, where vector is the distance between panels.
package simd

import (
	"fmt"
	"os"
	"strings"
	"sync/atomic"
)

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg simd

// Float is an element type.
type Float interface{ float32 | float64 }

const (
	// Vectors is the width of a register block, in vectors.
	Vectors = 3
	// MaxRows is the greatest height of a register block.
	MaxRows = 8
	// MaxLanes is the greatest number of elements in a vector.
	MaxLanes = 16
	// RotatedColumns is the width of the panels that rotations are applied to.
	RotatedColumns = 32
	// BufferLen is the length of the buffer that a GramFunc needs.
	BufferLen = (MaxRows*Vectors + 1) * MaxLanes
)

// MultiplyFunc sets a few rows of C, over n columns, to alpha·A·B + beta·C.
// A(i, p) is a[i·aRow + p·aStep], and B(p, j) is b[j/Lanes·bVector + p·bStep +
// j%Lanes], for p below k. It does not read C if beta is zero.
type MultiplyFunc[F Float] func(k, n int, a []F, aRow, aStep int, b []F, bStep, bVector int, c []F, cRow int, alpha, beta F)

// MixFunc computes a few rows of L·A in float64, where A is k×n and n is a
// multiple of MaxLanes. Entry (i, j) goes to dst[i·dstRow + j/Lanes·dstVector +
// j%Lanes].
type MixFunc[F Float] func(k, n int, l []float64, lRow int, a []float32, aRow int, dst []F, dstRow, dstVector int)

// GramFunc multiplies Rows packed columns, starting at a, by a few packed
// panels, starting at b. The product goes to the buffer, whose rows are Vectors
// vectors long, from column skip on. Then the buffer is added to the windows of
// the rows. Whole windows are rewritten, so no other goroutine may use them.
type GramFunc[F Float] func(k int, a, b []F, bVector int, buffer []F, skip int, windows []uint64, rows *[MaxRows][]F)

// ProjectFunc multiplies four rows of A by a few vectors. Rows and vectors are
// contiguous, and their length n is a multiple of MaxLanes. Row i times vector
// j goes to dst[j·dstRow + i].
type ProjectFunc func(n int, a []float32, x, dst []float64, dstRow int)

// Window describes Lanes neighbouring entries of a row, starting at column.
// Those that the mask selects receive consecutive entries of a GramFunc's
// buffer, starting at source.
func Window(column, source, mask int) uint64 {
	return uint64(column) | uint64(source)<<32 | uint64(mask)<<48
}

// Kernels are the loops for one instruction set and one precision.
type Kernels[F Float] struct {
	Lanes int // Elements in a vector: a power of two.
	Rows  int // The height of a register block; it divides Lanes.

	Multiply [4]MultiplyFunc[F]   // For 1, 2, 4 and 8 rows, up to Rows.
	Mix      [4]MixFunc[F]        // For 1 to 4 rows.
	Gram     [Vectors]GramFunc[F] // For 1 to 3 panels.

	// Pack copies a k×n matrix into panels, and fills the last with zeros.
	Pack func(k, n int, src []F, srcRow int, dst []F, dstVector int)
	// Dot, Dot4 (four rows of a at once) and Axpy run over the length of x.
	Dot  func(x, y []F) F
	Dot4 func(x, a []F, aRow int) (s0, s1, s2, s3 F)
	Axpy func(alpha F, x, y []F)
}

// Set is everything that one instruction set offers.
type Set struct {
	Name   string
	Single Kernels[float32]
	Double Kernels[float64]

	Accumulate [4]MixFunc[float64]  // As Double.Mix, but adding to dst.
	Project    [Vectors]ProjectFunc // For 1 to 3 vectors.

	// Expand fills MaxLanes entries of dst for each mask: the next of the values
	// for each set bit, and else zero. It may read MaxLanes values too many.
	Expand func(dst []float32, masks []uint16, values []float32)
	// Compress is the reverse: it copies the row's entries whose bits are set to
	// the start of dst. It may spoil the MaxLanes entries that follow them.
	Compress func(dst []float32, masks []uint16, row []float32)
	// Rotate applies rotation k, a cosine and a sine, to rows k and k+1 of a
	// panel that is RotatedColumns wide, for each k in turn.
	Rotate func(rotations [][2]float64, panel []float64)
	// Reflect adds a·v + b·w to the row, then adds c·row to y, and returns row·x.
	Reflect func(row, v, w, x, y []float64, a, b, c float64) float64
}

// Variable is the environment variable that names the set to start with.
const Variable = "IMRT_KERNELS"

var (
	available = append(accelerated(), Plain)
	active    atomic.Pointer[Set]
)

func init() {
	active.Store(available[0])
	if name := os.Getenv(Variable); name != "" {
		if err := Use(name); err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v; using %s\n", Variable, err, Active().Name)
		}
	}
}

// Names lists the sets that this processor can run, the fastest first.
func Names() []string {
	names := make([]string, len(available))
	for i, set := range available {
		names[i] = set.Name
	}
	return names
}

// Use makes the named set the active one.
func Use(name string) error {
	for _, set := range available {
		if set.Name == name {
			active.Store(set)
			return nil
		}
	}
	return fmt.Errorf("no kernels named %q on this processor (it has %s)", name, strings.Join(Names(), ", "))
}

// Active returns the set in use.
func Active() *Set { return active.Load() }

// For returns the active kernels of one precision.
func For[F Float]() *Kernels[F] {
	set := Active()
	if k, ok := any(&set.Double).(*Kernels[F]); ok {
		return k
	}
	return any(&set.Single).(*Kernels[F])
}
