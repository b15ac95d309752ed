package call

import (
	"github.com/tandem-gw/tandem/internal/journal"
)

// A Witness leaves word for the next process. As a calling leg that is no Keeper, or as a Supervisor, it
// leaves only what is needed to tell its far end that the call is over.
type Witness interface {
	// Keep writes its kind, as a text, and then its plain data. One that has ended writes nothing.
	Keep(*journal.Fields)
}

// A Keeper is a leg that can outlive the process. A call is restored only if both of its legs can.
type Keeper interface {
	Leg
	Witness
	// Resume tells a restored leg that its call goes on.
	Resume()
}

// The parts of a call's entry in the journal. Once it has ended, journal.Last is its record.
const (
	callPart journal.Part = iota
	callingPart
	calledPart
	supervisorPart
)

// A Supervisor is a service that a call cannot go on without, for as long as it has points armed.
type Supervisor interface {
	Service
	Witness
}

// kept is a call's own part.
type kept struct {
	Record
	lasting bool
	inner   ID // the call that its called leg leads to, if any
}

func (k *kept) fields(f *journal.Fields) {
	f.Flags(&k.lasting)
	journal.Number(f, &k.inner)
	k.Record.fields(f)
}

// Save has the leg journalled again after its current task, if the call is journalled. Any goroutine
// may call it, and on a nil line.
func (l *Line) Save() {
	if l == nil || l.part.Load() == 0 || l.saving.Swap(true) {
		return
	}
	l.leg.Loop().Post(l.leg, func() {
		l.saving.Store(false)
		l.call.put(journal.Part(l.part.Load()), l.leg.(Witness).Keep)
	})
}

func (c *Call) put(part journal.Part, layout func(*journal.Fields)) {
	c.model.journal.Put(uint64(c.id), part, layout)
}

func nothing(*journal.Fields) {}

// keep journals the call and its legs as they now stand.
func (c *Call) keep() {
	if c.model.journal == nil || c.phase == ended {
		return
	}
	k := kept{Record: c.record(), lasting: c.lasting()}
	if c.journalled {
		c.put(supervisorPart, nothing)
	}
	if s := c.supervisor(); s != nil {
		c.put(supervisorPart, s.Keep)
	}
	if _, ok := c.calling.leg.(Witness); ok {
		c.calling.keepAs(callingPart)
	}
	if c.phase == active {
		k.inner = c.called[0].joined
	}
	if c.phase == active && c.called[0].isKeeper() {
		c.called[0].keepAs(calledPart)
	} else if c.journalled {
		c.put(calledPart, nothing)
	}
	c.put(callPart, k.fields)
	c.journalled = true
}

// keepAgain follows a change in a call that may have been journalled.
func (c *Call) keepAgain() {
	if c.journalled {
		c.keep()
	}
}

func (l *Line) keepAs(part journal.Part) {
	l.part.Store(uint32(part))
	l.Save()
}

func (l *Line) isKeeper() bool {
	_, is := l.leg.(Keeper)
	return is
}

// Join says that from now on a called leg only passes events to and from another call's calling leg.
// The next process can then do without both legs.
func (l *Line) Join(calling *Line) {
	for _, pair := range [...][2]*Line{{l, calling}, {calling, l}} {
		Control{pair[0].call}.do(func(c *Call) {
			pair[0].joined = pair[1].ID()
			c.keepAgain()
		})
	}
}

func (c *Call) supervisor() Supervisor {
	for _, a := range c.armed {
		if s, ok := a.Service.(Supervisor); ok && a.Points != 0 {
			return s
		}
	}
	return nil
}

// lasting reports whether another process could carry on with the call.
func (c *Call) lasting() bool {
	if c.phase != active || c.answered.IsZero() || c.supervisor() != nil {
		return false
	}
	lasts := func(l *Line) bool { return l.isKeeper() || l.joined != 0 }
	return lasts(c.calling) && lasts(c.called[0])
}

// Leave is Close, except for the calls that the next process can restore.
func (m *Model) Leave() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closing = true
	for _, c := range m.calls {
		c.loop.Post(c, func() {
			if !c.journalled || !c.lasting() {
				c.stop()
			}
		})
	}
}

func (r *Record) fields(f *journal.Fields) {
	journal.Number(f, &r.PartOf)
	r.From.fields(f)
	r.To.fields(f)
	f.Flags(&r.Caller.Withheld, &r.Caller.Verified, &r.HandedOver)
	for _, n := range [...]*Number{&r.Caller.Number, &r.Called, &r.Final} {
		f.Texts(&n.Digits)
		journal.Number(f, &n.Nature)
	}
	f.Time(&r.Started)
	f.Time(&r.Ringing)
	f.Time(&r.Answered)
	f.Time(&r.Ended)
	f.Texts(&r.Services, &r.ServiceDialogue)
	journal.Number(f, &r.Cause.Value)
	journal.Number(f, &r.Cause.Location)
	journal.Number(f, &r.ReleasedBy)
	for _, q := range [...]*Quality{&r.FromVoice, &r.ToVoice} {
		journal.Number(f, &q.Packets)
		journal.Number(f, &q.Lost)
		journal.Number(f, &q.Jitter)
		journal.Number(f, &q.RoundTrip)
	}
}

func (p *Party) fields(f *journal.Fields) {
	f.Flags(&p.OnCircuit, &p.Known, &p.Internal)
	journal.Number(f, &p.Circuit)
	f.Texts(&p.Name, &p.Dialogue, &p.PeerID, &p.CallID)
}

// Fields is the stream's layout in the journal.
func (s *Stream) Fields(f *journal.Fields) {
	f.Socket(&s.Remote)
	f.Address(&s.LatchFrom)
	f.Flags(&s.Mute, &s.Quiet, &s.KeysBySignalling)
	journal.Number(f, &s.Codec)
	for _, payloadType := range [...]*uint8{&s.PayloadType, &s.ReceiveType, &s.EventType, &s.ReceiveEventType} {
		journal.Number(f, payloadType)
	}
	journal.Number(f, &s.PacketTime)
	journal.Number(f, &s.RTCP)
	if journal.Optional(f, &s.SRTP) {
		f.Flags(&s.SRTP.ShortTag)
		f.Array(s.SRTP.Local[:])
		f.Array(s.SRTP.Remote[:])
	}
}
