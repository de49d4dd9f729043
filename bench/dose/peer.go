//go:build unix

package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

var (
	//go:embed peer.py
	peerScript []byte
	//go:embed requirements.txt
	requirements string
)

// installPeer returns a Python that has pyRadPlan, which pins libraries that other peers want newer.
func installPeer(ctx context.Context) (python string, err error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "imrt-planner", "pyradplan")
	python = filepath.Join(dir, "bin", "python")
	if err := execute(ctx, "python3", "-m", "venv", dir); err != nil {
		return "", err
	}
	return python, execute(ctx, python, append([]string{"-m", "pip", "install", "-q"}, strings.Fields(requirements)...)...)
}

// execute runs a program, and lets OpenBLAS choose its best kernel. It shows the output only on failure.
func execute(ctx context.Context, program string, args ...string) error {
	command := exec.CommandContext(ctx, program, args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	if text, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, text[max(0, len(text)-4000):])
	}
	return nil
}

// peerGoal is a point of a histogram, the one kind of goal that both programs have.
type peerGoal struct {
	Structure           string
	AtLeast             bool
	Gy, Percent, Weight float64
}

// runPeer hands pyRadPlan the phantom as DICOM files, with the same beams, grid and goals.
func runPeer(ctx context.Context, python string, s *planner.Setup, optimise bool) (r result, err error) {
	rx := s.Prescription
	var goals []peerGoal
	for _, goal := range rx.Goals {
		if g := goal.DosePoint(); g.Metric.Kind == prescription.DoseAtVolume && g.Metric.Volume == prescription.Percent {
			goals = append(goals, peerGoal{g.Structure, g.Side == prescription.AtLeast, g.Limit, g.Metric.Parameter, g.Weight})
		} else if optimise {
			return r, fmt.Errorf("pyRadPlan has no goal like %s: use -quick for this phantom", goal)
		}
	}
	setup, err := json.Marshal(map[string]any{
		"Gantry": rx.Beams.Gantry, "BeamletMM": rx.Beams.BeamletMM, "IsocentreMM": rx.Beams.IsocenterMM, "GridMM": rx.GridMM,
		"Body": s.Case.Anatomy.Body.Name, "Goals": goals, "Optimise": optimise,
	})
	if err != nil {
		return r, err
	}
	dir, err := os.MkdirTemp("", "imrt-bench-")
	if err != nil {
		return r, err
	}
	defer os.RemoveAll(dir)
	in := func(name string) string { return filepath.Join(dir, name) }
	err = errors.Join(
		dicom.Export{Case: s.Case.Anatomy, Structures: s.Structures}.Save(ctx, in("dicom")),
		os.WriteFile(in("peer.py"), peerScript, 0o666), os.WriteFile(in("setup.json"), setup, 0o666))
	if err != nil {
		return r, err
	}
	if err := execute(ctx, python, in("peer.py"), in("dicom"), in("setup.json"), in("result.json")); err != nil {
		return r, err
	}
	data, err := os.ReadFile(in("result.json"))
	if err != nil {
		return r, err
	}
	return r, json.Unmarshal(data, &r)
}
