package web

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// ask hands a request straight to a server, as if it had arrived at an address.
func ask(s *Server, arrivedAt, url string, header http.Header) *httptest.ResponseRecorder {
	ctx := context.WithValue(context.Background(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.ParseIP(arrivedAt)})
	request, answer := httptest.NewRequestWithContext(ctx, "GET", url, nil), httptest.NewRecorder()
	request.Header = header
	s.ServeHTTP(answer, request)
	return answer
}

func newServer(t *testing.T, o Options) *Server {
	o.DataDir = t.TempDir()
	s := must(New(t.Context(), o))
	t.Cleanup(func() { s.Close() })
	return s
}

func TestGuard(t *testing.T) {
	const loopback, public, cases = "127.0.0.1", "192.0.2.1", apiPrefix + "/cases"
	open, locked := newServer(t, Options{}), newServer(t, Options{Token: "s3 cret", Hosts: []string{"planner.example"}})
	bearer := http.Header{"Authorization": {"Bearer s3 cret"}}
	for _, test := range []struct {
		server         *Server
		arrivedAt, url string
		header         http.Header
		want           int
	}{
		{open, loopback, "http://127.0.0.1:8080" + cases, nil, 200},
		{open, "::1", "http://[::1]:8080" + cases, nil, 200},
		{open, loopback, "http://LOCALHOST:8080" + cases, http.Header{"Origin": {"http://localhost:8080"}}, 200},
		{open, loopback, "http://other.example:8080" + cases, nil, 403},
		{open, loopback, "http://localhost.other.example/", nil, 403},
		{open, loopback, "http://localhost:8080" + cases, http.Header{"Origin": {"http://other.example"}}, 403},
		{open, loopback, "http://localhost:8080" + cases, http.Header{"Origin": {"http://localhost:9090"}}, 403},
		{open, loopback, "http://localhost:8080" + cases, http.Header{"Origin": {"null"}}, 403},
		{open, loopback, "http://localhost:8080" + cases, http.Header{"Sec-Fetch-Site": {"cross-site"}}, 403},
		{open, loopback, "http://localhost:8080/", http.Header{"Sec-Fetch-Site": {"cross-site"}}, 200},
		{open, public, "http://localhost:8080" + cases, nil, 403},
		{open, loopback, "http://localhost:8080/nothing.js", nil, 404},
		{locked, public, "http://192.0.2.1" + cases, bearer, 200},
		{locked, public, "http://planner.example" + cases, bearer, 200},
		{locked, public, "http://other.example" + cases, bearer, 403},
		{locked, public, "http://planner.example" + cases, http.Header{"Authorization": {"Bearer s3"}}, 401},
		{locked, public, "http://planner.example/?token=wrong", nil, 401},
		{locked, loopback, "http://localhost" + cases, nil, 401},
	} {
		answer := ask(test.server, test.arrivedAt, test.url, test.header)
		if answer.Code != test.want || !strings.HasPrefix(answer.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s at %s with %v: status %d, want %d and a policy", test.url, test.arrivedAt, test.header, answer.Code, test.want)
		}
	}

	login := ask(locked, public, "http://planner.example:8080/?token=s3+cret", nil).Result()
	cookie := login.Cookies()[0]
	if login.Header.Get("Location") != "/" || !cookie.HttpOnly {
		t.Errorf("the link with the token answers %v", login.Header)
	}
	if answer := ask(locked, public, "http://planner.example:8080"+cases, http.Header{"Cookie": {cookie.Name + "=" + cookie.Value}}); answer.Code != 200 {
		t.Errorf("with its cookie, a request gets status %d", answer.Code)
	}
}

func TestFaultIsLoggedWithoutNames(t *testing.T) {
	s := newSite(t, Options{})
	path := s.upload(files{"Jane Doe.yaml": ballFile})
	s.call(204, "PATCH", path, naming{"Jane Doe"})
	s.call(422, "POST", "/cases", files{"Jane Doe.zip": []byte("PK")})
	first := s.run(path, nil)

	// A file in place of the folder of results makes every save fail, as a full disk would.
	results := filepath.Join(s.options.DataDir, "results")
	must(0, os.Rename(results, results+".away"))
	must(0, os.WriteFile(results, nil, 0o600))
	s.call(202, "POST", path+"/job", nil)
	if job := s.await(path, ended).Job; job.Problem == nil {
		t.Errorf("a plan that could not be saved is %s", job.State)
	}
	must(0, os.Remove(results))
	must(0, os.Rename(results+".away", results))
	s.call(200, "GET", first+"/doses/nominal", nil)

	s.stop()
	if log := s.log.String(); !strings.Contains(log, "fault") || strings.Contains(log, "Doe") {
		t.Errorf("the log is %q, want a fault and no name", log)
	}
	s.log.Reset()
}
