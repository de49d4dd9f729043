package prescription

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/imrt-planner/imrt-planner/internal/input"
)

// writtenGoal is a goal as a file holds it.
type writtenGoal struct {
	Structure  string   `json:"structure"`
	Goal       string   `json:"goal"`
	Weight     *float64 `json:"weight"`
	Hard       bool     `json:"hard"`
	Robustness string   `json:"robustness"`
	Priority   int      `json:"priority,omitzero"`
}

func (w writtenGoal) goal(targets map[string]float64) (Goal, error) {
	if w.Structure == "" {
		return Goal{}, errors.New("the goal names no structure")
	}
	prescribedGy := 0.0
	if strings.Contains(w.Goal, "%") {
		prescribedGy = prescribedDose(targets, w.Structure)
	}
	g, err := parseGoal(w.Structure, w.Goal, prescribedGy)
	if err != nil {
		return Goal{}, err
	}
	g.Weight, g.Hard, g.Priority = *cmp.Or(w.Weight, &g.Weight), w.Hard, w.Priority
	g.Robustness, err = ParseRobustness(cmp.Or(w.Robustness, Chance.String()))
	return g, cmp.Or(err, g.checkOptions())
}

// MarshalJSON writes the goal as a prescription does, with every option.
func (g Goal) MarshalJSON() ([]byte, error) {
	return marshal(writtenGoal{g.Structure, g.Text(), &g.Weight, g.Hard, g.Robustness.String(), g.Priority})
}

// UnmarshalJSON reads and checks a goal as a prescription holds it.
func (g *Goal) UnmarshalJSON(data []byte) (err error) {
	var w writtenGoal
	if err := input.Decode("", data, &w); err != nil {
		return err
	}
	if *g, err = w.goal(nil); err != nil {
		return &input.Error{Cause: err}
	}
	return nil
}

// writtenDerived is a derived structure as a file holds it.
type writtenDerived struct {
	Name         string      `json:"name"`
	Of           string      `json:"of,omitzero"`
	Margin       *float64    `json:"margin,omitzero" unit:"mm"`
	Ring         *[2]float64 `json:"ring,omitzero" unit:"mm"`
	Union        []string    `json:"union,omitempty"`
	Intersection []string    `json:"intersection,omitempty"`
	Difference   []string    `json:"difference,omitempty"`
}

func (w *writtenDerived) sets() map[Operation]*[]string {
	return map[Operation]*[]string{Union: &w.Union, Intersection: &w.Intersection, Difference: &w.Difference}
}

// derived leaves the operation empty, for validate to report, unless there is exactly one.
func (w writtenDerived) derived() Derived {
	var found []Derived
	var of []string
	if w.Of != "" {
		of = []string{w.Of}
	}
	if w.Margin != nil {
		found = append(found, Derived{Name: w.Name, Operation: Margin, Of: of, MarginMM: *w.Margin})
	}
	if w.Ring != nil {
		found = append(found, Derived{Name: w.Name, Operation: Ring, Of: of, InnerMM: w.Ring[0], OuterMM: w.Ring[1]})
	}
	for operation, names := range w.sets() {
		if *names != nil {
			found = append(found, Derived{Name: w.Name, Operation: operation, Of: append(of, *names...)})
		}
	}
	if len(found) != 1 {
		return Derived{Name: w.Name}
	}
	return found[0]
}

// MarshalJSON writes the structure as a prescription does.
func (d Derived) MarshalJSON() ([]byte, error) {
	if err := d.validate(input.Absent("")); err != nil {
		return nil, err
	}
	w := writtenDerived{Name: d.Name}
	switch d.Operation {
	case Margin:
		w.Of, w.Margin = d.Of[0], &d.MarginMM
	case Ring:
		w.Of, w.Ring = d.Of[0], &[2]float64{d.InnerMM, d.OuterMM}
	default:
		*w.sets()[d.Operation] = d.Of
	}
	return marshal(w)
}

// MarshalJSON writes the prescription with its format's version.
func (p Prescription) MarshalJSON() ([]byte, error) {
	type plain Prescription
	if p.Format = Format; p.Goals == nil {
		p.Goals = []Goal{}
	}
	return marshal(plain(p))
}

// UnmarshalJSON reads and checks a prescription, as Parse does.
func (p *Prescription) UnmarshalJSON(data []byte) error {
	doc, err := input.ParseDocument(p.File, data)
	if err != nil || !doc.Present() {
		return err
	}
	return p.decode(doc)
}

// marshal is json.Marshal that leaves < and > readable.
func marshal(v any) ([]byte, error) {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(v)
	return b.Bytes(), err
}

// YAML returns the prescription as a file to edit, with one line for each goal.
func (p *Prescription) YAML() ([]byte, error) {
	data, err := marshal(p)
	if err != nil {
		return nil, err
	}
	doc, err := input.ParseDocument(p.File, data)
	if err != nil {
		return nil, err
	}
	var root yaml.Node
	if err := doc.Decode(&root); err != nil {
		return nil, err
	}
	for i := 0; i < len(root.Content); i += 2 {
		value := root.Content[i+1]
		if value.Kind != yaml.SequenceNode {
			value.Style = yaml.FlowStyle
			continue
		}
		for _, item := range value.Content {
			item.Style = yaml.FlowStyle
			item.Content = withoutDefaults(item.Content)
		}
	}
	var b bytes.Buffer
	encoder := yaml.NewEncoder(&b)
	encoder.SetIndent(2)
	err = errors.Join(encoder.Encode(&root), encoder.Close())
	return b.Bytes(), err
}

// withoutDefaults drops from a goal's keys and values the options that go without saying.
func withoutDefaults(pairs []*yaml.Node) []*yaml.Node {
	defaults := map[string]string{"weight": formatNumber(defaultWeight), "hard": "false", "robustness": Chance.String()}
	var kept []*yaml.Node
	for i := 0; i < len(pairs); i += 2 {
		if value, optional := defaults[pairs[i].Value]; !optional || value != pairs[i+1].Value {
			kept = append(kept, pairs[i], pairs[i+1])
		}
	}
	return kept
}
