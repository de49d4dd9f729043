package phantom

import (
	"errors"
	"fmt"

	"github.com/imrt-planner/imrt-planner/dose"
)

// The limits on a file.
const (
	maxSolids  = 200 // A shape that is named again counts again.
	maxMargins = 20
	maxVoxels  = 1 << 26
	maxPainted = 1 << 29 // Voxels in the bounds of all the shapes that have a density.
	maxWork    = 2e5     // See builder.book.
)

// What a slab takes in memory: for itself, and for each other solid that it is combined with.
const (
	slabBytes     = 6000
	combinedBytes = 4000
)

// extent is the range of a solid in z.
type extent struct {
	lo, hi float64
	curved bool
}

// slabs is about how many slabs package dose cuts the solid into.
func (e extent) slabs() float64 {
	if !e.curved {
		return 1
	}
	return min(max(e.hi-e.lo, 48), 1024)
}

func (p part) extent() extent {
	for _, b := range []*block{p.Box, p.Ellipsoid, p.Cylinder} {
		if b != nil {
			return extent{b.Centre[2] - b.Size[2]/2, b.Centre[2] + b.Size[2]/2, b == p.Ellipsoid}
		}
	}
	return extent{p.Loft[0].Centre[2], p.Loft[len(p.Loft)-1].Centre[2], true}
}

// book refuses a shape's solids before they are built, if they pass a limit. Solids at
// one height cut each other's slabs, and every piece is then read through all of them.
func (b *builder) book(solids []extent) error {
	if b.solids += len(solids); b.solids > maxSolids {
		return fmt.Errorf("the phantom has more than %d solids", maxSolids)
	}
	var bytes float64
	for _, e := range solids {
		var beside float64
		for _, other := range solids {
			beside += max(0, min(e.hi, other.hi)-max(e.lo, other.lo)) / (e.hi - e.lo)
		}
		b.work += e.slabs() * beside * beside
		bytes += e.slabs() * (slabBytes + (beside-1)*combinedBytes)
	}
	if b.work > maxWork {
		return errors.New("too many solids of one shape lie at the same height; spread them over several shapes")
	}
	return b.memory.Take(bytes)
}

// checkGrid refuses a grid that is too large to hold or to paint.
func (b *builder) checkGrid(g dose.Grid) error {
	if g.Validate() != nil || g.Len() > maxVoxels {
		return fmt.Errorf("the phantom would have more than %d voxels", maxVoxels)
	}
	var painted float64
	for _, r := range b.regions {
		if size := r.shape.Bounds().Size(); r.Density != nil {
			painted += size[0] * size[1] * size[2] / (g.Step[0] * g.Step[1] * g.Step[2])
		}
	}
	if painted > maxPainted {
		return fmt.Errorf("the shapes with a density would cover more than %d voxels in all", maxPainted)
	}
	return b.memory.Fits(10 * float64(g.Len())) // Densities, CT numbers, and the search for a body.
}
