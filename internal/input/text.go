package input

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/imrt-planner/imrt-planner/internal/memory"
)

// Text decodes a text file to UTF-8 with Unix line ends. It honours byte-order
// marks and recognises UTF-16 without one. What is not Unicode is read as
// Windows-1252.
func Text(file string, data []byte) (string, error) {
	if enc := encodingOf(data); enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return "", Errorf(file, "", "cannot decode the text: %w", err)
		}
	} else if !utf8.Valid(data) {
		data = fromWindows(data)
	}
	text := strings.TrimLeft(string(data), "\ufeff")
	text = strings.TrimRight(text, "\x00\x1a") // Padding, and the end-of-file mark of DOS.
	if strings.Contains(text, "\r") {
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	if strings.Contains(text, "\x00") {
		return "", Errorf(file, "", "this is not a text file")
	}
	return unfence(text), nil
}

// encodingOf returns the encoding of the data, if that is UTF-16 or UTF-32.
func encodingOf(data []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(data) >= 4 && data[0] != 0 && data[1] == 0 && data[2] != 0 && data[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case len(data) >= 4 && data[0] == 0 && data[1] != 0 && data[2] == 0 && data[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// EncodingWarnings returns a warning if Text has to guess a file's encoding. It is
// for files that define names, where no list of valid ones can mend a wrong guess.
func EncodingWarnings(file string, data []byte) []string {
	if encodingOf(data) != nil || utf8.Valid(data) {
		return nil
	}
	return []string{file + " is not Unicode, and is read as Windows-1252: if its names look wrong, save it as UTF-8"}
}

// fromWindows decodes Windows-1252. If the data is mostly UTF-8, only its stray bytes are.
func fromWindows(data []byte) []byte {
	var whole, mended []byte
	stray, unicodeLetters := 0, 0
	for len(data) > 0 {
		letter, size := utf8.DecodeRune(data)
		if letter == utf8.RuneError && size == 1 {
			letter, stray = windowsLetter(data[0]), stray+1
		} else if size > 1 {
			unicodeLetters++
		}
		for _, b := range data[:size] {
			whole = utf8.AppendRune(whole, windowsLetter(b))
		}
		mended, data = utf8.AppendRune(mended, letter), data[size:]
	}
	if unicodeLetters > stray {
		return mended
	}
	return whole
}

// unfence blanks the lines of backquotes around text that was copied from Markdown.
func unfence(text string) string {
	inside, closed := strings.CutSuffix(strings.TrimRight(text, " \n"), "\n```")
	if first, rest, _ := strings.Cut(inside, "\n"); closed && strings.HasPrefix(first, "```") {
		return "\n" + rest + "\n"
	}
	return text
}

// ReadFile returns the contents of a file, or refuses one of more than limit bytes.
func ReadFile(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	defer f.Close()
	return ReadAll(path, f, limit)
}

// ReadFS is ReadFile for a name in a file system, which may be an archive. File is what
// messages call it. It also refuses text that would not fit in memory once it is parsed.
func ReadFS(file string, fsys fs.FS, name string, limit int64) ([]byte, error) {
	const bytesPerByte = 20 // The most that the text, its copies and its numbers take.
	f, err := fsys.Open(name)
	if err != nil {
		return nil, FileError(file, err)
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > limit {
		return nil, tooLarge(file, limit)
	} else if err == nil && info.Size() > MaxDocumentBytes {
		if err := memory.NewBudget().Fits(bytesPerByte * float64(info.Size())); err != nil {
			return nil, FileError(file, err)
		}
	}
	return ReadAll(file, f, limit)
}

func tooLarge(file string, limit int64) error {
	return Errorf(file, "", "the file is larger than the limit of %g MiB", float64(limit)/(1<<20))
}

// ReadAll reads r to its end, or refuses it after limit bytes.
func ReadAll(file string, r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, FileError(file, err)
	}
	if int64(len(data)) > limit {
		return nil, tooLarge(file, limit)
	}
	return data, nil
}

// FileError blames a file for an error in reading it, without naming it twice.
func FileError(file string, err error) error {
	if Is(err) {
		return err
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return &Error{File: file, Cause: err}
}
