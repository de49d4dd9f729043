package web_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/imrt-planner/imrt-planner/web"
)

// A Server is an http.Handler, so it can be served in any way.
func Example() {
	dir, err := os.MkdirTemp("", "plans")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	server, err := web.New(context.Background(), web.Options{DataDir: dir})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	site := httptest.NewServer(server)
	defer site.Close()

	response, err := http.Get(site.URL + "/api/v1/cases")
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	cases, _ := io.ReadAll(response.Body)
	fmt.Println(response.Status, string(cases))
	// Output: 200 OK []
}
