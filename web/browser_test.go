package web

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/imrt-planner/imrt-planner/internal/testenv"
)

// patience is how long anything may take on a busy machine.
const patience = 2 * time.Minute

// noted matches Chromium's own note of a request that the server refused, or that it missed while restarting.
var noted = regexp.MustCompile(`status of (409|422|503)|ERR_CONNECTION_|ERR_INCOMPLETE_CHUNKED|ERR_EMPTY_RESPONSE`)

func startChromium(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("force-prefers-reduced-motion", true), chromedp.Flag("disable-software-rasterizer", true), // Both save much drawing.
		chromedp.ExecPath(testenv.Tool(t, "chromium", "chromium-browser", "google-chrome")))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, closeBrowser := chromedp.NewContext(ctx)
	t.Cleanup(closeBrowser)
	must(0, chromedp.Do(ctx))
	return ctx
}

// tab is a page in Chromium. Its test fails if anything appears in its console.
type tab struct {
	*testing.T
	ctx       context.Context
	downloads string
}

func openTab(chromium context.Context, s *site, fragment string) *tab {
	ctx, closeTab := chromedp.NewContext(chromium)
	p := &tab{s.T, ctx, s.TempDir()}
	must(0, chromedp.Do(ctx))
	messages, done := chromedp.Console(ctx), make(chan bool)
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && (m.Source != "network" || !noted.MatchString(m.Text)) {
				p.Errorf("console: %v", m)
			}
		}
	}()
	p.Cleanup(func() {
		closeTab()
		<-done
	})
	must(chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: p.downloads}))
	p.do(chromedp.EmulateViewport(1280, 720, chromedp.EmulateScale(0.5)), chromedp.Navigate("http://"+s.address+"/#"+fragment))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.Fatal(err)
	}
}

// evaluate returns the value of a script, in which $ finds an element.
func evaluate[T any](p *tab, script string) T {
	p.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T]("(async ($) => ("+script+"))((s) => document.querySelector(s))", chromedp.EvalAwaitPromise))
	if err != nil {
		p.Fatalf("%s: %v", script, err)
	}
	return value
}

func (p *tab) eventually(what string, done func() bool) {
	p.Helper()
	for start := time.Now(); !done(); time.Sleep(20*time.Millisecond + time.Since(start)/3) {
		if time.Since(start) > patience {
			p.Fatalf("waited in vain for %s. The page says:\n%s", what, evaluate[string](p, "document.body.innerText"))
		}
	}
}

// until waits for a script to be true.
func (p *tab) until(format string, args ...any) {
	p.Helper()
	script := fmt.Sprintf(format, args...)
	p.eventually(script, func() bool { return evaluate[bool](p, "Boolean("+script+")") })
}

// see waits for an element to hold some words.
func (p *tab) see(selector, words string) {
	p.Helper()
	p.until("($(%q)?.tagName === 'INPUT' ? $(%[1]q).value : $(%[1]q)?.textContent)?.includes(%q)", selector, words)
}

// centre waits for an element to be usable, and returns where it is.
func (p *tab) centre(selector string) (x, y float64) {
	p.Helper()
	p.until("$(%q) && !$(%[1]q).disabled", selector)
	box := evaluate[struct{ X, Y, Width, Height float64 }](p, fmt.Sprintf("$(%q).scrollIntoView({block: 'nearest'}), $(%[1]q).getBoundingClientRect().toJSON()", selector))
	return box.X + box.Width/2, box.Y + box.Height/2
}

func (p *tab) click(selector string) {
	p.Helper()
	p.do(chromedp.MouseClickXY(p.centre(selector)))
}

// press sends keys to an element. In a field they replace the text.
func (p *tab) press(selector, keys string) {
	p.Helper()
	p.until("$(%q) && ($(%[1]q).focus(), $(%[1]q).select?.(), true)", selector)
	p.do(chromedp.KeyEvent(keys))
}

func (p *tab) enter(label, text string) {
	p.Helper()
	p.press(labelled(label), text+kb.Enter)
}

func labelled(label string) string { return fmt.Sprintf("[aria-label=%q]", label) }

// number returns the first number in an element's text.
func (p *tab) number(selector string) float64 {
	p.Helper()
	p.until(`/\d/.test($(%q)?.textContent)`, selector)
	text := strings.ReplaceAll(evaluate[string](p, fmt.Sprintf("$(%q).textContent", selector)), "−", "-")
	return must(strconv.ParseFloat(regexp.MustCompile(`-?[\d.]+`).FindString(text), 64))
}

func (p *tab) upload(selector, name string, data []byte) {
	p.Helper()
	path := filepath.Join(p.TempDir(), name)
	must(0, os.WriteFile(path, data, 0o600))
	p.until("$(%q)", selector)
	p.do(chromedp.SetUploadFiles(chromedp.CSS(selector), []string{path}))
}

func (p *tab) downloaded(name string) (data []byte) {
	p.Helper()
	p.eventually("the download of "+name, func() bool {
		data, _ = os.ReadFile(filepath.Join(p.downloads, name))
		return len(data) > 0
	})
	return data
}
