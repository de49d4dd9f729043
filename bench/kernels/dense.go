//go:build unix

package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"time"

	"gonum.org/v1/gonum/blas"

	"github.com/imrt-planner/imrt-planner/bench/internal/peer"
	"github.com/imrt-planner/imrt-planner/linalg/kernel"
)

// routine is a job under its name in the BLAS or LAPACK.
type routine struct {
	name  string
	flops float64 // In units of n³.
	setUp func(ctx context.Context, name string, n int) (timed func() (peer.Seconds, error))
}

var (
	dsyrk    = routine{"dsyrk", 1, setUp[float64]}
	dpotrf   = routine{"dpotrf", 1.0 / 3, setUp[float64]}
	routines = []routine{{"dgemm", 2, setUp[float64]}, dsyrk, dpotrf, {"ssyrk", 1, setUp[float32]}, {"spotrf", 1.0 / 3, setUp[float32]}}
)

func setUp[F kernel.Float](ctx context.Context, name string, n int) func() (peer.Seconds, error) {
	a, c := kernel.New[F](n, n), kernel.New[F](n, n)
	for i := range a.Data {
		a.Data[i] = F(2*rand.Float64() - 1)
	}
	for i := range n {
		a.Row(i)[i] += F(n)
	}
	return func() (_ peer.Seconds, err error) {
		kernel.Copy(c, a)
		elapsed := peer.Stopwatch()
		switch name[1:] {
		case "gemm":
			kernel.Gemm(blas.Trans, blas.NoTrans, 1, a, a, 0, c)
		case "syrk":
			kernel.Syrk(blas.Trans, 1, a, 0, c)
		default:
			err = kernel.Cholesky(ctx, c)
		}
		return elapsed(), err
	}
}

// race returns the least times of a routine, ours and the peer's, on some threads.
func (b *bench) race(ctx context.Context, s *server, r routine, n, threads int) (ours, theirs peer.Seconds, err error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	timed := r.setUp(ctx, r.name, n)
	for range b.rounds {
		var t peer.Seconds
		if err := s.ask(map[string]any{"routine": r.name, "n": n, "threads": threads}, &t); err != nil {
			return ours, theirs, err
		}
		theirs = least(theirs, t)
		if threads > 1 {
			time.Sleep(200 * time.Millisecond) // OpenBLAS's threads spin for a while.
		}
		for range 2 {
			if t, err = timed(); err != nil {
				return ours, theirs, err
			}
			ours = least(ours, t)
		}
	}
	return ours, theirs, nil
}

func (r routine) gflops(n int, seconds float64) float64 {
	return r.flops * math.Pow(float64(n), 3) / seconds / 1e9
}

// dense compares each set of assembly kernels with OpenBLAS on the same instructions.
func (b *bench) dense(ctx context.Context) error {
	defer func(name string) { _ = kernel.UseInstructionSet(name) }(kernel.InstructionSet())
	fmt.Println("| Kernels | Peer | Routine | Order | GFLOP/s, one thread | Peer's | Share |\n|---|---|---|---:|---:|---:|---:|")
	for rank, set := range kernel.InstructionSets() {
		var environment []string
		if rank > 0 && set == "plain" {
			break
		} else if rank > 0 {
			environment = []string{"OPENBLAS_CORETYPE=Haswell"}
		}
		if err := kernel.UseInstructionSet(set); err != nil {
			return err
		}
		if err := b.with(ctx, func(s *server) error { return b.denseRows(ctx, s) }, environment...); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) denseRows(ctx context.Context, s *server) error {
	for _, r := range routines {
		for _, n := range b.orders {
			ours, theirs, err := b.race(ctx, s, r, n, 1)
			if err != nil {
				return err
			}
			fmt.Printf("| %s | %s | %s | %d | %.0f | %.0f | %.0f%% |\n", kernel.InstructionSet(), s.library, r.name, n,
				r.gflops(n, ours.CPU), r.gflops(n, theirs.CPU), 100*theirs.CPU/ours.CPU)
		}
	}
	return nil
}

// threads compares what a second thread gains, by the clock on the wall.
func (b *bench) threads(ctx context.Context) error {
	fmt.Println("| Routine | Order | GFLOP/s, two threads | Peer's | Gain over one thread | Peer's |\n|---|---:|---:|---:|---:|---:|")
	return b.with(ctx, func(s *server) error {
		for _, r := range []routine{dsyrk, dpotrf} {
			for _, n := range b.orders {
				var ours, theirs [2]peer.Seconds
				for k := range ours {
					var err error
					if ours[k], theirs[k], err = b.race(ctx, s, r, n, k+1); err != nil {
						return err
					}
				}
				fmt.Printf("| %s | %d | %.0f | %.0f | %.2f | %.2f |\n", r.name, n, r.gflops(n, ours[1].Wall), r.gflops(n, theirs[1].Wall),
					ours[0].Wall/ours[1].Wall, theirs[0].Wall/theirs[1].Wall)
			}
		}
		return nil
	})
}
