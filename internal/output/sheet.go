package output

import (
	"encoding/csv"
	"io"
	"strconv"
)

// Sheet writes CSV. It keeps users' text from becoming a formula, and numbers short.
type Sheet struct{ w *csv.Writer }

// NewSheet starts a sheet with its headings.
func NewSheet(w io.Writer, headings ...any) Sheet {
	s := Sheet{csv.NewWriter(w)}
	s.Row(headings...)
	return s
}

// Row writes text, numbers and booleans. Any other value leaves its cell empty.
func (s Sheet) Row(values ...any) {
	cells := make([]string, len(values))
	for i, value := range values {
		switch v := value.(type) {
		case string:
			cells[i] = Cell(v)
		case float64:
			cells[i] = strconv.FormatFloat(v, 'g', 7, 64)
		case *float64:
			if v != nil {
				cells[i] = strconv.FormatFloat(*v, 'g', 7, 64)
			}
		case int:
			cells[i] = strconv.Itoa(v)
		case bool:
			cells[i] = strconv.FormatBool(v)
		}
	}
	_ = s.w.Write(cells) // The writer keeps its first error for Close.
}

// Close ends the sheet, and returns the first error in writing it.
func (s Sheet) Close() error {
	s.w.Flush()
	return s.w.Error()
}
