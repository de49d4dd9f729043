package format

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// scanner walks through the lines of a text, past blank ones and comments. A
// copy of it keeps its place.
type scanner struct {
	rest       string
	comments   string // The characters that start a comment line.
	separators string // The characters that part words, beside white space.

	line   string
	number int
	buffer []string
}

// maxWords bounds what words returns. No line that is read whole has as many.
const maxWords = 8

func (s *scanner) next() bool {
	for s.rest != "" {
		end := 0
		for end < len(s.rest) && s.rest[end] != '\n' && s.rest[end] != '\r' {
			end++
		}
		s.line, s.rest = s.rest[:end], s.rest[end:]
		s.rest = strings.TrimPrefix(strings.TrimPrefix(s.rest, "\r"), "\n")
		s.number++
		if word, _ := s.cut(s.line); word != "" && strings.IndexByte(s.comments, word[0]) < 0 {
			return true
		}
	}
	return false
}

func (s *scanner) separates(c byte) bool {
	return c <= ' ' || s.separators != "" && strings.IndexByte(s.separators, c) >= 0
}

// cut returns the first word of a text, if any, and what follows it.
func (s *scanner) cut(text string) (word, rest string) {
	start := 0
	for start < len(text) && s.separates(text[start]) {
		start++
	}
	end := start
	for end < len(text) && !s.separates(text[end]) {
		end++
	}
	return text[start:end], text[end:]
}

// words returns the first words of the line, at least one. They last until the next call.
func (s *scanner) words() []string {
	s.buffer = s.buffer[:0]
	for word, rest := s.cut(s.line); word != "" && len(s.buffer) < maxWords; word, rest = s.cut(rest) {
		s.buffer = append(s.buffer, word)
	}
	return s.buffer
}

// at blames the current line for an error, if there is one.
func (s *scanner) at(err error) error {
	if err == nil {
		return nil
	}
	return &Error{Line: s.number, Cause: err}
}

func (s *scanner) errorf(format string, args ...any) error { return s.at(fmt.Errorf(format, args...)) }

// quote makes a piece of the file fit for a message.
func quote(text string) string {
	const longest = 40
	if len(text) > longest {
		text = text[:longest] + "…"
	}
	return strconv.Quote(text)
}

// parseExtended reads a number that may be infinite. It knows Fortran's exponent D.
func parseExtended(word string) (float64, error) {
	v, err := strconv.ParseFloat(word, 64)
	if i := strings.IndexAny(word, "dD"); err != nil && i > 0 {
		v, err = strconv.ParseFloat(word[:i]+"e"+word[i+1:], 64)
	}
	if err != nil && !math.IsInf(v, 0) || math.IsNaN(v) || strings.ContainsAny(word, "xX_") {
		return 0, fmt.Errorf("%s is not a number", quote(word))
	}
	return v, nil
}

func parseNumber(word string) (float64, error) {
	v, err := parseExtended(word)
	if math.IsInf(v, 0) {
		return 0, fmt.Errorf("%s is not a finite number", quote(word))
	}
	return v, err
}

// parseInteger reads a whole number from lowest to highest.
func parseInteger(what, word string, lowest, highest int) (int, error) {
	n, err := strconv.Atoi(word)
	switch {
	case err != nil && n == 0:
		return 0, fmt.Errorf("the %s must be a whole number, not %s", what, quote(word))
	case highest < lowest:
		return 0, fmt.Errorf("there is no %s %s: the file declares none", what, quote(word))
	case n < lowest || n > highest:
		return 0, fmt.Errorf("the %s must lie between %d and %d, not at %s", what, lowest, highest, quote(word))
	}
	return n, nil
}
