//go:build unix

// Package peer installs, starts and times the Python programs that the benchmarks
// compare with.
package peer

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Install returns a Python that has the requirements, from PyPI, in an environment
// of the given name in the user's cache folder.
func Install(ctx context.Context, name, requirements string) (python string, err error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "imrt-planner", name)
	python = filepath.Join(dir, "bin", "python")
	if err := Run(ctx, "python3", "-m", "venv", dir); err != nil {
		return "", err
	}
	return python, Run(ctx, python, append([]string{"-m", "pip", "install", "-q"}, strings.Fields(requirements)...)...)
}

// Command returns a command in which OpenBLAS is free to choose its best kernel.
func Command(ctx context.Context, program string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, program, args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	return command
}

// Run runs a Command, and shows its output only on failure.
func Run(ctx context.Context, program string, args ...string) error {
	if text, err := Command(ctx, program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, text[max(0, len(text)-4000):])
	}
	return nil
}

// Seconds is how long something took.
type Seconds struct{ Wall, CPU float64 }

// Stopwatch returns a function that tells this process's time since this call.
func Stopwatch() func() Seconds {
	cpu := func() float64 {
		var used unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used) // It cannot fail for the own process.
		return float64(used.Nano()) / 1e9
	}
	start, startCPU := time.Now(), cpu()
	return func() Seconds { return Seconds{time.Since(start).Seconds(), cpu() - startCPU} }
}
