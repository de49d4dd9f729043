//go:build !noasm

package pencil

import "golang.org/x/sys/cpu"

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// The slice expressions below are the kernels' bounds checks.

func (l *line) interpolate(dst, values []float32) {
	if !useAVX2 || len(dst) == 0 {
		l.interpolatePlain(dst, values)
		return
	}
	n := (len(dst) + lanes - 1) / lanes * lanes
	interpolateAVX2(l, dst[:n], values[:l.reach()])
}

func (l *line) deposit(gy []float32, depths []uint16, plane []terms, table *depthTable) {
	if !useAVX2 || len(gy) == 0 {
		l.depositPlain(gy, depths, plane, table)
		return
	}
	n := (len(gy) + lanes - 1) / lanes * lanes
	depositAVX2(l, gy[:n], depths[:n], plane[:l.reach()], table)
}

//go:noescape
func interpolateAVX2(l *line, dst, values []float32)

//go:noescape
func depositAVX2(l *line, gy []float32, depths []uint16, plane []terms, table *depthTable)
