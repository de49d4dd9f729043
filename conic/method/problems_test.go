package method_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
)

// example is a problem with its answer.
type example struct {
	name      string
	problem   *conic.Problem
	status    conic.Status
	objective float64
}

type (
	row     = []float64
	batches = []cone.Batch
)

// minimise states a problem whose slacks are the rows: a constant, then a factor for each variable.
func minimise(c row, cones batches, rows ...row) *conic.Problem {
	p := &conic.Problem{C: c, Cones: cones}
	for i, r := range rows {
		p.H = append(p.H, r[0])
		for j, v := range r[1:] {
			if v != 0 {
				p.G = append(p.G, conic.Entry{Row: i, Col: j, Value: -v})
			}
		}
	}
	return p
}

func maximise(constant float64, p *conic.Problem) *conic.Problem {
	p.Maximise, p.Constant = true, constant
	return p
}

// examples have closed-form answers, in each class of problem.
func examples() []example {
	const r2 = math.Sqrt2
	rays, equations := cone.Orthant, cone.Zero
	disc, matrix, exp, power := cone.SecondOrder(3, 1), cone.Semidefinite(2, 1), cone.Exponential(1), cone.Power(0.25, 1)
	return []example{
		{"linear/optimal", maximise(4, minimise(row{3, 5}, batches{rays(5)},
			row{4, -1}, row{12, 0, -2}, row{18, -3, -2}, row{0, 1}, row{0, 0, 1})), conic.Optimal, 40},
		{"linear/infeasible", minimise(row{1, 1}, batches{rays(3)},
			row{-3, 1, 1}, row{1, -2, 1}, row{1, 1, -2}), conic.Infeasible, 0},
		{"linear/contradictory equations", minimise(row{1, 1}, batches{equations(2), rays(2)},
			row{-1, 1, 1}, row{-3, 2, 2}, row{0, 1}, row{0, 0, 1}), conic.Infeasible, 0},
		{"linear/one variable fixed twice", minimise(row{1}, batches{equations(2)}, row{-1, 1}, row{-2, 1}), conic.Infeasible, 0},
		{"linear/unbounded along a line", minimise(row{1, 2}, batches{rays(2)}, row{0, 1, 1}, row{3, -1, -1}), conic.Unbounded, 0},
		{"linear/unbounded", minimise(row{-1, -1}, batches{rays(3)},
			row{1, 1, -1}, row{0, 1}, row{0, 0, 1}), conic.Unbounded, 0},
		{"linear/Beale's degenerate vertex", minimise(row{-0.75, 150, -0.02, 6}, batches{rays(7)},
			row{0, -0.25, 60, 0.04, -9}, row{0, -0.5, 90, 0.02, -3}, row{1, 0, 0, -1},
			row{0, 1}, row{0, 0, 1}, row{0, 0, 0, 1}, row{0, 0, 0, 0, 1}), conic.Optimal, -0.05},
		{"linear/repeated equations, no interior, a ray of optima", minimise(row{1, 1, 0}, batches{equations(2), rays(4)},
			row{-2, 1, 1}, row{-4, 2, 2}, row{0, 1, -1}, row{0, -1, 1}, row{0, 1}, row{0, -1, 0, 1}), conic.Optimal, 2},
		{"linear/no objective", minimise(row{0, 0}, batches{rays(2)}, row{-1, 1, 1}, row{5, -1, -2}), conic.Optimal, 0},
		{"linear/equations only", minimise(row{1, 2}, batches{equations(2)}, row{-3, 1, 1}, row{-1, 1, -1}), conic.Optimal, 4},
		{"linear/nothing left by presolve", minimise(row{2}, batches{equations(1)}, row{-3, 1}), conic.Optimal, 6},
		{"linear/no rows", minimise(row{1}, nil), conic.Unbounded, 0},

		{"second-order/optimal", minimise(row{3, 4}, batches{disc}, row{2}, row{-1, 1}, row{0, 0, 1}), conic.Optimal, -7},
		{"second-order/rotated", minimise(row{1, 2}, batches{cone.Rotated(3, 1)}, row{0, 1}, row{0, 0, 1}, row{2}), conic.Optimal, 4},
		{"second-order/infeasible", minimise(row{1, 0}, batches{disc, rays(1)},
			row{1}, row{0, 1}, row{0, 0, 1}, row{-2, 1, 1}), conic.Infeasible, 0},
		{"second-order/unbounded", minimise(row{1, -2}, batches{disc}, row{0, 1}, row{0, 0, 1}, row{1}), conic.Unbounded, 0},
		{"second-order/at the apex, twice", minimise(row{1, 0.5, 0}, batches{cone.SecondOrder(3, 2)},
			row{0, 1}, row{-2, 0, 1}, row{0, 0, 0, 1}, row{0, 1}, row{-2, 0, 1}, row{0, 0, 0, 1}), conic.Optimal, 1},

		{"semidefinite/largest eigenvalue", minimise(row{1}, batches{cone.Semidefinite(3, 1)},
			row{-2, 1}, row{r2}, row{-2, 1}, row{0}, row{r2}, row{-2, 1}), conic.Optimal, 2 + r2},
		{"semidefinite/matrix variable", minimise(row{2, r2, 2}, batches{equations(1), matrix},
			row{-1, 1, 0, 1}, row{0, 1}, row{0, 0, 1}, row{0, 0, 0, 1}), conic.Optimal, 1},
		{"semidefinite/infeasible", minimise(row{1}, batches{matrix}, row{0, 1}, row{r2}, row{1, -1}), conic.Infeasible, 0},
		{"semidefinite/unbounded", minimise(row{-1, 0.5}, batches{matrix}, row{0, 1}, row{r2}, row{0, 0, 1}), conic.Unbounded, 0},
		{"semidefinite/no strict complementarity", minimise(row{1, 0}, batches{cone.Semidefinite(3, 1)},
			row{-1, 1}, row{0, 0, r2}, row{1}, row{0}, row{0, 0, r2}, row{-1, 1}), conic.Optimal, 1},

		{"exponential/optimal", minimise(row{1, -2}, batches{exp}, row{0, 1}, row{1}, row{0, 0, 1}), conic.Optimal, 2 - 2*math.Ln2},
		{"exponential/infeasible", minimise(row{1}, batches{exp, rays(1)}, row{2}, row{1}, row{0, 1}, row{-1, 1}), conic.Infeasible, 0},
		{"exponential/unbounded", minimise(row{1, 1}, batches{exp}, row{0, 1}, row{1}, row{0, 0, 1}), conic.Unbounded, 0},
		{"exponential/on the flat face", minimise(row{1, 1}, batches{exp}, row{0, 1}, row{0, 0, 1}, row{-1}), conic.Optimal, 0},
		{"power/optimal", maximise(0, minimise(row{1}, batches{power}, row{16}, row{1}, row{0, 1})), conic.Optimal, 2},
		{"power/p-norm", minimise(row{1, 1}, batches{cone.PNorm(3, 3, 1)}, row{1}, row{0, 1}, row{0, 0, 1}), conic.Optimal, -math.Cbrt(4)},
		{"power/infeasible", minimise(row{0}, batches{power}, row{1, -1}, row{1, 1}, row{2}), conic.Infeasible, 0},
		{"power/unbounded", minimise(row{1, -2}, batches{power}, row{0, 1}, row{1, 1}, row{0, 0, 1}), conic.Unbounded, 0},
		{"power/at the apex", minimise(row{1, 1, 0}, batches{power}, row{0, 1}, row{0, 0, 1}, row{0, 0, 0, 1}), conic.Optimal, 0},
	}
}

// planter makes random problems around an answer that it chooses first.
type planter struct{ *rand.Rand }

func (r planter) normals(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// pair returns s and z of one cone: complementary if inset is 0, and otherwise interior.
func (r planter) pair(b cone.Batch, inset float64) (s, z []float64) {
	u, v := 0.5+r.Float64(), 0.5+r.Float64()
	switch b.Kind {
	case cone.KindZero:
		return row{0}, r.normals(1)
	case cone.KindOrthant: // Sometimes both are 0, which is degenerate.
		side := r.IntN(5)
		return row{u*float64(side%2) + inset}, row{v*float64((1-side%2)*min(side, 1)) + inset}
	case cone.KindSecondOrder:
		s = r.normals(b.Dim)
		z = floats.ScaleTo(make(row, b.Dim), -v, s)
		s[0], z[0] = floats.Norm(s[1:], 2)+inset, floats.Norm(z[1:], 2)+inset
		return s, z
	case cone.KindExponential:
		w := r.Float64() - 0.5
		return row{u*math.Exp(w) + inset, u, u * w}, row{v*math.Exp(-w) + inset, v * (w - 1), -v}
	case cone.KindPower:
		w := math.Pow(u, b.Alpha) * math.Pow(v, 1-b.Alpha)
		return row{u + inset, v, w}, row{b.Alpha*w/u + inset, (1 - b.Alpha) * w / v, -1}
	}
	// The matrices share their eigenvectors, and each has a part of them.
	n := b.Order()
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(n, n, r.normals(n*n)))
	qr.QTo(&q)
	s, z = make(row, b.Dim), make(row, b.Dim)
	for k := range n {
		sValue, zValue := r.pair(cone.Orthant(1), inset)
		for i := range n {
			for j := range i + 1 {
				at, factor := cone.Packed(i, j)
				s[at] += sValue[0] * factor * q.At(i, k) * q.At(j, k)
				z[at] += zValue[0] * factor * q.At(i, k) * q.At(j, k)
			}
		}
	}
	return s, z
}

func (r planter) pairs(cones batches, inset float64) (s, z *mat.VecDense) {
	var allS, allZ row
	for _, b := range cones {
		for range b.Count {
			s, z := r.pair(b, inset)
			allS, allZ = append(allS, s...), append(allZ, z...)
		}
	}
	return mat.NewVecDense(len(allS), allS), mat.NewVecDense(len(allZ), allZ)
}

// plant returns a problem over the cones, with n variables, that has the status.
func (r planter) plant(cones batches, n int, status conic.Status) example {
	m := cone.Len(cones)
	g, y := mat.NewDense(m, n, r.normals(m*n)), mat.NewVecDense(n, r.normals(n))
	s, z := r.pairs(cones, 0)
	rayS, rayZ := r.pairs(cones, 0.5)
	rayY := mat.NewVecDense(n, r.normals(n))
	var h, c, miss mat.VecDense
	switch status {
	case conic.Infeasible: // Make Gᵀz = 0 for the ray.
		miss.MulVec(g.T(), rayZ)
		g.RankOne(g, -1/mat.Dot(rayZ, rayZ), rayZ, &miss)
	case conic.Unbounded: // Make Gy + s = 0 for the ray.
		miss.MulVec(g, rayY)
		miss.AddVec(&miss, rayS)
		g.RankOne(g, -1/mat.Dot(rayY, rayY), &miss, rayY)
	}
	h.MulVec(g, y)
	h.AddVec(&h, s)
	c.MulVec(g.T(), z)
	c.ScaleVec(-1, &c)
	switch status {
	case conic.Infeasible:
		h.AddScaledVec(&h, -(1+mat.Dot(&h, rayZ))/mat.Dot(rayZ, rayZ), rayZ)
	case conic.Unbounded:
		c.AddScaledVec(&c, -(1+mat.Dot(&c, rayY))/mat.Dot(rayY, rayY), rayY)
	}
	p := &conic.Problem{C: c.RawVector().Data, H: h.RawVector().Data, Cones: cones}
	for at, v := range g.RawMatrix().Data {
		p.G = append(p.G, conic.Entry{Row: at / n, Col: at % n, Value: v})
	}
	return example{"planted", p, status, mat.Dot(&c, y)}
}
