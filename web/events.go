package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/imrt-planner/imrt-planner/planner/store"
	"github.com/imrt-planner/imrt-planner/web/internal/workspace"
)

const (
	eventPause = 50 * time.Millisecond // What happens within it becomes one event.
	heartbeat  = 20 * time.Second      // Keeps proxies from closing a quiet stream.
)

// streamEvents sends a case's status, and again whenever it changes. Each event
// is complete, so a slow or returning client needs only the last.
func (s *Server) streamEvents(w http.ResponseWriter, r *http.Request) {
	ctx := r.Context()
	status, changed, err := s.workspace.Watch(ctx, caseID(r))
	if err != nil {
		s.fail(w, r, err)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	fmt.Fprint(w, "retry: 1000\n\n")
	for sendEvent(w, status) == nil && !status.Deleted {
		time.Sleep(eventPause)
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-time.After(heartbeat):
		}
		if status, changed, err = s.workspace.Watch(ctx, caseID(r)); errors.Is(err, store.ErrNotFound) {
			status = workspace.Status{Deleted: true}
		} else if err != nil {
			return
		}
	}
}

func sendEvent(w http.ResponseWriter, status workspace.Status) error {
	data, err := json.Marshal(status)
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(w, "data: %s\n\n", data); err != nil {
		return err
	}
	return http.NewResponseController(w).Flush()
}
