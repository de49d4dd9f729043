//go:build unix

// Kernels compares the dense kernels with OpenBLAS, and the sparse factorisation
// with QDLDL, taking turns with each, and prints Markdown tables.
//
//	go run ./bench/kernels [-quick] [-python PATH] [-data FOLDER] [dense] [threads] [sparse]
//
// Without -python it installs the peers from PyPI into an environment of its own,
// in the user's cache folder. The sparse table needs the public solver problems.
// Only the table of threads needs idle cores: the others show CPU time.
package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"os/signal"

	"github.com/imrt-planner/imrt-planner/bench/internal/peer"
)

var (
	//go:embed peer.py
	script string
	//go:embed requirements.txt
	requirements string
)

// bench holds the settings of a run.
type bench struct {
	python, data string
	orders       []int
	rounds       int // The least time of so many turns counts.
}

func main() {
	b := bench{orders: []int{1200, 2500}, rounds: 7}
	quick := flag.Bool("quick", false, "take only the smaller order, and fewer turns")
	flag.StringVar(&b.python, "python", "", "a Python that has bench/kernels/requirements.txt installed")
	flag.StringVar(&b.data, "data", "", "the folder of the public solver problems, which holds expected.tsv")
	flag.Parse()
	if *quick {
		b.orders, b.rounds = b.orders[:1], 4
	}
	tables := flag.Args()
	if len(tables) == 0 {
		if tables = []string{"dense", "threads"}; b.data != "" {
			tables = append(tables, "sparse")
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := b.run(ctx, tables); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(ctx context.Context, tables []string) (err error) {
	if b.python == "" {
		if b.python, err = peer.Install(ctx, "kernels", requirements); err != nil {
			return err
		}
	}
	for _, name := range tables {
		table := map[string]func(context.Context) error{"dense": b.dense, "threads": b.threads, "sparse": b.sparse}[name]
		if table == nil {
			return fmt.Errorf("no table is named %q: there are dense, threads and sparse", name)
		}
		if err := table(ctx); err != nil {
			return err
		}
		fmt.Println()
	}
	return nil
}

// server is a running peer.py.
type server struct {
	library  string // The BLAS, with the kernel that it has picked.
	command  *exec.Cmd
	requests io.WriteCloser
	answers  *json.Decoder
}

// with runs a job beside a peer that has some more environment variables.
func (b *bench) with(ctx context.Context, job func(*server) error, environment ...string) error {
	s := &server{command: peer.Command(ctx, b.python, "-c", script)}
	s.command.Env, s.command.Stderr = append(s.command.Env, environment...), os.Stderr
	answers, err := s.command.StdoutPipe()
	if err != nil {
		return err
	}
	if s.requests, err = s.command.StdinPipe(); err != nil {
		return err
	}
	if err := s.command.Start(); err != nil {
		return err
	}
	s.answers = json.NewDecoder(answers)
	if err = s.answers.Decode(&s.library); err == nil {
		err = job(s)
	}
	return errors.Join(err, s.requests.Close(), s.command.Wait())
}

func (s *server) ask(request map[string]any, answer any) error {
	if err := json.NewEncoder(s.requests).Encode(request); err != nil {
		return err
	}
	return s.answers.Decode(answer)
}

func least(a, b peer.Seconds) peer.Seconds {
	if a == (peer.Seconds{}) {
		return b
	}
	return peer.Seconds{Wall: min(a.Wall, b.Wall), CPU: min(a.CPU, b.CPU)}
}
