package main

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/imrt-planner/imrt-planner/web"
)

func TestServePrintsItsURLAndStopsCleanly(t *testing.T) {
	t.Setenv(tokenVariable, "")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	args := []string{"serve", "--json", "--addr", "127.0.0.1:0", "--data", t.TempDir()}
	printed, stdout := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- run(ctx, args, stdout, io.Discard)
		stdout.Close()
	}()
	var said struct{ URL string }
	if err := json.NewDecoder(printed).Decode(&said); err != nil {
		t.Fatal(err)
	}
	response, err := http.Get(said.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if page, _ := io.ReadAll(response.Body); !strings.Contains(string(page), "<title>imrt-planner") {
		t.Errorf("%s answers %s", said.URL, page)
	}

	var complaint strings.Builder
	if got := run(ctx, args, io.Discard, &complaint); got != 1 || !strings.Contains(complaint.String(), "another imrt-planner") {
		t.Errorf("a second server on the same folder ends with %d: %s", got, &complaint)
	}
	if got := run(ctx, []string{"serve", "--addr", "8080", "--data", t.TempDir()}, io.Discard, io.Discard); got != 2 {
		t.Errorf("a bad address ends with %d, want 2", got)
	}
	if stop(); <-status != 0 {
		t.Error("Ctrl-C is reported as a failure")
	}
}

func TestOnlyLoopbackGoesWithoutAToken(t *testing.T) {
	for _, test := range []struct {
		ip    string
		hosts []string
		token bool
	}{{"127.0.0.1", nil, false}, {"::1", nil, false}, {"127.0.0.1", []string{"proxy.example"}, true}, {"0.0.0.0", nil, true}, {"192.0.2.1", nil, true}} {
		options := web.Options{Hosts: test.hosts}
		link := publish(&options, net.JoinHostPort(test.ip, "80"), &net.TCPAddr{IP: net.ParseIP(test.ip), Port: 80})
		if (len(options.Token) > 20 && strings.HasSuffix(link, "?token="+options.Token)) != test.token {
			t.Errorf("%+v: the link is %s", test, link)
		}
	}
}
