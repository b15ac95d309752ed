package config

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

func parseText(text string) (string, error) {
	switch {
	case text == "":
		return "", errors.New("is empty: give a value")
	case strings.ContainsRune(text, unicode.ReplacementChar):
		return "", fmt.Errorf("%q holds a character of an unknown encoding: save the file as UTF-8", text)
	case printable(text) != text:
		return "", fmt.Errorf("%q holds an invisible character: remove it", text)
	}
	return text, nil
}

// A choice is a word of the file, and what it stands for.
type choice[T any] struct {
	word  string
	value T
}

func choose[T any](choices []choice[T]) parseFunc[T] {
	return func(text string) (value T, err error) {
		var words []string
		for _, c := range choices {
			if strings.EqualFold(text, c.word) {
				return c.value, nil
			}
			words = append(words, c.word)
		}
		return value, fmt.Errorf("%q is not a choice here: use %s", text, alternatives(words))
	}
}

// oneOf is choose for words that stand for themselves.
func oneOf[T ~string](words ...T) parseFunc[T] {
	var choices []choice[T]
	for _, word := range words {
		choices = append(choices, choice[T]{string(word), word})
	}
	return choose(choices)
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false: use one of those", text)
}

// between reads a decimal number, whatever zeros lead it.
func between[T int | uint8 | uint16 | uint32](least, most T) parseFunc[T] {
	return func(text string) (T, error) {
		n, err := strconv.ParseUint(text, 10, 32)
		if err != nil || n < uint64(least) || n > uint64(most) {
			return 0, fmt.Errorf("%q does not fit: give a whole number from %d to %d", text, least, most)
		}
		return T(n), nil
	}
}

var (
	parsePort   = between[uint16](1, math.MaxUint16)
	parseUint32 = between[uint32](0, math.MaxUint32)
)

// parseRange reads "5-8", or "5" as a range of one.
func parseRange(text string) (Range, error) {
	from, to, isPair := strings.Cut(text, "-")
	if !isPair {
		to = from
	}
	first, err1 := strconv.ParseUint(strings.TrimSpace(from), 10, 31)
	last, err2 := strconv.ParseUint(strings.TrimSpace(to), 10, 31)
	switch {
	case err1 != nil || err2 != nil:
		return Range{}, fmt.Errorf("%q is not a number or a range: write it like 5 or 5-8", text)
	case first > last:
		return Range{}, fmt.Errorf("%s runs backwards: write %d-%d", text, last, first)
	}
	return Range{int(first), int(last)}, nil
}

func rangeWithin(least, most int) parseFunc[Range] {
	return func(text string) (Range, error) {
		r, err := parseRange(text)
		if err == nil && (r.First < least || r.Last > most) {
			err = fmt.Errorf("%s does not fit: stay within %d-%d", text, least, most)
		}
		return r, err
	}
}

// parseInterval reads a duration that may be 0, for never.
func parseInterval(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is not a duration: write it with a unit, like 500ms, 15s or 5m", text)
	}
	return d, nil
}

func parseTimeout(text string) (time.Duration, error) {
	d, err := parseInterval(text)
	if err == nil && d == 0 {
		err = errors.New("cannot be turned off: give a duration above 0, like 15s")
	}
	return d, err
}

func consistsOf(text, characters string) bool { return strings.Trim(text, characters) == "" }

const decimal = "0123456789"

func parseDigits(text string) (string, error) {
	if !consistsOf(text, decimal) {
		return "", fmt.Errorf("%q holds more than digits: use only 0 to 9", text)
	}
	return text, nil
}
