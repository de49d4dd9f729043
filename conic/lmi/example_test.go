package lmi_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/lmi"
)

// The system x ← Fx is stable if, and only if, some P ⪰ 0 has FᵀPF − P ⪯ −I.
// The P of least trace solves Lyapunov's equation.
func Example_lyapunov() {
	identity := mat.NewDiagDense(2, []float64{1, 1})
	minusIdentity := mat.NewDiagDense(2, []float64{-1, -1})
	for _, f := range []*mat.Dense{
		mat.NewDense(2, 2, []float64{0.5, 1, 0, 0.5}),
		mat.NewDense(2, 2, []float64{0.5, 1, 1, 0.5}),
	} {
		p := &lmi.Problem{
			Variables: []lmi.Variable{{Rows: 2, Cols: 2, Symmetric: true, Cost: identity}},
			Inequalities: []lmi.Inequality{
				{Order: 2, Terms: []lmi.Term{{Map: lmi.Identity(1)}}},
				{Order: 2, Constant: minusIdentity, Terms: []lmi.Term{{Map: lmi.Identity(1)}, {Map: lmi.Congruence(-1, f)}}},
			},
		}
		r, err := lmi.Solve(context.Background(), p, nil, conic.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(r.Status)
		if r.Status == conic.Optimal {
			fmt.Printf("%.3f\n", mat.Formatted(r.X[0]))
		}
	}
	// Output:
	// optimal
	// ⎡1.333  0.889⎤
	// ⎣0.889  4.296⎦
	// infeasible
}

// diagonal puts a column on the diagonal of a matrix.
type diagonal struct{}

func (diagonal) Apply(dst, x *mat.Dense) {
	for i := range x.RawMatrix().Rows {
		dst.Set(i, i, x.At(i, 0))
	}
}

func (diagonal) Adjoint(dst, z *mat.Dense) {
	for i := range z.RawMatrix().Rows {
		dst.Set(i, 0, z.At(i, i))
	}
}

// A map of one's own gives the semidefinite bound on the largest cut of a
// triangle: the least sum of a diagonal that exceeds a quarter of its Laplacian.
func ExampleMap() {
	var constant mat.Dense
	constant.Scale(-0.25, mat.NewDense(3, 3, []float64{2, -1, -1, -1, 2, -1, -1, -1, 2}))
	p := &lmi.Problem{
		Variables:    []lmi.Variable{{Rows: 3, Cols: 1, Cost: mat.NewVecDense(3, []float64{1, 1, 1})}},
		Inequalities: []lmi.Inequality{{Order: 3, Constant: &constant, Terms: []lmi.Term{{Map: diagonal{}}}}},
	}
	r, err := lmi.Solve(context.Background(), p, nil, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f\n", r.Status, r.Objective)
	// Output: optimal 2.2500
}
