package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
)

// Postgres starts a PostgreSQL server of the test's own on loopback, and returns its address.
func Postgres(t testing.TB) string {
	t.Helper()
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/pg_ctl")
	control := Tool(t, append([]string{"pg_ctl"}, debian...)...)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	folder, err := os.MkdirTemp("", "postgres")
	must(err)
	t.Cleanup(func() { os.RemoveAll(folder) })
	attributes := new(syscall.SysProcAttr)
	if os.Geteuid() == 0 { // The server refuses to run as root.
		owner, err := user.Lookup("postgres")
		must(err)
		uid, _ := strconv.Atoi(owner.Uid)
		gid, _ := strconv.Atoi(owner.Gid)
		must(os.Chown(folder, uid, gid))
		attributes.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	run := func(args ...string) {
		t.Helper()
		command := exec.Command(control, append(args, "-D", "data")...)
		command.Dir, command.SysProcAttr = folder, attributes
		if text, err := command.CombinedOutput(); err != nil {
			t.Fatalf("pg_ctl %s: %v\n%s", args[0], err, text)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	port := listener.Addr().(*net.TCPAddr).Port
	must(listener.Close())
	run("initdb", "-o", "--auth=trust --username=planner --no-sync --locale=C --encoding=UTF8")
	run("start", "-l", "log", "-o", fmt.Sprintf("-h 127.0.0.1 -p %d -k ''", port))
	t.Cleanup(func() { run("stop", "-m", "immediate") })
	return fmt.Sprintf("postgres://planner@127.0.0.1:%d/postgres?sslmode=disable", port)
}
