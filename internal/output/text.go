package output

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// Cell returns users' text for a CSV cell. Text that a spreadsheet would run as
// a formula gains a leading apostrophe.
func Cell(text string) string {
	if trimmed := strings.TrimSpace(text); trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return "'" + text
	}
	return text
}

// Printable returns users' text for a terminal or a picture, with a space in
// place of each control character.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

var (
	unsafeInName   = regexp.MustCompile(`[^\pL\pN._-]+`)
	reservedByName = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\d|lpt\d)(\.|$)`)
)

// FileName returns users' text as a part of a file name that every system accepts.
func FileName(text string) string {
	name := strings.Trim(fmt.Sprintf("%.60s", unsafeInName.ReplaceAllString(text, "_")), "._-")
	if reservedByName.MatchString(name) {
		name = "_" + name
	}
	return cmp.Or(name, "unnamed")
}
