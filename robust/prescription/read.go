package prescription

import (
	"bytes"
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/imrt-planner/imrt-planner/internal/input"
)

// Read reads a prescription from a YAML, JSON or CSV file.
func Read(path string) (*Prescription, error) {
	data, err := input.ReadFile(path, input.MaxDocumentBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads a prescription from the contents of a YAML, JSON or CSV file, whose
// name serves for messages and as a hint of the format.
func Parse(file string, data []byte) (*Prescription, error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return nil, input.Errorf(file, "", "this is a workbook or an archive: save the goals as CSV")
	}
	text, err := input.Text(file, data)
	if err != nil {
		return nil, err
	}
	extension := strings.ToLower(filepath.Ext(file))
	if extension == ".csv" || extension == ".tsv" {
		return parseCSV(file, text)
	}
	doc, err := input.ParseDocument(file, data)
	if !doc.IsMap() && findHeader(text) != nil {
		return parseCSV(file, text)
	}
	if err != nil {
		return nil, err
	}
	p := &Prescription{File: file}
	if err := p.decode(doc); err != nil {
		return nil, err
	}
	return p, nil
}

// document is a prescription as it is written. Its goals wait for its targets.
type document struct {
	Structures []writtenDerived `json:"structures"`
	Goals      []writtenGoal    `json:"goals"`
	Prescription
}

func (p *Prescription) decode(doc input.Value) error {
	// A later format may have keys that are unknown here, so its number is checked first.
	d := document{Prescription: Prescription{Format: Format, File: p.File}}
	if err := doc.Key("format").Decode(&d.Format); err == nil && d.Format != Format {
		return d.validate(doc)
	}
	if err := doc.Decode(&d); err != nil {
		return err
	}
	*p = d.Prescription
	if i, err := input.Match("technique", string(p.Delivery.Technique), techniques); err == nil {
		p.Delivery.Technique = Technique(techniques[i])
	}
	structures, goals := doc.Key("structures"), doc.Key("goals")
	for i, written := range d.Structures {
		derived := written.derived()
		derived.Line = structures.Index(i).Line()
		p.Structures = append(p.Structures, derived)
	}
	if err := cmp.Or(checkCount(goals, len(d.Goals), maxGoals), checkCount(doc.Key("targets"), len(d.Targets), maxGoals)); err != nil {
		return err
	}
	for i, written := range d.Goals {
		g, err := written.goal(p.Targets)
		if err != nil {
			return goals.Index(i).Errorf("%w", err)
		}
		g.Line = goals.Index(i).Line()
		p.Goals = append(p.Goals, g)
	}
	return p.validate(doc)
}

// prescribedDose returns what 100% means for a structure: its own dose, or the
// one that all targets share. It is 0 if there is no such dose.
func prescribedDose(targets map[string]float64, structure string) float64 {
	if doses := slices.Compact(slices.Sorted(maps.Values(targets))); len(doses) == 1 {
		return doses[0]
	}
	names := slices.Sorted(maps.Keys(targets))
	if i, err := input.Match("target", structure, names); err == nil {
		return targets[names[i]]
	}
	return 0
}
