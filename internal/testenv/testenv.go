// Package testenv finds the data and tools that some tests need. What is absent
// skips the test, or fails it when the variable CI is set.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends a test that lacks something it needs.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Data returns the path of a file of the public data, which lies under IMRT_TEST_DATA.
func Data(t testing.TB, elem ...string) string {
	t.Helper()
	root := os.Getenv("IMRT_TEST_DATA")
	if root == "" {
		Missing(t, "needs the public data: set IMRT_TEST_DATA")
	}
	path := filepath.Join(append([]string{root}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "needs the public data: %v", err)
	}
	return path
}

// Tool returns the path of the first of the named programs that is on PATH.
func Tool(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, "needs %s on PATH", names[0])
	return ""
}
