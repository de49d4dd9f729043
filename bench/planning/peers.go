//go:build unix

package main

import (
	"bufio"
	"cmp"
	"context"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/imrt-planner/imrt-planner/bench/internal/peer"
	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/planner"
)

var (
	//go:embed peer.py
	script string
	//go:embed requirements.txt
	requirements string
)

// A case that takes us this many times the memory of the first is beyond the peers.
const beyondPeers = 3

// peers plans each matrix case, and hands the same model to every peer that has its cones.
func (b *bench) peers(ctx context.Context) (err error) {
	if b.python == "" {
		if b.python, err = peer.Install(ctx, "planning", requirements); err != nil {
			return err
		}
	}
	ours := make([]outcome, len(b.cases))
	for i, path := range b.cases {
		if ours[i], err = b.plan(ctx, path); err != nil {
			return err
		}
	}
	header("Case and solver", "Objective", "Iterations", "Seconds", "MB", "Time ratio")
	for i, path := range b.cases {
		row := func(solver string, o outcome) {
			fmt.Printf("| %s: %s | %.6f | %d | %.1f | %.0f | %.1f |\n",
				filepath.Base(path), solver, o.Objective, o.Iterations, o.Wall, o.PeakMB, o.Wall/ours[i].Wall)
		}
		if row("**imrt-planner**", ours[i]); ours[i].PeakMB > beyondPeers*ours[0].PeakMB {
			continue
		}
		solvers, err := b.saveModel(ctx, path)
		if err != nil {
			return err
		}
		for _, solver := range solvers {
			o, finished, err := b.runPeer(ctx, solver)
			switch {
			case err != nil:
				return err
			case !finished:
				fmt.Printf("| %s: %s | | | over %.0f | | over %.0f |\n", filepath.Base(path), solver, b.limit.Seconds(), b.limit.Seconds()/ours[i].Wall)
			case math.Abs(o.Objective-ours[i].Objective) > 1e-5*max(1, ours[i].Objective):
				row(solver+" (misses the optimum)", o)
			case o.Note != "":
				row(solver+" ("+o.Note+")", o)
			default:
				row(solver, o)
			}
		}
	}
	return nil
}

// saveModel writes a case's conic model for peer.py, and returns the peers that can take it.
func (b *bench) saveModel(ctx context.Context, path string) (solvers []string, err error) {
	defer debug.FreeOSMemory()
	c, err := planner.Load(ctx, path, planner.LoadOptions{})
	if err != nil {
		return nil, err
	}
	p := planner.New(c)
	if _, err := p.Plan(ctx, nil, planner.Options{}); err != nil {
		return nil, err
	}
	model := p.Model()
	hasPower := slices.ContainsFunc(model.Cones, func(b cone.Batch) bool { return b.Kind == cone.KindPower })
	solvers = slices.DeleteFunc(strings.Split(b.solvers, ","), func(name string) bool { return hasPower && (name == "CVXOPT" || name == "ECOS") })
	var cones [][]any
	for _, batch := range model.Cones {
		cones = append(cones, []any{batch.Kind.String(), batch.Len(), batch.Count, batch.Alpha})
	}
	text, err := json.Marshal(map[string]any{"C": model.C, "H": model.H, "Cones": cones})
	return solvers, cmp.Or(err, os.WriteFile(filepath.Join(b.folder, "problem.json"), text, 0o600),
		os.WriteFile(filepath.Join(b.folder, "entries"), pack(model.G), 0o600))
}

func pack(entries []conic.Entry) []byte {
	data := make([]byte, 0, 16*len(entries))
	for _, e := range entries {
		data = binary.LittleEndian.AppendUint32(data, uint32(e.Row))
		data = binary.LittleEndian.AppendUint32(data, uint32(e.Col))
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(e.Value))
	}
	return data
}

// runPeer solves the saved model. The limit runs from when the peer has its data.
func (b *bench) runPeer(ctx context.Context, solver string) (o outcome, finished bool, err error) {
	limited, stop := context.WithCancel(ctx)
	defer stop()
	command := peer.Command(limited, b.python, "-c", script, solver, b.folder)
	command.Stderr = os.Stderr
	out, err := command.StdoutPipe()
	if err = cmp.Or(err, command.Start()); err != nil {
		return o, false, err
	}
	lines := bufio.NewScanner(out)
	lines.Scan()
	defer time.AfterFunc(b.limit, stop).Stop()
	for lines.Scan() {
		finished = json.Unmarshal(lines.Bytes(), &o) == nil
	}
	if err := command.Wait(); limited.Err() == nil && err != nil {
		return o, false, fmt.Errorf("%s: %w", solver, err)
	}
	return o, finished, ctx.Err()
}
