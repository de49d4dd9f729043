package main

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"
)

// process prepares a run of the program in a process of its own, under a limit of the shell.
func process(t *testing.T, ulimit string, args ...string) (*exec.Cmd, *bytes.Buffer) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	c, stderr := exec.CommandContext(t.Context(), "sh", append([]string{"-c", "ulimit " + ulimit + ` && exec "$@"`, "sh", self}, args...)...), new(bytes.Buffer)
	c.Env, c.Stderr = append(os.Environ(), asProgram+"=1"), stderr
	return c, stderr
}

// folderContents returns the files below a folder, but for those that a save has yet to put in place.
func folderContents(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	err := filepath.WalkDir(dir, func(path string, e fs.DirEntry, err error) error {
		if err != nil || e.IsDir() || strings.Contains(path, ".imrt-partial") {
			return err
		}
		data, err := os.ReadFile(path)
		files[path] = string(data)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func partial(pattern string) []string {
	found, _ := filepath.Glob("plan-out/.imrt-partial-*" + pattern) // The pattern is valid.
	return found
}

func TestAFailedSaveLeavesTheEarlierPlanWhole(t *testing.T) {
	workFolder(t)
	command(t, 0, "plan", "three")
	earlier := folderContents(t, "plan-out")
	unchanged := func(t *testing.T) {
		if !maps.Equal(earlier, folderContents(t, "plan-out")) {
			t.Error("the earlier plan has changed")
		}
	}
	// interrupt sends a signal once the save has begun.
	interrupt := func(t *testing.T, signal os.Signal) (status int, stderr string) {
		c, messages := process(t, "-c 0", "plan", "small.yaml")
		if err := c.Start(); err != nil {
			t.Fatal(err)
		}
		for start := time.Now(); len(partial("/new")) == 0; time.Sleep(time.Millisecond) {
			if time.Since(start) > time.Minute {
				t.Fatal("the save never began")
			}
		}
		if err := c.Process.Signal(signal); err != nil || c.Wait() == nil {
			t.Fatalf("the program was not stopped: %v", err)
		}
		return c.ProcessState.ExitCode(), messages.String()
	}

	t.Run("a disk that fills", func(t *testing.T) {
		c, stderr := process(t, "-f 40", "plan", "three", "--tolerance", "1e-3")
		printed, _ := c.Output()
		if c.ProcessState.ExitCode() != 1 || !strings.Contains(stderr.String(), "cannot write plan-out/") || len(partial("")) > 0 {
			t.Errorf("%v, leaving %v: %s", c.ProcessState, partial(""), stderr)
		}
		if unchanged(t); !bytes.Contains(printed, []byte("Status: optimal")) {
			t.Errorf("the result was not printed: %s", printed)
		}
	})
	t.Run("a folder that cannot be written", func(t *testing.T) {
		if o := command(t, 1, "plan", "three", "--out", "plan-out/plan.json/below"); o.stdout != "" || !strings.Contains(o.stderr, "cannot write") {
			t.Errorf("it was not refused before the work: %s%s", o.stdout, o.stderr)
		}
		unchanged(t)
	})
	t.Run("Ctrl-C", func(t *testing.T) {
		if status, stderr := interrupt(t, os.Interrupt); status != 1 || !strings.HasSuffix(stderr, "imrt-planner: interrupted\n") || len(partial("")) > 0 {
			t.Errorf("status %d, leaving %v: %s", status, partial(""), stderr)
		}
		unchanged(t)
	})
	t.Run("kill -9", func(t *testing.T) {
		interrupt(t, os.Kill)
		unchanged(t)
		if command(t, 0, "plan", "three", "--tolerance", "1e-3"); !json.Valid([]byte(folderContents(t, "plan-out")["plan-out/plan.json"])) {
			t.Error("the next plan was not saved")
		}
	})
}

func TestLimitsHoldIn2GBOfAddresses(t *testing.T) {
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector needs more addresses than that")
	}
	workFolder(t)
	put(t, "fine.yaml", "grid: 0.5\nbeams: {count: 9}\n"+prescribe(coverTarget))
	put(t, "deep.yaml", "goals: "+strings.Repeat("[", 1<<20))
	put(t, "wide/case.json", `{"scenarios": [{"matrix": "m.npy"}], "structures": {"CTV": [0]}}`)
	put(t, "wide/m.npy", numpyFile("1, 60000", bytes.Repeat([]byte{1}, 60000)...))
	put(t, "lying/case.json", `{"scenarios": [{"matrix": "m.npy"}], "structures": {"CTV": [0]}}`)
	put(t, "lying/m.npy", numpyFile("100000000, 60000"))
	for line, want := range map[string]string{
		"plan phantom:pelvis -p fine.yaml": "would fit",
		"plan three -p deep.yaml":          "not valid YAML",
		"plan three -p /dev/zero":          "larger than the limit",
		"plan wide --suggest":              "use wider beamlets",
		"inspect lying":                    "cut short",
	} {
		c, stderr := process(t, "-v 2097152", strings.Fields(line)...)
		if _ = c.Run(); c.ProcessState.ExitCode() != 2 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: %v, want status 2 and %q: %.400s", line, c.ProcessState, want, stderr)
		}
	}
	if c, stderr := process(t, "-v 2097152", "plan", "small.yaml"); c.Run() != nil {
		t.Errorf("a small plan fails: %.400s", stderr)
	}
}
