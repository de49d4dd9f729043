package web

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/imrt-planner/imrt-planner/dose/phantom"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
	"github.com/imrt-planner/imrt-planner/web/internal/workspace"
)

const (
	cordCurve   = `.main [data-structure=Cord]`
	cordValue   = `.goals tbody:nth-of-type(3) .achieved`
	mainReadOut = `.pane .read-out`
)

func TestPage(t *testing.T) {
	chromium := startChromium(t)
	for name, test := range map[string]func(context.Context, *site){
		"from upload to download": wholePath, "explanations": explanations, "edits elsewhere": editsElsewhere,
		"other cases": otherCases, "modules": modules,
	} {
		t.Run(name, func(t *testing.T) { test(chromium, newSite(t, Options{})) })
	}
}

func wholePath(chromium context.Context, s *site) {
	p := openTab(chromium, s, "")
	p.see(".gallery", "Pelvis")
	p.upload("#files", "broken.zip", []byte("PK and no more"))
	p.see(".drop-zone [role=alert]", "broken.zip: the archive is damaged")

	p.upload("#files", "scan.zip", zipped(twoStructureSets(s.T)))
	p.see(".choice", "several structure sets")
	p.click(".choice > button")
	p.see(".tab", "The goals are a suggestion")
	p.see(".legend", "<b>x</b>")
	p.until(`!$("b")`)

	p.click(`[data-tab=Settings]`)
	p.upload(`input[accept*=csv]`, "mine.yaml", must(phantom.Parse("ball.yaml", ballFile)).Prescription)
	p.see("#activity", "Plan 1: optimal")
	p.see("#outcome", "3 of 3 met")
	p.until(`document.querySelectorAll(".map canvas").length === 3`)
	curve, before := evaluate[string](p, fmt.Sprintf(`$(%q).getAttribute("d")`, cordCurve)), p.number(cordValue)

	// The cord's limit is dragged from 30 Gy to about 10.
	x, y := p.centre(`[data-goal="2"] .grip`)
	sixty, _ := p.centre(`[data-goal="0"] .grip`)
	p.do(chromedp.DragAndDropXY(x, y, x-(sixty-x)*2/3, y))
	p.see("#activity", "Plan 2: optimal")
	p.until(`$(%q).getAttribute("d") !== %q`, cordCurve, curve)
	saved := get[[]workspace.Case](s.client, "/cases")[0]
	if limit, after := prescriptionOf(saved).Goals[2].Limit, p.number(cordValue); math.Abs(limit-10) > 0.3 || after >= before {
		s.Errorf("the limit is %g Gy, want 10; the mean went from %g to %g Gy", limit, before, after)
	}

	p.enter("Text of goal 2", "Dmaxx <= 66 Gy")
	p.see(".goals tbody:nth-of-type(2) [role=alert]", `"Dmax"`)
	p.click(labelled("Undo"))
	p.see(labelled("Text of goal 2"), "Dmax ≤ 66 Gy")
	p.click(labelled("Undo"))
	p.see("#activity", "Plan 1: optimal")
	p.click(labelled("Redo"))
	p.see("#activity", "Plan 2: optimal")

	// A fine grid takes long enough to be cancelled, which leaves the last plan stale.
	p.click(`[data-tab=Settings]`)
	p.enter("Dose grid", "1")
	p.until(`$("#activity").dataset.state === "running"`)
	p.click("#cancel")
	p.see("#activity", "Cancelled")
	p.see(".pane .caption", "Stale")
	p.click(".banners button")
	p.see("#activity", "Plan 2: optimal")

	s.stop()
	p.see("#activity", "cannot be reached")
	s.start()
	p.see("#activity", "Plan 2: optimal")
	p.do(chromedp.Reload())
	p.see("#activity", "Plan 2: optimal")

	p.press("#compare", kb.End)
	p.see(".comparing", "A − B")
	p.until(`$(".compared .curve")`)
	z := p.number(".pane .place")
	p.press(".pane", kb.ArrowLeft+kb.ArrowUp)
	p.see(".pane .place", fmt.Sprintf("z %g mm", z+4))
	a, b, difference := p.number(".pane:nth-child(1) .read-out"), p.number(".pane:nth-child(2) .read-out"), p.number(".pane:nth-child(3) .read-out")
	if math.Abs(a-b-difference) > 0.016 || a < 50 {
		s.Errorf("in the target the doses are %g and %g Gy, and their difference %g", a, b, difference)
	}

	p.click("#export")
	p.click(`[data-file="dvh.csv"]`)
	single := p.downloaded("dvh.csv")
	p.click("#zip")
	archive := unzipped(p.downloaded("scan-plan-2.zip"))
	if plan := parse[planner.Plan](archive["plan.json"]); string(archive["dvh.csv"]) != string(single) || archive["dicom/rtplan.dcm"] == nil || plan.Goals[2].Limit > 11 {
		s.Errorf("the zip has %d files, and a plan for %v", len(archive), plan.Prescription.Goals)
	}
}

func explanations(chromium context.Context, s *site) {
	path := s.ball()
	s.edit(path, func(rx *prescription.Prescription) {
		rx.Goals[0].Hard, rx.Goals[2].Hard, rx.Goals[2].Limit = true, true, 0.1
	})
	s.run(path, nil)
	p := openTab(chromium, s, path)
	p.see(".tab [role=alert]", "Cord Dmean ≤ 0.1 Gy conflicts with PTV Dmean ≥ 60 Gy")
	p.click(".remedies button:last-child")
	p.see("#activity", "Plan 2: optimal")

	// The read-out at the limiting voxel is the goal's own value.
	p.press(labelled("Robustness of goal 2"), "n")
	p.see("#activity", "Plan 3: optimal")
	p.click(".segments button:nth-child(2)")
	p.see(".pane .caption", "nominal dose")
	p.click(".goals tbody:nth-of-type(2) .achieved")
	p.click(".explanation button")
	hottest := p.number(".goals tbody:nth-of-type(2) .achieved")
	p.until(`Math.abs(parseFloat($(%q).textContent) - %g) < 0.011`, mainReadOut, hottest)

	p.click(labelled("Make goal 3 hard"))
	p.see("#activity", "Plan 4: optimal")
	p.press(`[data-goal="1"]`, kb.ArrowRight)
	p.see(labelled("Text of goal 2"), "Dmax ≤ 66.5 Gy")
	p.see("#activity", "Plan 5: optimal")

	p.click(`[data-tab=Structures]`)
	p.click("#derive")
	p.enter("Name", "Shell")
	p.click("dialog .primary")
	p.see("#activity", "Plan 6: optimal")
	p.until(`$(".main [data-structure=Shell]")`)
	for tab, words := range map[string]string{"Beams": "Segments", "Scenarios": "add up to 1.", "Report": "Conformity"} {
		p.click(fmt.Sprintf(`[data-tab=%s]`, tab))
		p.see(".tab", words)
	}

	p.click(`[data-tab=Trade-off]`)
	p.click("#compute")
	p.press(".slider input", kb.PageUp)
	p.see(".slider .ends", "≈")
	estimate := p.number(".slider .ends > :last-child strong")
	p.click("#keep")
	p.see("#activity", "of trade-off 7: evaluated")
	if kept := p.number(cordValue); math.Abs(kept-estimate) > 0.011 {
		s.Errorf("the slider gave a mean of %g Gy, and the kept blend has %g", estimate, kept)
	}
}

func editsElsewhere(chromium context.Context, s *site) {
	path := s.ball()
	p := openTab(chromium, s, path)
	p.until(`$("#activity")?.dataset.state === "idle"`)
	s.edit(path, func(rx *prescription.Prescription) { rx.Fractions = 20 })
	p.see(labelled("Fractions"), "20")

	// A refused edit holds the page at its revision while another lands.
	p.enter("Confidence", "7")
	p.see(".banners", "at least 0.5")
	s.edit(path, func(rx *prescription.Prescription) { rx.Fractions = 10 })
	p.enter("Confidence", "0.9")
	p.see(".banners", "changed elsewhere")
	if rx := prescriptionOf(get[workspace.Case](s.client, path)); rx.Fractions != 10 {
		s.Errorf("the page has overwritten another edit: there are %d fractions", rx.Fractions)
	}
	p.click(".banners button")
	p.see(labelled("Fractions"), "10")

	p.enter("Name of the case", "Renamed")
	p.click(".brand")
	p.see(".cases .name", "Renamed")
	p.click(labelled("Delete Renamed"))
	p.click("dialog .danger")
	p.until(`!$(".cases")`)
	s.call(404, "GET", path, nil)
}

func otherCases(chromium context.Context, s *site) {
	p := openTab(chromium, s, "")
	p.upload("#files", "matrices.zip", zipped(matrixCase()))
	p.click("#start")
	p.see("#outcome", "1 of 2 met")
	p.see(".goals tbody:nth-of-type(2) .achieved", "15.00 Gy")
	p.until(`!$(".slices")`)

	p.click(".brand")
	p.upload("#files", "pt_0.zip", zipped(openKBP()))
	p.see(".legend", "PTV70")
	p.press("#compare", kb.End)
	p.see(mainReadOut, "50.00 Gy")
	p.press(".plot", kb.ArrowRight)
	p.see(".legend", "100.0")
}

// modules checks the page's own arithmetic against closed forms, and its reading of goals against the server's.
func modules(chromium context.Context, s *site) {
	p := openTab(chromium, s, "")
	for _, text := range append(evaluate[[]string](p, `(await import("./js/goals.js")).KINDS.map(([goal]) => goal)`), "D0.03cc <= 45.5 Gy", "V20.5Gy >= 3 cc", "gEUD(-10) >= 60 Gy") {
		goal := must(prescription.ParseGoal("PTV", text))
		moved := evaluate[string](p, fmt.Sprintf(`((m) => m.write(m.value + 1))((await import("./js/goals.js")).markerOf(%q, 50))`, goal.Text()))
		if strings.Contains(text, " Gy)") {
			goal.Metric.Parameter++
		} else {
			goal.Limit++
		}
		if moved != goal.Text() {
			s.Errorf("moving the marker of %q by 1 gives %q, want %q", text, moved, goal.Text())
		}
	}

	// On a dose of x + 10y + 100z, interpolation is exact and an isodose is straight.
	got := evaluate[[]float64](p, `await import("./js/raster.js").then((r) => {
		const levels = Uint16Array.from({length: 24}, (_, i) => 2 * (i % 4) + 10 * 3 * (Math.floor(i / 4) % 3) + 100 * 4 * Math.floor(i / 12));
		const dose = [{weight: 1, volume: {origin_mm: [0, 0, 0], step_mm: [2, 3, 4], n: [4, 3, 2], offset: 0, scale: 1, levels}}];
		const points = [[0, 1.5, 2.5, 3.5], [1, 2.5, 1.5, 3.5], [2, 3.5, 1.5, 2.5]].map(([axis, mm, a, b]) => r.valueAt(r.dosePlane(dose, axis, mm), a, b));
		return [...points, ...r.isoline(r.dosePlane(dose, 2, 3.5), 376.5).flatMap(([x, y, u, v]) => [x + 10 * y + 350, u + 10 * v + 350])];
	})`)
	for _, gy := range got {
		if math.Abs(gy-376.5) > 1e-3 || len(got) < 7 {
			s.Fatalf("the doses are %v, want 376.5 at three points and along an isodose", got)
		}
	}

	// A quarter of the way from an even 40 Gy to an even 60 Gy lies an even 45 Gy.
	percent := evaluate[[]float64](p, `await import("./js/blend.js").then(({blend}) => {
		const even = (gy) => ({plan: {goals: [], intensities: []}, histograms: {step_gy: 1, curves: [{nominal: [...Array(gy + 1).fill(100), 0]}]}});
		return blend(even(40), even(60), 0.25, "nominal").histograms.curves[0].nominal.slice(45);
	})`)
	if fmt.Sprint(percent) != "[100 0]" {
		s.Errorf("from 45 Gy on, the blend's histogram is %v", percent)
	}
}
