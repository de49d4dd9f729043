//go:build unix

package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"github.com/imrt-planner/imrt-planner/bench/internal/peer"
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

// peerGoal is a point of a histogram, the one kind of goal that both programs have.
type peerGoal struct {
	Structure           string
	AtLeast             bool
	Gy, Percent, Weight float64
}

// peerLacks reports whether a goal is no peerGoal.
func peerLacks(g prescription.Goal) bool {
	m := g.DosePoint().Metric
	return m.Kind != prescription.DoseAtVolume || m.Volume != prescription.Percent
}

// runPeer hands pyRadPlan the phantom as DICOM files, with the same beams, grid and goals.
func runPeer(ctx context.Context, python string, s *planner.Setup, optimise bool) (r result, err error) {
	rx := s.Prescription
	var goals []peerGoal
	for _, goal := range rx.Goals {
		g := goal.DosePoint()
		goals = append(goals, peerGoal{g.Structure, g.Side == prescription.AtLeast, g.Limit, g.Metric.Parameter, g.Weight})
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
	if err := peer.Run(ctx, python, in("peer.py"), in("dicom"), in("setup.json"), in("result.json")); err != nil {
		return r, err
	}
	data, err := os.ReadFile(in("result.json"))
	if err != nil {
		return r, err
	}
	return r, json.Unmarshal(data, &r)
}
