package cone

// Scaling is the positive definite, block-diagonal matrix W of one batch, with
// a block for each cone. A primal-dual method chooses it so that Ws = z, and a
// barrier method takes a multiple of the barrier's Hessian. For a zero batch W
// is infinite: W⁻¹ is 0, and the other methods must not be used.
//
// A Scaling is a view of its [Product] and changes with it. Root, InverseRoot
// and the accessors may be called concurrently.
type Scaling struct {
	Batch
	Offset int // Where the batch starts in a whole vector.
	block  block
}

// Mul sets dst = Wv, both of the batch's length. They may be the same slice.
func (w Scaling) Mul(dst, v []float64) {
	w.chunks(func(lo, hi int) { w.block.mul(lo, hi, dst, v) })
}

// MulInverse sets dst = W⁻¹v, both of the batch's length. They may be the same
// slice. It is slow for semidefinite cones.
func (w Scaling) MulInverse(dst, v []float64) {
	w.chunks(func(lo, hi int) { w.block.mulInverse(lo, hi, dst, v) })
}

// Root fills dst, row by row, with a Dim×Dim matrix R for which RᵀR is the block
// of cone k. R is not computed from the block, and so stays accurate when that
// is singular to working precision. Semidefinite cones have [Scaling.Kronecker]
// in its place.
func (w Scaling) Root(dst []float64, k int) { w.block.(rooted).root(dst, k) }

// InverseRoot fills dst, row by row, with the inverse of [Scaling.Root].
func (w Scaling) InverseRoot(dst []float64, k int) { w.block.(rooted).inverseRoot(dst, k) }

// Diagonal returns the diagonal of an orthant's W. It must not be changed.
func (w Scaling) Diagonal() []float64 { return w.block.(*orthant).w }

// Lorentz returns the block of second-order cone k as β(2vvᵀ − J), where J is
// diag(1, −1, …, −1) and vᵀJv = 1. Its inverse is (2(Jv)(Jv)ᵀ − J)/β. The
// vector must not be changed.
func (w Scaling) Lorentz(k int) (beta float64, v []float64) {
	c := w.block.(*secondOrder)
	return c.beta[k], c.at(c.w, k)
}

// Kronecker returns the block of semidefinite cone k as two full symmetric
// matrices: W takes V to the symmetric part of A·V·B. They must not be changed.
func (w Scaling) Kronecker(k int) (a, b []float64) {
	m := &w.block.(*semidefinite).cones[k]
	return m.z.Data, m.primal.scaled.inverse.Data
}

// rooted is a block whose cones are small enough for dense roots.
type rooted interface {
	root(dst []float64, k int)
	inverseRoot(dst []float64, k int)
}
