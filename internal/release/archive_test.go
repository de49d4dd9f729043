package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"testing"
)

// The tar archive is tested by installing from it, in .ci/install.
func TestAZipHoldsItsFilesInOneFolder(t *testing.T) {
	packed, err := packZip("top", []file{{"a.exe", []byte("program"), 0o755}, {"docs/b.md", []byte("manual"), 0o644}})
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		t.Fatal(err)
	}
	if text, err := fs.ReadFile(archive, "top/docs/b.md"); string(text) != "manual" || len(archive.File) != 2 {
		t.Errorf("got %q among %d files: %v", text, len(archive.File), err)
	}
}

func TestAWorkWithoutALicenceStopsTheRelease(t *testing.T) {
	if _, err := licences(t.TempDir()); err == nil {
		t.Error("no error")
	}
}
