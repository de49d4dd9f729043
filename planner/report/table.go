package report

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/imrt-planner/imrt-planner/internal/output"
)

// Table is text in columns, for a terminal or a page.
type Table struct {
	Columns []Column
}

// Column is a heading and the cells below it.
type Column struct {
	Heading string
	Right   bool // Aligns it to the right, as numbers are.
	Cells   []string
}

// NewTable returns a table without rows. A heading that ends in ">" aligns its column to the right.
func NewTable(headings ...string) *Table {
	t := new(Table)
	for _, h := range headings {
		heading, right := strings.CutSuffix(h, ">")
		t.Columns = append(t.Columns, Column{Heading: heading, Right: right})
	}
	return t
}

// Add appends a row, with one cell for each column.
func (t *Table) Add(cells ...string) {
	for i := range t.Columns {
		t.Columns[i].Cells = append(t.Columns[i].Cells, output.Printable(cells[i]))
	}
}

// filled returns the columns that have something in a cell.
func (t *Table) filled() []Column {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(c Column) bool { return strings.Join(c.Cells, "") == "" })
}

// String returns the table for a terminal, without the columns that are empty.
func (t *Table) String() string {
	columns := t.filled()
	if len(columns) == 0 {
		return ""
	}
	lines := make([]string, len(columns[0].Cells)+1)
	for _, c := range columns {
		cells, width := append([]string{output.Printable(c.Heading)}, c.Cells...), 0
		for _, cell := range cells {
			width = max(width, uniseg.StringWidth(cell))
		}
		for i, cell := range cells {
			if padding := strings.Repeat(" ", width-uniseg.StringWidth(cell)); c.Right {
				lines[i] += padding + cell + "  "
			} else {
				lines[i] += cell + padding + "  "
			}
		}
	}
	for i := range lines {
		lines[i] = strings.TrimRight(lines[i], " ") + "\n"
	}
	return strings.Join(lines, "")
}
