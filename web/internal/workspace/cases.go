package workspace

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/output"
	"github.com/imrt-planner/imrt-planner/planner/store"
)

const maxNameLength = 200

// Case is a case with its settings and the list of its results.
type Case struct {
	ID          string          `json:"id"`
	Name        string          `json:"name"`
	Updated     time.Time       `json:"updated"`
	Description json.RawMessage `json:"description"`
	Settings    json.RawMessage `json:"settings"`
	Revision    int             `json:"revision"`
	Inputs      string          `json:"inputs"`  // A result with other inputs is stale.
	Results     []Result        `json:"results"` // The newest first.
}

// Cases lists the cases, the last changed first.
func (w *Workspace) Cases(ctx context.Context) ([]*Case, error) {
	records, err := w.store.Cases(ctx)
	cases := make([]*Case, len(records))
	for i := 0; i < len(records) && err == nil; i++ {
		cases[i], err = w.caseOf(ctx, records[i])
	}
	return cases, err
}

// Case returns one case.
func (w *Workspace) Case(ctx context.Context, id string) (*Case, error) {
	record, err := w.store.Case(ctx, id)
	if err != nil {
		return nil, err
	}
	return w.caseOf(ctx, record)
}

func (w *Workspace) caseOf(ctx context.Context, r store.Case) (*Case, error) {
	results, err := w.store.Results(ctx, r.ID)
	c := &Case{r.ID, r.Name, r.Updated, r.Description, r.Settings, r.Revision, digest(r.Settings), []Result{}}
	for _, result := range results {
		c.Results = append(c.Results, Result{result.ID, result.Kind, result.Number, result.Name, result.Inputs, result.Created, result.Summary})
	}
	return c, err
}

// RenameCase gives a case another name.
func (w *Workspace) RenameCase(ctx context.Context, id, name string) error {
	name, err := checkName(name)
	if err != nil {
		return err
	}
	if name == "" {
		return input.Errorf("", "name", "a case needs a name")
	}
	return w.announce(id, w.store.RenameCase(ctx, id, name))
}

func checkName(name string) (string, error) {
	if name = strings.TrimSpace(output.Printable(name)); utf8.RuneCountInString(name) > maxNameLength {
		return "", input.Errorf("", "name", "it is longer than %d characters", maxNameLength)
	}
	return name, nil
}

// DeleteCase stops a case's job, and removes the case with its files and results.
func (w *Workspace) DeleteCase(ctx context.Context, id string) error {
	if err := w.store.DeleteCase(ctx, id); err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.open = slices.DeleteFunc(w.open, func(c *openCase) bool { return c.id == id })
	if f := w.feeds[id]; f != nil {
		f.cancel()
		f.wake()
		delete(w.feeds, id)
	}
	return nil
}
