// Package input holds what every reader of users' files shares: the error that
// blames the input, and the decoding of text.
package input

import (
	"errors"
	"fmt"
	"strings"
)

// Error reports bad input in one line that names the file, the place and the cause.
type Error struct {
	File  string // May be empty.
	Place string // Such as "line 12" or "structure PTV". May be empty.
	Cause error
}

// Errorf returns an Error whose cause is formatted as by fmt.Errorf.
func Errorf(file, place, format string, args ...any) error {
	return &Error{File: file, Place: place, Cause: fmt.Errorf(format, args...)}
}

func (e *Error) Error() string {
	var parts []string
	for _, part := range []string{e.File, e.Place, e.Cause.Error()} {
		if part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ": ")
}

func (e *Error) Unwrap() error { return e.Cause }

// Is reports whether err blames the input rather than the program or the machine.
func Is(err error) bool {
	var e *Error
	return errors.As(err, &e)
}
