package calls_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

// accounts describes each record, in the order in which the calls began. It expects the first to be the
// whole, and the others its parts.
func (l *lab) accounts() (lines []string) {
	l.Helper()
	l.pass(0)
	records := slices.SortedFunc(slices.Values(l.records), func(a, b call.Record) int { return cmp.Compare(a.ID, b.ID) })
	for i, r := range records {
		if isPart := r.PartOf == records[0].ID; isPart != (i > 0) {
			l.Errorf("record %d is part of %v", i, r.PartOf)
		}
		lines = append(lines, fmt.Sprintf("%s>%s %v>%v [%s]", r.From.Kind(), r.To.Kind(), r.Called, r.Final, r.Services))
	}
	return lines
}

func TestRecordOfATriggeredCallAndItsParts(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		invite := server.last
		server.Answer()
		in.Expect("End Connect")
		c := l.Switch.Dial(1, "1632960900").Expect(CON)
		server.ExpectReinvite("sendrecv")
		back := server.SendBack(invite, "+441632960002")
		l.Switch.ExpectIAM().Release(17).Expect(RLC)
		back.Expect(486)
		l.hangUp(c, server)
		equal(l, "the records", strings.Join(l.accounts(), "\n"), `switch>sip +448001234567>+448001234567 [voip]
trunk>internal +441632960900>+441632960900 []
sip>trunk +441632960002>+441632960002 []`)
	}, triggers, edit{"in:\n", "in:\n  temporary_connection: false\n"})
}

func TestRecordNamesTheSCPAndItsNumber(t *testing.T) {
	askingSCP(t, func(l *scpLab) {
		l.SCP.End(scpConnect("1632960004"))
		l.Converse("1632960004").HangUp()
		r := l.lastRecord()
		equal(l.lab, "the numbers", fmt.Sprint(r.Called, r.Final), "+448001234567 +441632960004")
		equal(l.lab, "the service is named", r.Services != "" && len(r.ServiceDialogue) == 8, true)
	})
}

func TestRecordHasTheTimeOfRinging(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		d := l.Phone.ExpectInvite().Reply(100)
		l.pass(time.Second)
		d.Reply(180)
		l.pass(2 * time.Second)
		d.Answer()
		l.hangUp(c.Expect(ACM).Expect(ANM), d)
		r := l.lastRecord()
		equal(l, "the times", fmt.Sprint(r.ID.Time().Sub(r.Started), r.Ringing.Sub(r.Started), r.Answered.Sub(r.Started)), "0s 1s 3s")
	})
}
