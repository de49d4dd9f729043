package store_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/imrt-planner/imrt-planner/planner/store"
)

// Of two edits to the same revision, the second is refused.
func Example() {
	ctx := context.Background()
	dir, _ := os.MkdirTemp("", "store")
	defer os.RemoveAll(dir)
	s, err := store.Open(ctx, dir)
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()

	draft, _ := s.NewCase(ctx)
	defer draft.Discard()
	c, _ := draft.Commit(ctx, "pelvis", []byte(`{}`), []byte(`{"fractions": 39}`))

	saved, _ := s.SaveSettings(ctx, c.ID, c.Revision, []byte(`{"fractions": 20}`))
	fmt.Println(saved.Revision, string(saved.Settings))
	_, err = s.SaveSettings(ctx, c.ID, c.Revision, []byte(`{"fractions": 5}`))
	fmt.Println(err)
	// Output:
	// 2 {"fractions": 20}
	// the case has been changed elsewhere
}
