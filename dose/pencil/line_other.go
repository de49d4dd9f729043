//go:build !amd64 || noasm

package pencil

func (l *line) interpolate(dst, values []float32) { l.interpolatePlain(dst, values) }

func (l *line) deposit(gy []float32, depths []uint16, plane []terms, table *depthTable) {
	l.depositPlain(gy, depths, plane, table)
}
