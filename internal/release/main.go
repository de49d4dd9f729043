// Release builds the program's archives and their checksums.
//
//	go run ./internal/release [-out dist] [-only linux/amd64,...] VERSION
//
// Run it at the top of the clone. The same commit and Go give the same bytes.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const (
	program = "imrt-planner"
	module  = "github.com/imrt-planner/imrt-planner"
)

func main() {
	out := flag.String("out", "dist", "the folder for the archives")
	only := flag.String("only", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64", "the systems to build for")
	flag.Parse()
	if flag.NArg() != 1 || !regexp.MustCompile(`^v[0-9][-+.0-9A-Za-z]*$`).MatchString(flag.Arg(0)) {
		log.Fatal("give the version, such as v0.1.0, after any flags")
	}
	if err := release(flag.Arg(0), *out, strings.Split(*only, ",")); err != nil {
		log.Fatal(err)
	}
}

func release(version, out string, targets []string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var checksums []byte
	for _, target := range targets {
		system, processor, _ := strings.Cut(target, "/")
		files, err := contents(version, system, processor)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		folder := strings.Join([]string{program, version, system, processor}, "_")
		name, pack := folder+".tar.gz", packTar
		if system == "windows" {
			name, pack = folder+".zip", packZip
		}
		archive, err := pack(folder, files)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(out, name), archive, 0o666); err != nil {
			return err
		}
		checksums = fmt.Appendf(checksums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), checksums, 0o666)
}

// contents builds the program, and returns it with the notices and the manual.
func contents(version, system, processor string) ([]file, error) {
	env := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + processor}
	folder, err := os.MkdirTemp("", program)
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	name := program
	if system == "windows" {
		name += ".exe"
	}
	flags := fmt.Sprintf("-s -w -X %s/internal/version.release=%s", module, version)
	if _, err := goTool(env, "build", "-trimpath", "-ldflags", flags, "-o", filepath.Join(folder, name), "./cmd/"+program); err != nil {
		return nil, err
	}
	binary, errBinary := os.ReadFile(filepath.Join(folder, name))
	text, errNotices := notices(env)
	files, err := []file{{name, binary, 0o755}, {"NOTICES.txt", text, 0o644}}, errors.Join(errBinary, errNotices)
	for _, pattern := range []string{"LICENSE", "README.md", "docs/*.md", "docs/images/*"} {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			data, errRead := os.ReadFile(path)
			files, err = append(files, file{filepath.ToSlash(path), data, 0o644}), errors.Join(err, errRead)
		}
	}
	return files, err
}

func goTool(env []string, args ...string) (string, error) {
	command := exec.Command("go", args...)
	command.Env, command.Stderr = append(os.Environ(), env...), os.Stderr
	text, err := command.Output()
	return strings.TrimSpace(string(text)), err
}
