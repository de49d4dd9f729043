package web

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"mime/multipart"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/imrt-planner/imrt-planner/dose/dicom"
	"github.com/imrt-planner/imrt-planner/dose/phantom"
	"github.com/imrt-planner/imrt-planner/robust/prescription"
	"github.com/imrt-planner/imrt-planner/web/internal/workspace"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var ballFile = must(os.ReadFile("testdata/ball.yaml"))

// site is a server on loopback, and a client of it.
type site struct {
	client
	options Options
	log     logBook
	stop    func()
}

type logBook struct {
	sync.Mutex
	bytes.Buffer
}

func (l *logBook) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.Buffer.Write(p)
}

// newSite starts a server. The test fails if it logs a fault that the test does not take from the log.
func newSite(t *testing.T, o Options) *site {
	s := &site{client: client{t, "127.0.0.1:0"}, options: o}
	s.options.DataDir, s.options.Log = cmp.Or(o.DataDir, t.TempDir()), slog.New(slog.NewTextHandler(&s.log, nil))
	s.start()
	t.Cleanup(func() {
		if s.stop(); s.log.Len() > 0 {
			t.Errorf("the server logged: %s", s.log.String())
		}
	})
	return s
}

// start serves the site, at the address that it had before if it had one.
func (s *site) start() {
	server, listener := must(New(s.Context(), s.options)), must(net.Listen("tcp", s.address))
	s.address = listener.Addr().String()
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- server.Serve(ctx, listener) }()
	s.stop = sync.OnceFunc(func() {
		http.DefaultClient.CloseIdleConnections()
		cancel()
		if err := cmp.Or(<-served, server.Close()); err != nil {
			s.Error(err)
		}
	})
}

func (s *site) restart() {
	s.stop()
	s.start()
}

// client calls the API, and holds every answer against the OpenAPI file.
type client struct {
	*testing.T
	address string
}

// files are the contents of an upload, by path.
type files map[string][]byte

// try sends a request whose body is files, raw bytes, or a document for JSON.
func (c client) try(method, path string, body any) (status int, answer []byte, err error) {
	var data bytes.Buffer
	mediaType := "application/json"
	switch body := body.(type) {
	case nil:
	case []byte:
		data.Write(body)
	case files:
		form := multipart.NewWriter(&data)
		for name, contents := range body {
			must(must(form.CreateFormFile("file", name)).Write(contents))
		}
		mediaType = must(form.FormDataContentType(), form.Close())
	default:
		data.Write(must(json.Marshal(body)))
	}
	request := must(http.NewRequestWithContext(c.Context(), method, "http://"+c.address+apiPrefix+path, &data))
	request.Header.Set("Content-Type", mediaType)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	if answer, err = io.ReadAll(response.Body); err == nil {
		checkAnswer(c.T, request, response.StatusCode, answer)
	}
	return response.StatusCode, answer, err
}

// call sends a request that must get the given status.
func (c client) call(want int, method, path string, body any) []byte {
	c.Helper()
	status, answer, err := c.try(method, path, body)
	if err != nil || status != want {
		c.Fatalf("%s %s: status %d, want %d: %v %.300s", method, path, status, want, err, answer)
	}
	return answer
}

func parse[T any](data []byte) (document T) {
	err := json.Unmarshal(data, &document)
	return must(document, err)
}

func get[T any](c client, path string) T {
	c.Helper()
	return parse[T](c.call(200, "GET", path, nil))
}

// refusal sends a request that must fail with a status, and with a message that holds some words.
func (c client) refusal(status int, words, method, path string, body any) workspace.Problem {
	c.Helper()
	problem := parse[workspace.Problem](c.call(status, method, path, body))
	if !strings.Contains(problem.Message, words) {
		c.Errorf("%s %s: the message is %q, want %q in it", method, path, problem.Message, words)
	}
	return problem
}

// upload makes a case, and returns its path.
func (c client) upload(f files) string {
	c.Helper()
	return "/cases/" + parse[workspace.Case](c.call(201, "POST", "/cases", f)).ID
}

func (c client) ball() string { return c.upload(files{"ball.yaml": ballFile}) }

func prescriptionOf(c workspace.Case) *prescription.Prescription {
	return parse[*prescription.Prescription](parse[workspace.Settings](c.Settings).Prescription)
}

// edited returns the body that saves a change to a case's prescription.
func edited(c workspace.Case, change func(*prescription.Prescription)) map[string]any {
	rx := prescriptionOf(c)
	change(rx)
	return map[string]any{"revision": c.Revision, "settings": map[string]any{"prescription": rx}}
}

func (c client) edit(path string, change func(*prescription.Prescription)) workspace.Case {
	c.Helper()
	return parse[workspace.Case](c.call(200, "PUT", path+"/settings", edited(get[workspace.Case](c, path), change)))
}

// slowly makes a plan take long enough to be interrupted.
func slowly(rx *prescription.Prescription) {
	rx.GridMM, rx.Beams = 2, prescription.Beams{Count: 15, BeamletMM: 2.5}
	rx.Uncertainty = prescription.Uncertainty{ShiftMM: new(3.0)}
}

// await follows a case's events until one is as wanted, and returns that.
func (c client) await(path string, wanted func(workspace.Status) bool) workspace.Status {
	c.Helper()
	response := must(http.Get("http://" + c.address + apiPrefix + path + "/events"))
	defer response.Body.Close()
	for lines := bufio.NewReader(response.Body); ; {
		line, err := lines.ReadBytes('\n')
		if err != nil {
			c.Fatalf("the events ended: %v", err)
		}
		if data, ok := bytes.CutPrefix(line, []byte("data: ")); ok {
			checkDocument(c.T, "Status", data)
			if status := parse[workspace.Status](data); wanted(status) {
				return status
			}
		}
	}
}

func ended(s workspace.Status) bool {
	return s.Job != nil && s.Job.State != workspace.Queued && s.Job.State != workspace.Running
}

// run does a job, and returns the path of its result.
func (c client) run(path string, order any) string {
	c.Helper()
	c.call(202, "POST", path+"/job", order)
	job := c.await(path, ended).Job
	if job.State != workspace.Done {
		c.Fatalf("the job is %s: %+v", job.State, job.Problem)
	}
	return path + "/results/" + job.Result
}

// ballDICOM returns the ball as a patient's CT and structure set.
func ballDICOM(change func(*dicom.Export)) files {
	export := dicom.Export{Case: must(phantom.Parse("ball.yaml", ballFile)).Case()}
	change(&export)
	f := files{}
	for _, file := range must(export.Files()) {
		var data bytes.Buffer
		f["patient/"+file.Name] = must(&data, file.Write(&data)).Bytes()
	}
	return f
}

func zipped(f files) []byte {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for name, contents := range f {
		must(must(archive.Create(name)).Write(contents))
	}
	return must(&data, archive.Close()).Bytes()
}

func unzipped(data []byte) files {
	f := files{}
	for _, entry := range must(zip.NewReader(bytes.NewReader(data), int64(len(data)))).File {
		f[entry.Name] = must(io.ReadAll(must(entry.Open())))
	}
	return f
}

// openKBP returns a patient whose stored dose is 50 Gy in the target and 20 Gy in the rest of a cube.
func openKBP() files {
	var ct, gy, body, target strings.Builder
	for _, b := range []*strings.Builder{&ct, &gy, &body, &target} {
		b.WriteString(",data\n")
	}
	for cell := range 12 * 12 * 12 {
		i, j, k := cell/144, cell/12%12, cell%12
		index, dose := ((i+58)*128+j+58)*128+k+58, 20
		if min(i, j, k) >= 4 && max(i, j, k) < 8 {
			dose = 50
			fmt.Fprintf(&target, "%d,\n", index)
		}
		fmt.Fprintf(&ct, "%d,1024\n", index)
		fmt.Fprintf(&gy, "%d,%d\n", index, dose)
		fmt.Fprintf(&body, "%d,\n", index)
	}
	return files{
		"pt_0/ct.csv": []byte(ct.String()), "pt_0/dose.csv": []byte(gy.String()), "pt_0/PTV70.csv": []byte(target.String()),
		"pt_0/possible_dose_mask.csv": []byte(body.String()), "pt_0/voxel_dimensions.csv": []byte("5\n5\n5\n"),
	}
}

// matrixCase returns one beamlet that gives an organ a quarter of the target's dose.
func matrixCase() files {
	header := fmt.Sprintf("%-117s\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 1), }")
	return files{
		"dose.npy":         must(binary.Append([]byte("\x93NUMPY\x01\x00\x76\x00"+header), binary.LittleEndian, []float64{1, 0.25})),
		"case.json":        []byte(`{"scenarios": [{"name": "nominal", "probability": 1, "matrix": "dose.npy"}], "structures": {"PTV": [0], "Organ": [1]}}`),
		"prescription.csv": []byte("structure,goal\nPTV,Dmin >= 60 Gy\nOrgan,Dmax <= 10 Gy\n"),
	}
}
