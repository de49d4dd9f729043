package dataset

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

const escape = 0x1b

// charset is a character set of DICOM PS3.3 C.12.1.1.2.
type charset struct {
	term     string // The number in its defined term.
	escape   string // What switches to it in ISO 2022.
	encoding encoding.Encoding
}

// latin1 also stands for any set that is missing or unknown.
var latin1 = &charset{"100", "-A", charmap.Windows1252}

var charsets = []*charset{
	latin1,
	{"101", "-B", charmap.ISO8859_2},
	{"109", "-C", charmap.ISO8859_3},
	{"110", "-D", charmap.ISO8859_4},
	{"144", "-L", charmap.ISO8859_5},
	{"127", "-G", charmap.ISO8859_6},
	{"126", "-F", charmap.ISO8859_7},
	{"138", "-H", charmap.ISO8859_8},
	{"148", "-M", charmap.ISO8859_9},
	{"203", "-b", charmap.ISO8859_15},
	{"166", "-T", charmap.Windows874},
	{"13", ")I", japanese.ShiftJIS},
	{"149", "$)C", korean.EUCKR},
	{"58", "$)A", simplifiedchinese.GBK},
	{"GB18030", "", simplifiedchinese.GB18030},
	{"GBK", "", simplifiedchinese.GBK},
}

// parseCharset returns the set in which a text starts. It forgives misspelt terms.
func parseCharset(terms string) *charset {
	for term := range strings.SplitSeq(strings.ToUpper(terms), `\`) {
		if _, number, ok := strings.Cut(term, "IR"); ok {
			term = number
		}
		for _, c := range charsets {
			if c.term == strings.Trim(term, " _-\x00") {
				return c
			}
		}
	}
	return latin1
}

// decode returns a text in UTF-8, with blanks for its control characters. A nil set is Latin-1.
func (c *charset) decode(text []byte) []byte {
	if c == nil {
		c = latin1
	}
	var decoded []byte
	for i, part := range bytes.Split(text, []byte{escape}) {
		if i > 0 && (bytes.HasPrefix(part, []byte("$B")) || bytes.HasPrefix(part, []byte("$(D"))) {
			decoded = appendDecoded(decoded, japanese.ISO2022JP, append([]byte{escape}, part...))
			continue
		}
		if i > 0 {
			c, part = c.switched(part)
		}
		// Latin-1 that is valid as UTF-8 is UTF-8 under a wrong label.
		if c == latin1 && utf8.Valid(part) {
			decoded = append(decoded, part...)
		} else {
			decoded = appendDecoded(decoded, c.encoding, part)
		}
	}
	return bytes.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, decoded)
}

// switched takes the escape sequence off a part of a text, and returns the set of the rest.
func (c *charset) switched(part []byte) (*charset, []byte) {
	for _, next := range charsets {
		if rest, ok := bytes.CutPrefix(part, []byte(next.escape)); ok && next.escape != "" {
			return next, rest
		}
	}
	return c, part[min(2, len(part)):] // A return to ASCII, which every set includes.
}

func appendDecoded(dst []byte, e encoding.Encoding, text []byte) []byte {
	decoded, _ := e.NewDecoder().Bytes(text) // Decoders replace what they cannot read.
	return append(dst, decoded...)
}
