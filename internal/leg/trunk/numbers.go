package trunk

import (
	"github.com/tandem-gw/tandem/internal/leg/convert"
)

const (
	// numberHeader is the octets ahead of a number's digits.
	numberHeader  = 2
	longestNumber = numberHeader + convert.MaxDigits/2
)

func holdsNumber(value []byte) bool { return len(value) >= numberHeader && len(value) <= longestNumber }
