//go:build unix

// Reading measures how the CPU time and memory of reading grow with the size of the input.
//
//	go run ./bench/reading
package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing/fstest"

	"github.com/imrt-planner/imrt-planner/dose"
	"github.com/imrt-planner/imrt-planner/dose/matrad"
	"github.com/imrt-planner/imrt-planner/dose/matrixcase"
	"github.com/imrt-planner/imrt-planner/dose/openkbp"
	"github.com/imrt-planner/imrt-planner/internal/mattest"
	"github.com/imrt-planner/imrt-planner/internal/toy"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
)

var ctx = context.Background()

// input makes a file of some size in memory, and returns what reads it.
type input func(size int) (read func() error)

func main() {
	runtime.GOMAXPROCS(1)
	fmt.Println("| Input | Usual size | CPU time | Allocated | CPU time at 10 times the size | Allocated |\n|---|---|---:|---:|---:|---:|")
	for _, c := range []struct {
		name, unit string
		size       int
		input      input
	}{
		{"Prescription, YAML", "goals", 50, goals("p.yaml", "goals:\n", " - {structure: Cord, goal: Dmax <= 45 Gy, weight: 2}\n")},
		{"Prescription, CSV", "goals", 50, goals("p.csv", "structure,goal,weight\n", "Cord,Dmax <= 45 Gy,2\n")},
		{"Matrix case", "rows of 200 entries", 10000, matrices},
		{"matRad file", "slices of 160 × 160", 50, workspace},
		{"OpenKBP patient", "voxels", 70000, patient},
	} {
		ms, megabytes := measure(c.input(c.size))
		tenfoldMS, tenfoldMegabytes := measure(c.input(10 * c.size))
		fmt.Printf("| %s | %d %s | %.1f ms | %.1f MB | × %.1f | × %.1f |\n", c.name, c.size, c.unit, ms, megabytes, tenfoldMS/ms, tenfoldMegabytes/megabytes)
	}
}

// measure returns the best of several runs.
func measure(read func() error) (ms, megabytes float64) {
	ms = math.Inf(1)
	for range 7 {
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		start := cpuMS()
		if err := read(); err != nil {
			log.Fatal(err)
		}
		ms = min(ms, cpuMS()-start)
		runtime.ReadMemStats(&after)
		megabytes = float64(after.TotalAlloc-before.TotalAlloc) / 1e6
	}
	return ms, megabytes
}

func cpuMS() float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		log.Fatal(err)
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e6
}

func goals(file, header, line string) input {
	return func(size int) func() error {
		text := []byte(header + strings.Repeat(line, size))
		return func() error { _, err := prescription.Parse(file, text); return err }
	}
}

func matrices(rows int) func() error {
	c := matrixcase.Case{
		Influence:  &toy.Influence{Rows: [][][]float32{slices.Repeat([][]float32{slices.Repeat([]float32{0.1}, 200)}, rows)}, Probabilities: []float64{1}},
		Structures: []matrixcase.Structure{{Name: "CTV", Mask: dose.NewMask([]int32{0}, []float64{1}, nil)}},
		VolumesCC:  slices.Repeat([]float64{0.027}, rows), VoxelsMM: make([][3]float64, rows),
	}
	folder := fstest.MapFS{}
	for _, f := range c.Files(nil) {
		var b bytes.Buffer
		if err := f.Write(ctx, &b); err != nil {
			log.Fatal(err)
		}
		folder[f.Name] = &fstest.MapFile{Data: b.Bytes()}
	}
	return func() error { _, err := matrixcase.Read(ctx, "case", folder); return err }
}

func workspace(depth int) func() error {
	cube, body := make([]float64, 160*160*depth), make([]float64, 160*160*depth/4)
	for i := range body {
		body[i] = float64(i + 1)
	}
	file := mattest.Writer{Compressed: true}.File(mattest.Struct{
		"ct":  mattest.Struct{"cubeHU": mattest.Array{Dims: []int32{160, 160, int32(depth)}, Values: cube}, "resolution": mattest.Struct{"x": 3.0, "y": 3.0, "z": 3.0}},
		"cst": mattest.Cell(0.0, "Body", "OAR", body),
	})
	return func() error { _, err := matrad.Read(ctx, "case.mat", bytes.NewReader(file)); return err }
}

func patient(voxels int) func() error {
	var values, mask []byte
	for i := range voxels {
		values, mask = fmt.Appendf(values, "%d,1024.0\n", i), fmt.Appendf(mask, "%d,\n", i)
	}
	folder := fstest.MapFS{openkbp.Marker: {Data: []byte("4\n4\n2.5\n")}, "ct.csv": {Data: values}, "dose.csv": {Data: values}, "possible_dose_mask.csv": {Data: mask}}
	return func() error { _, err := openkbp.Read(ctx, "patient", folder); return err }
}
