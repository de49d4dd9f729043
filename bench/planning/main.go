//go:build unix

// Planning times whole plans against general solvers, and prints Markdown tables.
//
//	go run ./bench/planning [-only SECTION,...] [-limit 5m] [-patient CASE,PRESCRIPTION] [MATRIX-CASE...]
//
// It plans the matrix cases that it is given, and one that it makes from the pelvis
// phantom. The peers are installed from PyPI; CVXOPT also needs the system's
// threaded OpenBLAS (Debian's libopenblas0-pthread) to use every core. Run it in the clone, on idle cores.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/imrt-planner/imrt-planner/bench/internal/peer"
)

// bench is what the sections share.
type bench struct {
	folder, program, python string
	cases                   []string
	patient, solvers        string
	limit                   time.Duration
}

func main() {
	var b bench
	only := flag.String("only", "peers,replan,scaling,patient,iteration", "the sections to run")
	flag.DurationVar(&b.limit, "limit", 5*time.Minute, "the time that a peer gets for one problem")
	flag.StringVar(&b.solvers, "peers", "CVXOPT,ECOS,Clarabel,SCS", "the peers to run")
	flag.StringVar(&b.patient, "patient", "", "a DICOM case and its prescription, with a comma between them")
	flag.StringVar(&b.python, "python", "", "a Python that has bench/planning/requirements.txt installed")
	flag.Parse()
	b.cases = flag.Args()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := b.run(ctx, strings.Split(*only, ",")); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(ctx context.Context, only []string) (err error) {
	if b.folder, err = os.MkdirTemp("", "planning"); err != nil {
		return err
	}
	defer os.RemoveAll(b.folder)
	b.program = filepath.Join(b.folder, "imrt-planner")
	if err := peer.Run(ctx, "go", "build", "-o", b.program, "./cmd/imrt-planner"); err != nil {
		return err
	}
	if err := b.addOwnCase(ctx); err != nil {
		return err
	}
	fmt.Printf("Threads: %d\n", runtime.GOMAXPROCS(0))
	for _, section := range []struct {
		name string
		run  func(context.Context) error
	}{
		// A child's peak memory counts its parent's, so what plans in this process comes last.
		{"patient", b.planPatient}, {"scaling", b.scaling}, {"peers", b.peers}, {"replan", b.replan}, {"iteration", iteration},
	} {
		if slices.Contains(only, section.name) {
			if err := section.run(ctx); err != nil {
				return fmt.Errorf("%s: %w", section.name, err)
			}
		}
	}
	return nil
}

// addOwnCase writes the pelvis as matrices of a size that general solvers can take.
func (b *bench) addOwnCase(ctx context.Context) error {
	goals, err := b.write("pelvis.yaml", `
fractions: 39
beams: {count: 7}
grid: 6
sparing: 0
smoothing: 0
goals:
  - {structure: CTV, goal: Dmin >= 76 Gy, weight: 10}
  - {structure: CTV, goal: Dmax <= 78 Gy, weight: 5}
  - {structure: Rectum, goal: Dmax <= 30 Gy, weight: 2}
  - {structure: Bladder, goal: Dmax <= 30 Gy, weight: 2}
  - {structure: Femur_Head_L, goal: Dmax <= 5 Gy, weight: 0.5}
  - {structure: Femur_Head_R, goal: Dmax <= 5 Gy, weight: 0.5}`)
	if err != nil {
		return err
	}
	b.cases = append(b.cases, filepath.Join(b.folder, "pelvis"))
	return peer.Run(ctx, b.program, "dose", "phantom:pelvis", "--prescription", goals, "--out", b.cases[len(b.cases)-1])
}

func (b *bench) write(name, text string) (path string, err error) {
	path = filepath.Join(b.folder, name)
	return path, os.WriteFile(path, []byte(text), 0o600)
}

// header starts a table whose first column is text.
func header(columns ...string) {
	fmt.Printf("\n| %s |\n|---|%s\n", strings.Join(columns, " | "), strings.Repeat("---:|", len(columns)-1))
}
