package config

import (
	"bytes"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// plainLines returns the file's lines in UTF-8, whatever an editor saved it as, and reports the
// invisible characters that would mislead the YAML parser.
func plainLines(raw []byte, problems *report) []string {
	if len(raw) > maxFileSize {
		problems.add(1, "the file is larger than %d MiB: is it the configuration?", maxFileSize>>20)
		return nil
	}
	text, isText := plainText(raw)
	if !isText {
		problems.add(1, "the file is not text: save the configuration as UTF-8")
		return nil
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		content := strings.TrimSpace(line)
		if content == "" || content[0] == '#' {
			lines[i] = ""
			continue
		}
		lines[i] = strings.TrimRightFunc(line, unicode.IsSpace)
		checkSpaces(i+1, lines[i], problems)
	}
	return lines
}

// plainText turns bytes that are not of the encoding into U+FFFD, which only a comment may hold.
func plainText(raw []byte) (text string, isText bool) {
	decoded, _, err := transform.Bytes(utf.BOMOverride(unmarkedEncoding(raw).NewDecoder()), raw)
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded)), err == nil && bytes.IndexByte(decoded, 0) < 0
}

func checkSpaces(number int, line string, problems *report) {
	if strings.HasPrefix(strings.TrimLeft(line, " "), "\t") {
		problems.add(number, "the line is indented with a tab: YAML allows only spaces")
		return
	}
	code, _, _ := strings.Cut(line, "#")
	for _, r := range code {
		if r > unicode.MaxASCII && unicode.IsSpace(r) {
			problems.add(number, "the line holds %U, which only looks like a space: type plain spaces", r)
			return
		}
	}
}

// unmarkedEncoding tells UTF-16 without a byte-order mark as YAML does, by the zero half of its
// first character.
func unmarkedEncoding(raw []byte) encoding.Encoding {
	switch bytes.IndexByte(raw, 0) {
	case 0:
		return utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
	case 1:
		return utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	default:
		return utf.UTF8
	}
}
