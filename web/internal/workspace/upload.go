package workspace

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/imrt-planner/imrt-planner/dose/phantom"
	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/output"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/planner/store"
)

// sourceFolder holds a case's files as they were uploaded. Archives stay packed.
const sourceFolder = "source"

// The limits on an upload's files. Its size is limited where it arrives.
const (
	maxFiles      = 20_000
	maxPathLength = 1000
	maxNameBytes  = 255
)

// Upload is a case whose files are arriving. It serves one goroutine.
type Upload struct {
	workspace *Workspace
	draft     *store.Draft
	names     []string
}

// NewUpload starts a case. The caller must call Discard, even after Finish.
func (w *Workspace) NewUpload(ctx context.Context) (*Upload, error) {
	draft, err := w.store.NewCase(ctx)
	return &Upload{workspace: w, draft: draft}, err
}

// Discard removes the files, unless they have become a case.
func (u *Upload) Discard() { u.draft.Discard() }

// Add stores a file under its path within the upload.
func (u *Upload) Add(name string, r io.Reader) error {
	name = path.Clean(strings.ReplaceAll(name, `\`, "/"))
	tooLong := len(name) > maxPathLength || slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool { return len(part) > maxNameBytes })
	switch {
	case len(u.names) == maxFiles:
		return input.Errorf("", "", "the upload has more than %d files: send only the patient's own", maxFiles)
	case name == "." || !filepath.IsLocal(name) || tooLong || name != output.Printable(name):
		return input.Errorf("", "", "%s cannot be the name of a file in an upload", input.Quote(name))
	}
	err := u.draft.Write(sourceFolder+"/"+name, r)
	if errors.Is(err, fs.ErrExist) {
		return input.Errorf(name, "", "the upload has two files of this name")
	}
	u.names = append(u.names, name)
	return err
}

// Finish reads the files and saves the case. Of the choices it heeds CT and
// Structures. Without a name, the case takes that of its file or folder.
func (u *Upload) Finish(ctx context.Context, name string, choices Source) (*Case, error) {
	w, id := u.workspace, u.draft.ID
	name, err := checkName(name)
	if err != nil {
		return nil, err
	}
	if len(u.names) == 0 {
		return nil, input.Errorf("", "", "the upload has no files")
	}
	source := choices
	source.Path = path.Join(sourceFolder, u.root())
	var loaded *planner.Case
	var record store.Case
	err = w.inTurn(ctx, w.reading, func() (err error) {
		if loaded, err = source.load(ctx, w.store.CaseDir(id)); err != nil {
			return err
		}
		d := describe(loaded, source)
		settings, notes, err := u.firstSettings(loaded)
		if err != nil {
			return err
		}
		for _, warning := range loaded.Warnings {
			d.Warnings = append(d.Warnings, w.shorten(id, warning))
		}
		for _, note := range notes {
			d.Notes = append(d.Notes, w.shorten(id, note))
		}
		description, err := json.Marshal(d)
		if err != nil {
			return err
		}
		if source.Path == sourceFolder && loaded.Name == sourceFolder {
			loaded.Name = "Uploaded files"
		}
		record, err = u.draft.Commit(ctx, cmp.Or(name, output.Printable(loaded.Name)), description, settings)
		return err
	})
	if err != nil {
		return nil, w.withoutFolder(id, err)
	}
	w.remember(id, loaded)
	return w.caseOf(ctx, record)
}

// root returns the one file or folder that the upload consists of, apart from a
// prescription beside it, or "" if the files themselves are the case.
func (u *Upload) root() string {
	root := ""
	for _, name := range u.names {
		top, _, nested := strings.Cut(name, "/")
		if !nested && len(u.names) > 1 && strings.HasPrefix(strings.ToLower(top), "prescription.") {
			continue
		}
		if root != "" && root != top {
			return ""
		}
		root = top
	}
	return root
}

// AddPhantom makes a case of a built-in phantom.
func (w *Workspace) AddPhantom(ctx context.Context, builtIn, name string) (*Case, error) {
	i, err := input.Match("phantom", builtIn, phantom.Names())
	if err != nil {
		return nil, input.Errorf("", "", "%w", err)
	}
	builtIn = phantom.Names()[i]
	u, err := w.NewUpload(ctx)
	if err != nil {
		return nil, err
	}
	defer u.Discard()
	if err := u.Add(builtIn+".yaml", bytes.NewReader(phantom.Source(builtIn))); err != nil {
		return nil, err
	}
	return u.Finish(ctx, name, Source{Phantom: builtIn})
}
