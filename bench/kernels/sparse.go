//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/imrt-planner/imrt-planner/bench/internal/peer"
	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/format"
	"github.com/imrt-planner/imrt-planner/internal/collection"
	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

// sparse compares factorisations of [I Gᵀ; G −I], with the pattern of each problem's G.
func (b *bench) sparse(ctx context.Context) error {
	if b.data == "" {
		return errors.New("the sparse table needs -data")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	fmt.Println("| Problems | Analyse and factor: times as fast as QDLDL (least, most) | Factor again | Solve |\n|---|---:|---:|---:|")
	return b.with(ctx, func(s *server) error {
		for _, set := range []string{"netlib", "cbf"} {
			problems, err := collection.Load(b.data, set+"/*")
			if err != nil {
				return err
			}
			var gains [3][]float64
			for _, problem := range problems {
				p, err := format.Read(problem.Path)
				if err != nil {
					return err
				}
				ours, theirs, err := b.raceSparse(ctx, s, p)
				if err != nil {
					return fmt.Errorf("%s: %w", problem.Name, err)
				}
				for job := range gains {
					gains[job] = append(gains[job], theirs[job].CPU/ours[job].CPU)
				}
			}
			fmt.Printf("| %d of %s | %s | %s | %s |\n", len(problems), set, summary(gains[0]), summary(gains[1]), summary(gains[2]))
		}
		return nil
	})
}

// summary gives the geometric mean and the range.
func summary(ratios []float64) string {
	sum := 0.0
	for _, ratio := range ratios {
		sum += math.Log(ratio)
	}
	return fmt.Sprintf("%.1f (%.1f, %.1f)", math.Exp(sum/float64(len(ratios))), slices.Min(ratios), slices.Max(ratios))
}

func saddle(p *conic.Problem) (upper *sparse.CSC[float64], signs []int8) {
	signs = slices.Concat(slices.Repeat([]int8{1}, len(p.C)), slices.Repeat([]int8{-1}, len(p.H)))
	var is, js []int
	var vs []float64
	for i, sign := range signs {
		is, js, vs = append(is, i), append(js, i), append(vs, float64(sign))
	}
	for _, e := range p.G {
		is, js, vs = append(is, e.Col), append(js, len(p.C)+e.Row), append(vs, math.Tanh(e.Value))
	}
	return sparse.FromTriplets(len(signs), len(signs), is, js, vs), signs
}

func (b *bench) raceSparse(ctx context.Context, s *server, p *conic.Problem) (ours, theirs [3]peer.Seconds, err error) {
	upper, signs := saddle(p)
	if err := s.ask(map[string]any{"matrix": upper, "runs": b.rounds}, &theirs); err != nil {
		return ours, theirs, err
	}
	var f *sparse.LDL
	x := make([]float64, len(signs))
	jobs := [...]func() error{
		func() error {
			f = sparse.NewLDL(upper, nil)
			f.Signs = signs
			return f.Factor(ctx, upper.Values)
		},
		func() error { return f.Factor(ctx, upper.Values) },
		func() error {
			for i := range x {
				x[i] = 1
			}
			f.Solve(x)
			return nil
		},
	}
	for k, job := range jobs {
		for range b.rounds {
			elapsed := peer.Stopwatch()
			if err := job(); err != nil {
				return ours, theirs, err
			}
			ours[k] = least(ours[k], elapsed())
		}
	}
	residual := slices.Repeat([]float64{1}, len(x))
	if sparse.AddMulSymmetric(residual, -1, upper, x); !(max(slices.Max(residual), -slices.Min(residual)) < 1e-7) {
		err = errors.New("the solution is wrong")
	}
	return ours, theirs, err
}
