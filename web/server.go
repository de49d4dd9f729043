// Package web is the planner's web application: a page, and the JSON API under
// /api/v1 that it uses. Both are part of the binary. docs/web.md describes them.
//
// It is for research and teaching. It is not a medical device.
package web

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"io/fs"
	"log/slog"
	"mime"
	"net"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/gorilla/mux"

	"github.com/imrt-planner/imrt-planner/planner/store"
	"github.com/imrt-planner/imrt-planner/web/internal/workspace"
)

const (
	defaultMaxUploadBytes = 4 << 30
	shutdownGrace         = 5 * time.Second
)

//go:embed page
var page embed.FS

// Options configure a Server. Only DataDir is required.
type Options struct {
	DataDir string // Where cases and plans are kept. It is created if need be.

	// Token must come with every request, if it is set. Without one, only
	// connections to a loopback address are served.
	Token string

	// Hosts lists the names by which clients may reach the server, besides
	// localhost and its addresses.
	Hosts []string

	MaxUploadBytes int64        // The default is 4 GiB.
	Log            *slog.Logger // Gets the program's own faults, never a name. The default is slog.Default.
}

// Server is the application, as an http.Handler.
type Server struct {
	options   Options
	workspace *workspace.Workspace
	router    *mux.Router
}

// New opens the data folder, which stays locked until Close.
func New(ctx context.Context, o Options) (*Server, error) {
	if o.DataDir == "" {
		return nil, errors.New("web: no data folder was given")
	}
	o.MaxUploadBytes, o.Log = cmp.Or(o.MaxUploadBytes, defaultMaxUploadBytes), cmp.Or(o.Log, slog.Default())
	w, err := workspace.Open(ctx, o.DataDir, o.Log)
	if err != nil {
		return nil, err
	}
	s := &Server{options: o, workspace: w}
	s.router = s.routes()
	return s, nil
}

// Close stops the solves and releases the data folder.
func (s *Server) Close() error { return s.workspace.Close() }

// ServeHTTP answers a request that passes the checks of its host, origin and token.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	protect(w.Header())
	if s.admit(w, r) {
		s.router.ServeHTTP(w, r)
	}
}

// Serve answers a listener's connections until the context ends.
func (s *Server) Serve(ctx context.Context, l net.Listener) error {
	server := &http.Server{
		Handler: s, ReadHeaderTimeout: 30 * time.Second, IdleTimeout: 5 * time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx }, // Its end closes the event streams.
		ErrorLog:    slog.NewLogLogger(s.options.Log.Handler(), slog.LevelError),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(l) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return server.Close()
	}
	return nil
}

// mediaTypes are fixed here, since some systems' tables call scripts plain text.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8",
	".svg": "image/svg+xml", ".woff2": "font/woff2",
}

func servePage(r *http.Request) (any, error) {
	name := cmp.Or(strings.TrimPrefix(r.URL.Path, "/"), "index.html")
	data, err := fs.ReadFile(page, "page/"+name)
	if err != nil {
		return nil, store.ErrNotFound
	}
	return &workspace.File{MediaType: cmp.Or(mediaTypes[path.Ext(name)], "text/plain; charset=utf-8"), Data: data}, nil
}

// sendFile sends a file, as a download if it has a name.
func sendFile(w http.ResponseWriter, f *workspace.File) {
	w.Header().Set("Content-Type", f.MediaType)
	if f.Name != "" {
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": f.Name}))
	}
	_, _ = w.Write(f.Data) // A client that has left needs no answer.
}
