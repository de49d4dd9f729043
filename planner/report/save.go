package report

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/output"
	"github.com/imrt-planner/imrt-planner/internal/parallel"
)

const (
	// contentsFile lists what Save wrote, which tells its files from the user's own.
	contentsFile = "contents.json"

	// ownPrescription is a name that users give to files of their own.
	ownPrescription = "prescription.yaml"
)

type contents struct {
	Format int `json:"format"`

	// Sets holds the titles of files by their names, for each kind of result, which
	// goes by the name of its first file. A plan and a matrix case can share a folder.
	Sets map[string]map[string]string `json:"sets"`
}

func readContents(dir string) contents {
	var c contents
	if data, err := input.ReadFile(filepath.Join(dir, contentsFile), input.MaxDocumentBytes); err == nil {
		_ = json.Unmarshal(data, &c) // A damaged list only keeps stale files from being removed.
	}
	if c.Format != 1 || c.Sets == nil {
		return contents{Format: 1, Sets: map[string]map[string]string{}}
	}
	return c
}

// Save writes exports to a folder, all or none. It removes the files of an earlier
// result of the same kind that these do not replace, so that no stale picture stands
// beside a new plan. It overwrites no prescription, and no file in a subfolder such
// as dicom, unless it wrote that file itself.
func Save(ctx context.Context, dir string, exports []Export) error {
	if len(exports) == 0 {
		return nil
	}
	list, kind := readContents(dir), exports[0].Name
	earlier, now := list.Sets[kind], map[string]string{}
	for _, e := range exports {
		now[e.Name] = e.Title
		if _, ours := earlier[e.Name]; ours || path.Dir(e.Name) == "." && e.Name != ownPrescription {
			continue
		}
		if file := filepath.Join(dir, e.Name); exists(file) {
			return fmt.Errorf("cannot write %s: a file that this program did not write is there: choose another folder", file)
		}
	}
	list.Sets[kind] = now
	exports = append(slices.Clone(exports), jsonExport(contentsFile, "", list))

	set, err := output.Begin(dir)
	if err != nil {
		return err
	}
	defer set.Discard()
	err = parallel.Try(ctx, len(exports), func(_, i int) error {
		return set.Write(ctx, exports[i].Name, func(w io.Writer) error { return exports[i].Write(ctx, w) })
	})
	if err != nil {
		return err
	}
	for name := range earlier {
		set.Retire(name)
	}
	return set.Commit()
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
