package in

import (
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// Kind marks a dialogue in the journal.
const Kind = "tcap"

// Keep journals the Abort with which the next process ends the dialogue, if that is still open.
func (d Dialogue) Keep(f *journal.Fields) {
	if d.Dialogue == nil {
		return
	}
	if u, open := d.PreparedAbort(); open {
		kind := Kind
		f.Texts(&kind)
		AbortFields(f, &u)
	}
}

// ReadAbort returns what Keep wrote after the kind.
func ReadAbort(f *journal.Fields) (u sccp.Unitdata) {
	AbortFields(f, &u)
	return u
}

// AbortFields is an Abort's layout in the journal.
func AbortFields(f *journal.Fields, u *sccp.Unitdata) {
	for _, a := range [...]*sccp.Address{&u.Called, &u.Calling} {
		f.Flags(&a.HasPointCode, &a.RouteOnTitle)
		journal.Number(f, &a.PointCode)
		journal.Number(f, &a.SSN)
		journal.Number(f, &a.Title.Form)
		journal.Number(f, &a.Title.TranslationType)
		journal.Number(f, &a.Title.Plan)
		journal.Number(f, &a.Title.Nature)
		f.Texts(&a.Title.Digits)
	}
	journal.Number(f, &u.Via)
	journal.Number(f, &u.SLS)
	journal.Text(f, &u.Data)
}
