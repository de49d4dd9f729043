package input

import (
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// otherCodePages are those that a file read as Windows-1252 may really be in.
var otherCodePages = []encoding.Encoding{
	charmap.Windows1250, charmap.Windows1251, charmap.Windows1253, charmap.Windows1254, charmap.Windows1257,
	charmap.CodePage850, charmap.Macintosh, japanese.ShiftJIS, simplifiedchinese.GBK, korean.EUCKR,
	encoding.Nop, // UTF-8 that a program read as Windows-1252 and saved again.
}

// windowsLetter decodes Windows-1252. The five bytes that it leaves undefined keep their values.
func windowsLetter(b byte) rune {
	if letter := charmap.Windows1252.DecodeByte(b); letter != utf8.RuneError {
		return letter
	}
	return rune(b)
}

// matchCodePages returns the position of the one valid name that name spells in
// another code page, or -1. A file does not state its code page, but the names
// that it must match do.
func matchCodePages(name string, valid []string) int {
	var raw []byte
	for _, letter := range name {
		b, ok := charmap.Windows1252.EncodeRune(letter)
		if !ok {
			b = byte(letter)
		}
		if raw = append(raw, b); windowsLetter(b) != letter {
			return -1
		}
	}
	found := -1
	for _, page := range otherCodePages {
		reread, err := page.NewDecoder().String(string(raw))
		if i := slices.Index(valid, reread); err == nil && i >= 0 {
			if found >= 0 && found != i {
				return -1
			}
			found = i
		}
	}
	return found
}
