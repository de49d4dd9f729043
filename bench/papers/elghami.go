//go:build unix

package main

import (
	"fmt"

	"github.com/imrt-planner/imrt-planner/conic/kernel"
)

// kernels repeats the first round of chapter 4 of M. El Ghami, "New primal-dual
// interior-point methods based on kernel functions" (2005). The published
// iteration counts are those of its tables 4.2 to 4.6.
func kernels() error {
	published := map[string][2]int{ // With ψ₁, and with the finite barrier at p = σ = 1.
		"adlittle": {23, 24}, "afiro": {16, 16}, "degen2": {24, 24}, "degen3": {30, 32}, "grow15": {37, 37},
		"maros": {74, 62}, "sc105": {18, 18}, "sc205": {22, 22}, "sctap2": {26, 26}, "shell": {46, 50},
	}
	var names []string
	for name := range published {
		names = append(names, name)
	}
	problems, err := load("netlib", names...)
	if err != nil {
		return err
	}
	with := func(f kernel.Function) kernel.Method { return kernel.Method{Kernel: f, Theta: 0.99, Tau: 1} }

	header("Problem", "ψ1", "Paper", "Finite, p = σ = 1", "Paper")
	for _, p := range problems {
		cells := []any{p.file.Name}
		for i, f := range []kernel.Function{kernel.Psi1(), kernel.Finite(1, 1)} {
			t, err := solveAll(with(f).Solve, p)
			if err != nil {
				return err
			}
			cells = append(cells, t, published[p.file.Name][i])
		}
		row(cells...)
	}

	fmt.Println()
	header("Kernel", "All ten", "Paper")
	for _, k := range []struct {
		name      string
		function  kernel.Function
		published any
	}{
		{"ψ1", kernel.Psi1(), 316},
		{"ψ2, q = 1.5", kernel.Psi2(1.5), 329},
		{"ψ2, q = 2", kernel.Psi2(2), 342},
		{"ψ2, q = 2.5", kernel.Psi2(2.5), 358},
		{"ψ3", kernel.Psi3(), 545},
		{"ψ4", kernel.Psi4(), 357},
		{"ψ5", kernel.Psi5(), "9 overflowed"},
		{"ψ6", kernel.Psi6(), 370},
		{"ψ7, q = 1.5", kernel.Psi7(1.5), 320},
		{"ψ7, q = 2", kernel.Psi7(2), 357},
		{"ψ7, q = 2.5", kernel.Psi7(2.5), 372},
		{"ψ8, q = 1.5", kernel.Psi8(1.5), 844},
		{"ψ8, q = 2", kernel.Psi8(2), 905},
		{"ψ9, p = 0.5", kernel.Psi9(0.5), 392},
		{"ψ9, p = 0.8", kernel.Psi9(0.8), 339},
		{"ψ10, p = 0.5, q = 1.5", kernel.Psi10(0.5, 1.5), 423},
		{"ψ10, p = 0.5, q = 2", kernel.Psi10(0.5, 2), 487},
		{"ψ10, p = 0.8, q = 1.5", kernel.Psi10(0.8, 1.5), 363},
		{"ψ10, p = 0.8, q = 2", kernel.Psi10(0.8, 2), 387},
		{"Finite, p = 0, σ = 1", kernel.Finite(0, 1), 633},
		{"Finite, p = 0.5, σ = 1", kernel.Finite(0.5, 1), 401},
		{"Finite, p = 0.8, σ = 1", kernel.Finite(0.8, 1), 355},
		{"Finite, p = 1, σ = 1", kernel.Finite(1, 1), 311},
		{"Finite, p = 1, σ = 1.5", kernel.Finite(1, 1.5), 320},
		{"Finite, p = 1, σ = 2", kernel.Finite(1, 2), 326},
		{"Finite, p = 1, σ = 2.5", kernel.Finite(1, 2.5), 324},
	} {
		t, err := solveAll(with(k.function).Solve, problems...)
		if err != nil {
			return err
		}
		row(k.name, t, k.published)
	}
	return nil
}
