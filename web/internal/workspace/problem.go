package workspace

import (
	"errors"

	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

// Problem is an error as a client sees it.
type Problem struct {
	Message string `json:"message"`         // All of it, in one line.
	Place   string `json:"place,omitempty"` // Where the input is at fault, such as "goal 3" or "grid".
	Cause   string `json:"cause,omitempty"` // The message without its file and place.

	Choice *Choice `json:"choice,omitempty"` // Set if an upload must be repeated with one.
}

// Choice lists the values that a parameter of an upload can take.
type Choice struct {
	Parameter string   `json:"parameter"` // "ct" or "structures".
	Options   []Option `json:"options"`
}

// Option is a CT series or a structure set.
type Option struct {
	Value string `json:"value"`
	Label string `json:"label"`
}

// ProblemOf describes an error.
func ProblemOf(err error) *Problem {
	p := &Problem{Message: err.Error()}
	if bad, ok := errors.AsType[*input.Error](err); ok {
		p.Place, p.Cause = bad.Place, bad.Cause.Error()
	}
	if open, ok := errors.AsType[*dicom.ChoiceError](err); ok {
		p.Choice = &Choice{Parameter: open.Option}
		for _, c := range open.Choices {
			p.Choice.Options = append(p.Choice.Options, Option{c.Value, c.Label})
		}
	}
	return p
}
