package cpl

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service/notify"
	"github.com/tandem-gw/tandem/internal/service/shelf"
)

const (
	maxRecipients = 5
	maxLogLines   = 50   // of one subscriber; older ones are dropped
	maxNotes      = 1024 // that wait for the store; further ones are dropped
)

func (c *compiler) mail(e *element) node {
	template, err := parseMailto(c.need(e, "url"))
	c.check(e, "url", err)
	c.script.mails = true
	next := c.next(e, "url")
	return effect(next, func(r *run) {
		m, setup := template, r.call.Setup
		m.Subject = cmp.Or(m.Subject, "[CPL] "+cmp.Or(r.details().Subject, "Call from "+notify.Caller(setup)))
		m.Body = strings.TrimSpace(m.Body+"\n\n"+notify.Describe(setup, strings.TrimPrefix(r.call.To, "tel:"), r.feature.now())) + "\n"
		r.feature.opts.Mail.Send(r.owner(), m)
	})
}

// effect makes a node that does something outside the call, which a dry run leaves undone.
func effect(next node, do func(*run)) node {
	return func(r *run) {
		if r.dry == nil {
			do(r)
		}
		r.follow(next)
	}
}

// parseMailto passes over the headers that a subscriber may not set.
func parseMailto(text string) (m notify.Message, err error) {
	scheme, rest, _ := strings.Cut(text, ":")
	to, query, _ := strings.Cut(rest, "?")
	for field := range strings.SplitSeq(query, "&") {
		switch name, value, _ := strings.Cut(field, "="); strings.ToLower(name) {
		case "to", "cc":
			to += "," + value
		case "subject":
			m.Subject = unescape(value)
		case "body":
			m.Body = unescape(value)
		case "reply-to":
			if m.ReplyTo, err = notify.Address(unescape(value)); err != nil {
				return m, err
			}
		}
	}
	for text := range strings.FieldsFuncSeq(unescape(to), func(r rune) bool { return r == ',' }) {
		address, bad := notify.Address(text)
		m.To, err = append(m.To, address), cmp.Or(err, bad)
	}
	switch {
	case !strings.EqualFold(scheme, "mailto") || len(m.To) == 0:
		return m, errors.New("write it like mailto:alice@example.com")
	case len(m.To) > maxRecipients:
		return m, fmt.Errorf("name at most %d recipients", maxRecipients)
	}
	return m, err
}

func (c *compiler) log(e *element) node {
	prefix := notify.Line(e.value("comment"))
	if name := e.value("name"); name != "" {
		prefix = strings.TrimSpace(fmt.Sprintf("[%.40s] %s", notify.Line(name), prefix))
	}
	if prefix != "" {
		prefix += ": "
	}
	next := c.next(e, "name", "comment")
	return effect(next, func(r *run) {
		to := notify.Line(strings.TrimPrefix(r.call.To, "tel:"))
		r.feature.note(r.owner(), prefix+"call from "+notify.Caller(r.call.Setup)+" to "+to)
	})
}

// A note is a line for a subscriber's log, which is the annex of their script.
type note struct{ owner, line string }

func (f *Feature) now() time.Time { return time.Now().In(f.opts.Zone) }

// note never blocks.
func (f *Feature) note(owner, text string) {
	select {
	case f.notes <- note{owner, f.now().Format(notify.TimeLayout) + ": " + text}:
	default:
	}
}

func (f *Feature) keepLogs() {
	for {
		select {
		case n := <-f.notes:
			f.writeLogs(n)
		case <-f.ctx.Done():
			return
		}
	}
}

// writeLogs takes all the notes that wait, so that a busy script costs one write.
func (f *Feature) writeLogs(first note) {
	added := map[string][]string{first.owner: {first.line}}
	for range len(f.notes) {
		n := <-f.notes
		added[n.owner] = append(added[n.owner], n.line)
	}
	for owner, lines := range added {
		f.scripts.Report(f.scripts.Edit(f.ctx, owner, func(r *shelf.Record) error {
			all := slices.Concat(logLines(r.Annex), lines)
			r.Annex = strings.Join(all[max(0, len(all)-maxLogLines):], "\n")
			return nil
		}))
	}
}

func logLines(annex string) []string {
	return strings.FieldsFunc(annex, func(r rune) bool { return r == '\n' })
}
