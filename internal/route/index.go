package route

import "strings"

// An index finds the longest of one source's prefixes, with a look-up for each length that they have.
// A tree would take as few steps, but each waits for the one before, which in a large table means a
// trip to memory a digit.
type index struct {
	// short holds no pointers, so the collector passes over it however large it is.
	short   map[key]int32
	lengths uint16 // a bit for each count of digits in it
	long    map[string]int32
	longest int
}

// A key is a prefix as a number: 1, or 2 for a plus sign, and then four bits a digit.
type key uint64

const keyDigits = 15

// pack takes as many digits as fit, up to the first that no prefix can have.
func pack(plus bool, digits string) (k key, count int) {
	if k = 1; plus {
		k = 2
	}
	for ; count < min(len(digits), keyDigits); count++ {
		switch c := digits[count]; {
		case c >= '0' && c <= '9':
			k = k<<4 | key(c-'0')
		case c >= 'A' && c <= 'E':
			k = k<<4 | key(c-'A'+10)
		default:
			return k, count
		}
	}
	return k, count
}

func newIndex() *index { return &index{short: map[key]int32{}, long: map[string]int32{}} }

func (x *index) add(prefix string, route int32) {
	digits, plus := strings.CutPrefix(prefix, "+")
	if k, count := pack(plus, digits); count == len(digits) {
		x.short[k], x.lengths = route, x.lengths|1<<count
	} else {
		x.long[prefix], x.longest = route, max(x.longest, len(prefix))
	}
}

// find returns the route of the longest prefix of a number and that prefix's length, or -1 for both.
func (x *index) find(plus bool, digits string) (route, length int) {
	if x == nil {
		return -1, -1
	}
	sign := ""
	if plus {
		sign = "+"
	}
	for n := min(len(digits), x.longest-len(sign)); n > keyDigits; n-- {
		if route, found := x.long[sign+digits[:n]]; found {
			return int(route), len(sign) + n
		}
	}
	for k, n := pack(plus, digits); n >= 0; k, n = k>>4, n-1 {
		if x.lengths>>n&1 == 0 {
			continue
		}
		if route, found := x.short[k]; found {
			return int(route), len(sign) + n
		}
	}
	if route, found := x.short[1]; found { // the empty prefix takes a number with a plus sign too
		return int(route), 0
	}
	return -1, -1
}
