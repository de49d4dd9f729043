package web

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/imrt-planner/imrt-planner/robust/prescription"
	"github.com/imrt-planner/imrt-planner/web/internal/workspace"
)

// childVariable names the data folder of a test binary that is to act as a server.
const childVariable = "WEB_TEST_SERVE"

func TestMain(m *testing.M) {
	if dir := os.Getenv(childVariable); dir != "" {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))
		server := must(New(context.Background(), Options{DataDir: dir}))
		fmt.Println(listener.Addr())
		panic(server.Serve(context.Background(), listener))
	}
	goleak.VerifyTestMain(m)
}

// checkWhole fails unless every result that a case lists can be read, and those that were reported are among them.
func (c client) checkWhole(path string, reported []string) {
	c.Helper()
	var listed []string
	for _, r := range get[workspace.Case](c, path).Results {
		listed = append(listed, r.ID)
		for _, kind := range get[workspace.View](c, path+"/results/"+r.ID).Doses {
			c.call(200, "GET", path+"/results/"+r.ID+"/doses/"+kind, nil)
		}
	}
	for _, id := range reported {
		if !slices.Contains(listed, id) {
			c.Errorf("plan %s was reported as saved, and is lost", id)
		}
	}
}

func heapBytes() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // The second empties the pools.
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

func TestTwentyClientsLoseAndLeakNothing(t *testing.T) {
	const clients, cases, steps = 20, 5, 3 // More cases than stay in memory.
	s := newSite(t, Options{})
	first := s.ball() // With it, all that is made only once is made.
	s.run(first, nil)
	s.call(204, "DELETE", first, nil)
	heap, idle := heapBytes(), goleak.IgnoreCurrent()

	var paths []string
	for range cases {
		paths = append(paths, s.ball())
	}
	var mu sync.Mutex
	saves, reported := map[string]int{}, map[string][]string{}
	var group sync.WaitGroup
	for i := range clients {
		group.Go(func() {
			random, path := rand.New(rand.NewPCG(1, uint64(i))), paths[i%cases]
			for range steps {
				body := edited(get[workspace.Case](s.client, path), func(rx *prescription.Prescription) { rx.Fractions++ })
				status, answer, err := s.try("PUT", path+"/settings", body)
				if status != 200 && status != 409 {
					t.Errorf("an edit got status %d: %v %s", status, err, answer)
				}
				s.call(202, "POST", path+"/job", nil)
				s.call(200, "GET", path+"/slice?axis=2&mm=0", nil)
				if random.IntN(3) == 0 {
					s.call(204, "DELETE", path+"/job", nil)
				}
				job := s.await(path, ended).Job
				if job.State == workspace.Failed {
					t.Errorf("a job failed: %+v", job.Problem)
				}
				mu.Lock()
				if status == 200 {
					saves[path]++
				}
				if job.State == workspace.Done {
					reported[path] = append(reported[path], job.Result)
				}
				mu.Unlock()
			}
		})
	}
	group.Wait()

	for _, path := range paths {
		last := get[workspace.View](s.client, s.run(path, nil)).Plan.Prescription
		if last.Fractions != 30+saves[path] {
			t.Errorf("%d edits each added a fraction to 30, and there are %d", saves[path], last.Fractions)
		}
		s.checkWhole(path, reported[path])
		s.call(204, "DELETE", path, nil)
	}
	http.DefaultClient.CloseIdleConnections()
	goleak.VerifyNone(t, idle)
	if grown := heapBytes() - heap; grown > 1<<19 {
		t.Errorf("with every case deleted, the heap has grown by %d kB", grown>>10)
	}
}

// startChild runs a server in a process of its own, and returns a client and the means to kill it.
func startChild(t *testing.T, dir string) (c client, kill func()) {
	child := exec.Command(must(os.Executable()))
	child.Env, child.Stderr = append(os.Environ(), childVariable+"="+dir), os.Stderr
	out := must(child.StdoutPipe())
	must(0, child.Start())
	kill = sync.OnceFunc(func() {
		_ = child.Process.Kill()
		_ = child.Wait()
	})
	t.Cleanup(kill)
	return client{t, strings.TrimSpace(must(bufio.NewReader(out).ReadString('\n')))}, kill
}

func TestKillDuringASaveLosesNothing(t *testing.T) {
	dir := t.TempDir()
	folders := func() int { return len(must(filepath.Glob(filepath.Join(dir, "results", "*")))) }
	c, kill := startChild(t, dir)
	path := c.ball()
	var reported []string
	for round := range 4 {
		reported = append(reported, filepath.Base(c.run(path, nil)))
		saved := c.edit(path, func(rx *prescription.Prescription) { rx.Fractions++ })
		before := folders()
		c.call(202, "POST", path+"/job", nil)
		for folders() == before && t.Context().Err() == nil { // A result's folder is the first step of its save.
			time.Sleep(100 * time.Microsecond)
		}
		time.Sleep(time.Duration(round*round) * time.Millisecond)
		kill()

		c, kill = startChild(t, dir)
		c.checkWhole(path, reported)
		if now := get[workspace.Case](c, path); now.Inputs != saved.Inputs || len(now.Results) != folders() {
			t.Errorf("round %d: revision %d, want %d; %d results in %d folders", round, now.Revision, saved.Revision, len(now.Results), folders())
		}
	}
}
