package delivery

import (
	"math"
	"slices"
)

// levels is a fluence map in whole steps. Each row lies along the leaves' travel.
type levels [][]int

// complexity returns the least beam-on time in which one leaf pair can deliver a
// row: the sum of its rises.
func complexity(row []int) (time int) {
	previous := 0
	for _, level := range row {
		time += max(0, level-previous)
		previous = level
	}
	return time
}

// complexity returns the least beam-on time of the whole map.
func (m levels) complexity() (time int) {
	for _, row := range m {
		time = max(time, complexity(row))
	}
	return time
}

func (m levels) clone() levels {
	rows := make(levels, len(m))
	for i, row := range m {
		rows[i] = slices.Clone(row)
	}
	return rows
}

// opening is the cells from lo up to, but not including, hi.
type opening struct{ lo, hi int }

// extent returns the cells from a row's first level above zero to its last.
func extent(row []int) opening {
	o := opening{0, len(row)}
	for o.hi > 0 && row[o.hi-1] == 0 {
		o.hi--
	}
	for o.lo < o.hi && row[o.lo] == 0 {
		o.lo++
	}
	return o
}

// bounds returns the columns and the rows of the smallest rectangle that holds all levels above zero.
func (m levels) bounds() (columns, rows opening) {
	columns, rows = opening{math.MaxInt, 0}, opening{math.MaxInt, 0}
	for j, row := range m {
		if o := extent(row); o.lo < o.hi {
			columns = opening{min(columns.lo, o.lo), max(columns.hi, o.hi)}
			rows = opening{min(rows.lo, j), j + 1}
		}
	}
	return columns, rows
}

// discretise finds for how many steps each cell must be open to get its fluence,
// and the monitor units of a step. The highest cell gets count steps.
//
// Closed leaves leak for as long as the beam is on, so that much less is asked of
// the openings. The beam-on time, given by duration, depends on them in turn, but
// only weakly: a few rounds settle both.
func discretise(mu [][]float64, count int, transmission float64, duration func(m levels, stepMU float64) int) (m levels, stepMU float64) {
	peak := 0.0
	for _, row := range mu {
		peak = max(peak, slices.Max(row))
		m = append(m, make([]int, len(row)))
	}
	leak := 0.0
	for range 4 {
		stepMU = (peak - leak) / (1 - transmission) / float64(count)
		for j, row := range mu {
			for i, value := range row {
				m[j][i] = int(math.Round(max(0, value-leak) / (1 - transmission) / stepMU))
			}
		}
		leak = min(peak/2, transmission*stepMU*float64(duration(m, stepMU)))
	}
	return m, stepMU
}
