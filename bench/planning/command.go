//go:build unix

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// outcome is one program's figures for one problem. peer.py writes the same.
type outcome struct {
	Objective  float64
	Iterations int
	Wall       float64
	Note       string
	PeakMB     float64
}

func peakMB(state *os.ProcessState) float64 {
	peak := float64(state.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "darwin" {
		return peak / 1e6
	}
	return peak * 1024 / 1e6
}

// plan times the whole command, from the case's files to the plan's. Any status but optimal is an error.
func (b *bench) plan(ctx context.Context, args ...string) (o outcome, err error) {
	command := exec.CommandContext(ctx, b.program, append([]string{"plan", "--json", "--out", filepath.Join(b.folder, "plan")}, args...)...)
	start := time.Now()
	text, err := command.Output()
	if err != nil {
		return o, fmt.Errorf("plan %s: %w", args[0], err)
	}
	o.Wall, o.PeakMB = time.Since(start).Seconds(), peakMB(command.ProcessState)
	return o, json.Unmarshal(text, &o)
}

// scaling plans the pelvis with ten times the voxels, and with twice the scenarios.
func (b *bench) scaling(ctx context.Context) error {
	header("Pelvis", "Iterations", "Seconds", "MB", "Time ratio", "Memory ratio")
	var base outcome
	for i, size := range []struct {
		gridMM    float64
		scenarios int
	}{{5, 7}, {2.32, 7}, {5, 14}} {
		var scenarios []string
		for k := range size.scenarios {
			var shift [3]float64
			if k > 0 {
				shift[k%3] = []float64{3, -3, 1.5, -1.5, 4}[(k-1)/3]
			}
			scenarios = append(scenarios, fmt.Sprintf("{shift: [%g, %g, %g], probability: %.12f}", shift[0], shift[1], shift[2], 1/float64(size.scenarios)))
		}
		goals, err := b.write("scaled.yaml", fmt.Sprintf(`
fractions: 39
grid: %g
uncertainty: {scenarios: [%s]}
goals:
  - {structure: CTV, goal: Dmin >= 74 Gy, weight: 10}
  - {structure: CTV, goal: Dmax <= 83 Gy, weight: 5}
  - {structure: Rectum, goal: gEUD(8) <= 45 Gy}
  - {structure: Bladder, goal: gEUD(4) <= 26 Gy}`, size.gridMM, strings.Join(scenarios, ", ")))
		if err != nil {
			return err
		}
		o, err := b.plan(ctx, "phantom:pelvis", "--prescription", goals)
		if err != nil {
			return err
		}
		if i == 0 {
			base = o
		}
		fmt.Printf("| %g mm grid, %d scenarios | %d | %.1f | %.0f | %.1f | %.1f |\n",
			size.gridMM, size.scenarios, o.Iterations, o.Wall, o.PeakMB, o.Wall/base.Wall, o.PeakMB/base.PeakMB)
	}
	return nil
}

// planPatient times whole plans from an anatomy: the demonstration, and the patient if there is one.
func (b *bench) planPatient(ctx context.Context) error {
	header("From the anatomy to the plan's files", "Iterations", "Seconds", "MB")
	lines := [][]string{{"phantom:pelvis"}}
	if path, goals, ok := strings.Cut(b.patient, ","); ok {
		lines = append(lines, []string{path, "--prescription", goals})
	}
	for _, line := range lines {
		o, err := b.plan(ctx, line...)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %d | %.1f | %.0f |\n", filepath.Base(line[0]), o.Iterations, o.Wall, o.PeakMB)
	}
	return nil
}
