package input

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Line returns the place of a line, counted from 1.
func Line(n int) string { return "line " + strconv.Itoa(n) }

// Fold reduces a name to what matters in it: letter case and separators go.
// Signs that carry meaning in structures' names, such as + and ^, stay.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) || r == '_' || r == '.' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

// Match returns the position of name among the valid ones. The exact spelling
// wins; failing that, the only one that differs in letter case or separators.
// The error names the kind of thing, what, and offers the nearest valid name.
func Match(what, name string, valid []string) (int, error) {
	if i := slices.Index(valid, name); i >= 0 {
		return i, nil
	}
	for _, reduce := range []func(string) string{strings.ToLower, Fold} {
		found, reduced := -1, reduce(name)
		for i, v := range valid {
			if reduce(v) != reduced || digitRuns(v) != digitRuns(name) {
				continue
			}
			if found >= 0 {
				return -1, fmt.Errorf("%s %s could be %s or %s: spell it exactly", what, Quote(name), Quote(valid[found]), Quote(v))
			}
			found = i
		}
		if found >= 0 {
			return found, nil
		}
	}
	if i := matchCodePages(name, valid); i >= 0 {
		return i, nil
	}
	return -1, Unknown(what, name, valid)
}

// digitRuns counts the runs of digits, which tells PTV_5.4 from PTV54.
func digitRuns(name string) int {
	return len(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsDigit(r) }))
}

// Unknown returns the error for a name that is none of the valid ones. It offers
// the nearest, or lists them if none is near.
func Unknown(what, name string, valid []string) error {
	if nearest, ok := Nearest(name, valid); ok {
		return fmt.Errorf("unknown %s %s: did you mean %s?", what, Quote(name), Quote(nearest))
	}
	if len(valid) == 0 {
		return fmt.Errorf("unknown %s %s: there are none", what, Quote(name))
	}
	const mostListed = 20
	var listed []string
	for _, v := range valid[:min(len(valid), mostListed)] {
		listed = append(listed, Quote(v))
	}
	if len(valid) > mostListed {
		listed = append(listed, fmt.Sprintf("and %d more", len(valid)-mostListed))
	}
	return fmt.Errorf("unknown %s %s: choose from %s", what, Quote(name), strings.Join(listed, ", "))
}

// longestName is how many characters of a name are compared or shown.
const longestName = 64

// Quote returns users' text fit for a message: quoted, on one line and short.
func Quote(text string) string {
	if short := fmt.Sprintf("%.*s", longestName, text); len(short) < len(text) {
		text = short + "…"
	}
	return strconv.Quote(text)
}

// Nearest returns the valid name that name is most likely a slip for, if any is close.
func Nearest(name string, valid []string) (nearest string, ok bool) {
	letters := func(s string) []rune {
		r := []rune(Fold(s))
		return r[:min(len(r), longestName)]
	}
	a := letters(name)
	best := 0.5 // The share of the longer name that may differ.
	for _, v := range valid {
		b := letters(v)
		share := float64(editDistance(a, b)) / float64(max(len(a), len(b), 1))
		if min(len(a), len(b)) >= 3 && (strings.Contains(string(a), string(b)) || strings.Contains(string(b), string(a))) {
			share /= 2
		}
		if share < best {
			nearest, best, ok = v, share, true
		}
	}
	return nearest, ok
}

// editDistance counts the insertions, deletions, changes and swaps of
// neighbours that turn a into b.
func editDistance(a, b []rune) int {
	older, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, above, row = above, row, older
		row[0] = i + 1
		for j := range b {
			change := above[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, above[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
