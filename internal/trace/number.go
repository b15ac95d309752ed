package trace

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A numberFilter looks for a number, or a part of one, in the messages that set calls up.
type numberFilter struct {
	network *Network
	tracker *dialogue.Tracker
	digits  string // as they were given
	prefix  string // of E.164 numbers, if the digits can be that
	global  bool   // they were given with a plus
}

var punctuation = strings.NewReplacer(" ", "", "-", "", "(", "", ")", "", ".", "")

func newNumberFilter(number string, network *Network) (*numberFilter, error) {
	f := &numberFilter{network: network, tracker: dialogue.NewTracker(network.Format, network.Variant)}
	f.digits, f.global = strings.CutPrefix(punctuation.Replace(number), "+")
	if f.digits == "" || strings.Trim(f.digits, "0123456789") != "" {
		return nil, fmt.Errorf("%.40q: %w", number, ErrBadNumber)
	}
	if f.global {
		f.prefix = f.digits
	} else if n := network.Plan.Globalize(isup.Number{Digits: f.digits, Nature: isup.NatureUnknown}); n.Nature == isup.NatureInternational {
		f.prefix = n.Digits
	}
	return f, nil
}

func (f *numberFilter) fits(n isup.Number) bool {
	global := f.network.Plan.Globalize(n)
	if f.prefix != "" && global.Nature == isup.NatureInternational && strings.HasPrefix(global.Digits, f.prefix) {
		return true
	}
	return !f.global && (strings.Contains(n.Digits, f.digits) || strings.Contains(global.Digits, f.digits))
}

// matches keeps in the message's thread the digits of overlap dialling.
func (f *numberFilter) matches(m tap.Message, root *thread) bool {
	switch m.Protocol {
	case tap.SIP:
		return slices.ContainsFunc(f.inSIP(m.Data), f.fits)
	case tap.DNS, tap.MGCP:
		return false
	}
	seen := observed.Unwrap(m.Data, f.network.Format)
	if seen.Time = m.Time; seen.Service == mtp3.ISUP {
		return slices.ContainsFunc(f.inISUP(seen.Data, root), f.fits)
	}
	seen.Data = bytes.Clone(seen.Data) // the tracker may keep some of it
	tracked := f.tracker.Add(seen)
	return slices.ContainsFunc(tracked.Numbers(), f.fits)
}

func (f *numberFilter) inSIP(m describe.SIPText) (numbers []isup.Number) {
	if !isInitialInvite(m) {
		return nil
	}
	for _, text := range [][]byte{m.StartLine(), m.Header("From", "f"), m.Header("To", "t"), m.Header("P-Asserted-Identity"), m.Header("Diversion")} {
		for word := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == '<' || r == '>' || r == ' ' }) {
			if s, ok := f.network.Plan.ParseURI(word); ok {
				numbers = append(numbers, s.Number)
			}
		}
	}
	return numbers
}

func (f *numberFilter) inISUP(b []byte, root *thread) (numbers []isup.Number) {
	m, _ := f.network.Variant.Decode(b)
	if called, ok := describe.Parsed(m, isup.ParamCalledPartyNumber, isup.ParseNumber); ok {
		root.dialled = called
	}
	if more, ok := describe.Parsed(m, isup.ParamSubsequentNumber, isup.ParseSubsequentNumber); ok {
		root.dialled.Digits = clip(root.dialled.Digits + more.Digits)
	}
	for _, code := range []isup.Code{isup.ParamCallingPartyNumber, isup.ParamOriginalCalledNumber, isup.ParamRedirectingNumber} {
		if n, ok := describe.Parsed(m, code, isup.ParseNumber); ok {
			numbers = append(numbers, n)
		}
	}
	return append(numbers, root.dialled)
}
