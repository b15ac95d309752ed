package ber

import (
	"errors"
	"fmt"
	"iter"
)

const (
	maxDepth = 32
	maxSize  = 1<<16 - 1

	highTag    = 0x1f // in the first identifier octet: the number follows
	more       = 0x80 // in a base-128 number: another octet follows
	longLength = 0x80 // in the first length octet: the rest counts the octets that follow
	indefinite = -1
)

var (
	errCutTag  = errors.New("BER: the data ends inside a tag, or where an element is due")
	errHugeTag = fmt.Errorf("BER: a tag number is above %d, the highest that is read", uint32(numberMask))
	errZeroTag = errors.New("BER: end-of-contents stands where an element is due")
	errTooDeep = fmt.Errorf("BER: elements nest more than %d deep", maxDepth)
)

// An Element is a tag with its contents. Both slices point into the data that was read.
type Element struct {
	Tag   Tag
	Value []byte // the contents, without any end-of-contents
	Raw   []byte // the whole element, as it came
}

// Read takes the first element from b.
func Read(b []byte) (e Element, rest []byte, err error) {
	// Nearly every element has a tag of one octet, and a length of one.
	if len(b) >= 2 && b[0] != 0 && b[0]&highTag != highTag && b[1] < longLength {
		if end := 2 + int(b[1]); end <= len(b) {
			return Element{Tag: Tag(b[0]&^highTag)<<24 | Tag(b[0]&highTag), Value: b[2:end:end], Raw: b[:end:end]}, b[end:], nil
		}
	}
	return read(b, maxDepth)
}

// Elements yields the elements that b consists of. An error is the last thing that it yields.
func Elements(b []byte) iter.Seq2[Element, error] {
	return func(yield func(Element, error) bool) {
		for rest := b; len(rest) > 0; {
			e, after, err := Read(rest)
			if !yield(e, err) {
				return
			}
			rest = after
		}
	}
}

func read(b []byte, depth int) (Element, []byte, error) {
	tag, rest, err := readTag(b)
	if err != nil {
		return Element{}, nil, err
	}
	size, rest, err := readLength(tag, rest)
	if err != nil {
		return Element{}, nil, err
	}
	trailer := 0
	if size == indefinite {
		if size, err = measure(tag, rest, depth); err != nil {
			return Element{}, nil, err
		}
		trailer = 2
	}
	if size > len(rest) {
		return Element{}, nil, fmt.Errorf("BER: %v claims %d octets, and %d are left", tag, size, len(rest))
	}
	end := len(b) - len(rest) + size + trailer
	return Element{Tag: tag, Value: rest[:size:size], Raw: b[:end:end]}, b[end:], nil
}

func readTag(b []byte) (Tag, []byte, error) {
	if len(b) == 0 {
		return 0, nil, errCutTag
	}
	if b[0] == 0 {
		return 0, nil, errZeroTag
	}
	form, number := Tag(b[0]&^highTag)<<24, Tag(b[0]&highTag)
	if number != highTag {
		return form | number, b[1:], nil
	}
	number = 0
	for i, octet := range b[1:] {
		if number > numberMask>>7 {
			return 0, nil, errHugeTag
		}
		number = number<<7 | Tag(octet&^more)
		if octet&more != 0 {
			continue
		}
		if form|number == 0 {
			return 0, nil, errZeroTag
		}
		return form | number, b[i+2:], nil
	}
	return 0, nil, errCutTag
}

func readLength(tag Tag, b []byte) (int, []byte, error) {
	if len(b) == 0 {
		return 0, nil, fmt.Errorf("BER: %v has no length", tag)
	}
	first, b := int(b[0]), b[1:]
	octets := first - longLength
	switch {
	case first < longLength:
		return first, b, nil
	case first == longLength && tag.IsConstructed():
		return indefinite, b, nil
	case first == longLength:
		return 0, nil, fmt.Errorf("BER: %v is primitive, so its length cannot be indefinite", tag)
	case first == 0xff:
		return 0, nil, fmt.Errorf("BER: %v has the reserved length octet 0xff", tag)
	case octets > len(b):
		return 0, nil, fmt.Errorf("BER: the data ends inside the length of %v", tag)
	}
	size := 0
	for _, octet := range b[:octets] {
		if size = size<<8 | int(octet); size > maxSize {
			return 0, nil, errTooLong(tag)
		}
	}
	return size, b[octets:], nil
}

// measure finds the end-of-contents that closes an indefinite length.
func measure(tag Tag, b []byte, depth int) (int, error) {
	if depth == 0 {
		return 0, errTooDeep
	}
	for rest := b; len(rest) >= 2; {
		size := len(b) - len(rest)
		if size > maxSize {
			return 0, errTooLong(tag)
		}
		if rest[0] == 0 && rest[1] == 0 {
			return size, nil
		}
		var err error
		if _, rest, err = read(rest, depth-1); err != nil {
			return 0, err
		}
	}
	return 0, fmt.Errorf("BER: %v has an indefinite length and no end-of-contents", tag)
}

func errTooLong(tag Tag) error {
	return fmt.Errorf("BER: %v is longer than %d octets, the most that is read", tag, maxSize)
}
