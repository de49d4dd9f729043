package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/imrt-planner/imrt-planner/internal/output"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/planner/report"
)

// print writes a command's result: the value with --json, and otherwise the
// blocks of text that are not empty, with a blank line between them.
func (a *app) print(value any, blocks ...string) error {
	a.bar.clear()
	if a.json {
		return report.WriteJSON(a.stdout, value)
	}
	var kept []string
	for _, block := range blocks {
		if block != "" {
			kept = append(kept, strings.TrimSuffix(block, "\n")+"\n")
		}
	}
	_, err := io.WriteString(a.stdout, strings.Join(kept, "\n"))
	return err
}

// lines makes a block of sentences, which may hold users' text.
func lines(sentences ...string) string {
	var block strings.Builder
	for _, s := range sentences {
		block.WriteString(output.Printable(s) + "\n")
	}
	return block.String()
}

// warn prints on standard error the warnings that it has not printed before.
func (a *app) warn(warnings ...string) {
	for _, w := range warnings {
		if !a.warned[w] {
			a.warned[w] = true
			a.bar.clear()
			fmt.Fprintln(a.stderr, "warning:", output.Printable(w))
		}
	}
}

// showProgress is the Progress of planner.Options.
func (a *app) showProgress(p planner.Progress) {
	detail := ""
	if p.Iteration > 0 {
		detail = fmt.Sprintf("iteration %d, gap %.0e", p.Iteration, p.Gap)
	}
	a.bar.show(string(p.Stage), p.Done, detail)
}

// save writes exports to a folder, and shows how many are done.
func (a *app) save(ctx context.Context, dir string, exports []report.Export) error {
	var mu sync.Mutex
	done, counted := 0, slices.Clone(exports)
	for i, e := range exports {
		counted[i].Write = func(ctx context.Context, w io.Writer) error {
			mu.Lock()
			a.bar.show("write", float64(done)/float64(len(exports)), e.Name)
			done++
			mu.Unlock()
			return e.Write(ctx, w)
		}
	}
	return report.Save(ctx, dir, counted)
}

// How often progress is shown on a terminal, and in a log.
const (
	redrawEvery = 80 * time.Millisecond
	logEvery    = 10 * time.Second
)

// progressBar redraws one line of a terminal. In a log it adds a line now and then.
type progressBar struct {
	w           io.Writer
	terminal    bool
	start, last time.Time
	drawn       int // The length of the line that stands on the terminal.
}

func newProgressBar(w io.Writer) progressBar {
	f, isFile := w.(*os.File)
	return progressBar{w: w, terminal: isFile && term.IsTerminal(int(f.Fd())), start: time.Now(), last: time.Now()}
}

// show tells that a share of a stage is done, from 0 to 1.
func (b *progressBar) show(stage string, done float64, detail string) {
	const width = 24
	if since := time.Since(b.last); since < redrawEvery || !b.terminal && since < logEvery {
		return
	}
	b.last = time.Now()
	filled := min(max(int(done*width), 0), width)
	line := fmt.Sprintf("%-8s [%-*s] %3.0f%% %4.0f s  %s", stage, width, strings.Repeat("=", filled), 100*done, time.Since(b.start).Seconds(), detail)
	if !b.terminal {
		fmt.Fprintln(b.w, strings.TrimSpace(line))
		return
	}
	b.drawn = max(b.drawn, len(line))
	fmt.Fprintf(b.w, "\r%-*s", b.drawn, line)
}

// clear takes the bar off the terminal, before anything else is printed.
func (b *progressBar) clear() {
	if b.drawn > 0 {
		fmt.Fprintf(b.w, "\r%*s\r", b.drawn, "")
		b.drawn = 0
	}
}
