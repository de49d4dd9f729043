package input

import (
	"slices"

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

// matchCodePages returns the position of the one valid name that name spells in
// another code page, or -1. A file does not state its code page, but the names
// that it must match do.
func matchCodePages(name string, valid []string) int {
	raw, err := charmap.Windows1252.NewEncoder().String(name)
	if err != nil {
		return -1
	}
	found := -1
	for _, page := range otherCodePages {
		reread, err := page.NewDecoder().String(raw)
		if i := slices.Index(valid, reread); err == nil && i >= 0 {
			if found >= 0 && found != i {
				return -1
			}
			found = i
		}
	}
	return found
}
