package store

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func openStore(t *testing.T, dir string) *Store {
	t.Helper()
	s := must(Open(t.Context(), dir))
	t.Cleanup(func() { s.Close() })
	return s
}

func addCase(ctx context.Context, s *Store) Case {
	d := must(s.NewCase(ctx))
	defer d.Discard()
	must(0, d.Write("source/a/ct.dcm", strings.NewReader("pixels")))
	return must(d.Commit(ctx, "case", []byte(`{}`), []byte(`0`)))
}

func addResult(ctx context.Context, s *Store, c Case, documents map[string]any) (Result, error) {
	return s.AddResult(ctx, Result{CaseID: c.ID, Kind: "plan", Inputs: "x", Summary: []byte(`{}`)}, documents)
}

func folders(dir, kind string) []string { return must(filepath.Glob(filepath.Join(dir, kind, "*"))) }

func TestEverythingOutlivesTheStore(t *testing.T) {
	ctx, dir := t.Context(), filepath.Join(t.TempDir(), "odd ?#% name")
	s := openStore(t, dir)
	c := addCase(ctx, s)
	first := must(addResult(ctx, s, c, nil))
	must(0, s.DeleteResult(ctx, first.ID))
	second := must(addResult(ctx, s, c, map[string]any{"plan": []int{1, 2}}))
	const name = `'); DROP TABLE cases; --`
	must(0, errors.Join(s.RenameCase(ctx, c.ID, name), s.RenameResult(ctx, second.ID, name), s.Close()))

	s = openStore(t, dir)
	results := must(s.Results(ctx, c.ID))
	if len(results) != 1 || results[0].Name != name || results[0].Number != 2 || must(s.Cases(ctx))[0].Name != name {
		t.Errorf("results = %+v", results)
	}
	if got := string(must(s.ReadDocument(ctx, second.ID, "plan"))); got != "[1,2]\n" {
		t.Errorf("document = %q", got)
	}
	must(0, s.DeleteCase(ctx, c.ID))
	if _, err := s.Result(ctx, second.ID); !errors.Is(err, ErrNotFound) {
		t.Errorf("a deleted case's result: %v", err)
	}
	if _, err := addResult(ctx, s, c, map[string]any{"plan": 1}); !errors.Is(err, ErrNotFound) {
		t.Errorf("a result for a deleted case: %v", err)
	}
	if left := slices.Concat(folders(dir, "cases"), folders(dir, "results")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	if strings.Contains(string(must(os.ReadFile(filepath.Join(dir, databaseFile)))), name) {
		t.Error("the deleted name is still in the database file")
	}
}

func TestOneStoreForEachFolder(t *testing.T) {
	dir := t.TempDir()
	openStore(t, dir)
	if _, err := Open(t.Context(), dir); !errors.Is(err, ErrInUse) {
		t.Errorf("second Open: %v", err)
	}
}

func TestMigrations(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	s := openStore(t, dir)
	c := addCase(ctx, s)
	s.Close()

	next := append(slices.Clone(migrations), `ALTER TABLE cases ADD COLUMN note TEXT`)
	if _, err := open(ctx, dir, append(slices.Clone(next), `NONSENSE`)); err == nil {
		t.Fatal("a broken migration passed")
	}
	s = must(open(ctx, dir, next)) // It would fail had the broken run left its first half.
	must(s.Case(ctx, c.ID))
	s.Close()
	if _, err := Open(ctx, dir); err == nil || !strings.Contains(err.Error(), "use a newer imrt-planner") {
		t.Errorf("a later schema: %v", err)
	}
}

func TestDraftStaysInItsFolder(t *testing.T) {
	dir := t.TempDir()
	d := must(openStore(t, dir).NewCase(t.Context()))
	for _, name := range []string{"../x", "a/../../x", filepath.Join(dir, "x")} {
		if d.Write(name, strings.NewReader("")) == nil {
			t.Errorf("%q was written", name)
		}
	}
	must(0, d.Write("x", strings.NewReader("")))
	if err := d.Write("x", strings.NewReader("")); !errors.Is(err, fs.ErrExist) {
		t.Errorf("the same name again: %v", err)
	}
	if d.Discard(); len(folders(dir, "cases")) > 0 {
		t.Error("the draft left files")
	}
}

// fullDisk fails a document's write as a full disk would.
type fullDisk struct{}

func (fullDisk) MarshalJSON() ([]byte, error) { return nil, syscall.ENOSPC }

func TestFailedSaveLeavesEarlierWork(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	s := openStore(t, dir)
	c := addCase(ctx, s)
	r := must(addResult(ctx, s, c, map[string]any{"plan": 1}))
	if _, err := addResult(ctx, s, c, map[string]any{"plan": 2, "dose": fullDisk{}}); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("AddResult: %v", err)
	}
	if err := s.WriteDocument(ctx, r.ID, "plan", fullDisk{}); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("WriteDocument: %v", err)
	}
	must(s.db.Exec(`PRAGMA max_page_count = 1`)) // The database cannot grow.
	if _, err := s.SaveSettings(ctx, c.ID, 1, make([]byte, 1<<20)); err == nil {
		t.Error("SaveSettings passed on a full database")
	}
	files := folders(dir, "results/*")
	if got := must(s.ReadDocument(ctx, r.ID, "plan")); string(got) != "1\n" || len(files) != 1 || must(s.Case(ctx, c.ID)).Revision != 1 {
		t.Errorf("document %q among %v", got, files)
	}
}

const saverVariable = "IMRT_TEST_SAVE_INTO"

// TestMain lets the test binary stand in for a server that saves without pause.
func TestMain(m *testing.M) {
	dir := os.Getenv(saverVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	ctx := context.Background()
	s := must(Open(ctx, dir))
	c, bulk := addCase(ctx, s), rand.Perm(20_000)
	for {
		r := must(addResult(ctx, s, c, map[string]any{"plan": bulk, "dose": bulk}))
		c = must(s.SaveSettings(ctx, c.ID, c.Revision, fmt.Append(nil, c.Revision)))
		fmt.Println(c.ID, c.Revision, r.ID)
		must(0, s.WriteDocument(ctx, r.ID, "plan", bulk))
		must(0, s.DeleteCase(ctx, addCase(ctx, s).ID))
	}
}

// saveUntilKilled returns the line of every save that the saver reported.
func saveUntilKilled(t *testing.T, dir string, after time.Duration) (saves []string) {
	saver := exec.Command(must(os.Executable()))
	saver.Env, saver.Stderr = append(os.Environ(), saverVariable+"="+dir), os.Stderr
	lines := bufio.NewScanner(must(saver.StdoutPipe()))
	must(0, saver.Start())
	for lines.Scan() {
		if saves = append(saves, lines.Text()); len(saves) == 1 {
			time.AfterFunc(after, func() { _ = saver.Process.Kill() })
		}
	}
	if saver.Wait() == nil || len(saves) == 0 {
		t.Fatal("the saver was not killed at work")
	}
	return saves
}

func TestKillDuringSave(t *testing.T) {
	ctx, dir, random := t.Context(), t.TempDir(), rand.New(rand.NewPCG(1, 2))
	var saves []string
	for range 20 {
		saves = append(saves, saveUntilKilled(t, dir, time.Duration(random.IntN(30_000))*time.Microsecond)...)
	}
	s := openStore(t, dir)
	for _, line := range saves {
		var caseID, resultID string
		var revision int
		must(fmt.Sscan(line, &caseID, &revision, &resultID))
		if c := must(s.Case(ctx, caseID)); c.Revision < revision || string(c.Settings) != fmt.Sprint(c.Revision-1) {
			t.Errorf("revision %d was saved, and the case has %d with settings %s", revision, c.Revision, c.Settings)
		}
		must(s.Result(ctx, resultID))
	}
	cases, results := must(s.Cases(ctx)), 0
	for _, c := range cases {
		must(os.Stat(filepath.Join(s.CaseDir(c.ID), "source", "a", "ct.dcm")))
		for _, r := range must(s.Results(ctx, c.ID)) {
			results++
			if !json.Valid(must(s.ReadDocument(ctx, r.ID, "plan"))) || !json.Valid(must(s.ReadDocument(ctx, r.ID, "dose"))) {
				t.Errorf("result %d is not whole", r.Number)
			}
		}
	}
	if c, r := len(folders(dir, "cases")), len(folders(dir, "results")); c != len(cases) || r != results {
		t.Errorf("%d folders for %d cases, and %d for %d results", c, len(cases), r, results)
	}
}
