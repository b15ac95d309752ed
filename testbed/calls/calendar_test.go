package calls_test

import (
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/service/notify/smtptest"
	"github.com/tandem-gw/tandem/internal/testenv"
)

// serveMail takes the place of serveWeb.
func (l *lab) serveMail() chan smtptest.Delivery {
	site, inbox := &webSite{accepted: make(chan net.Conn), closed: make(chan struct{})}, make(chan smtptest.Delivery, 8)
	go func() {
		for conn, err := site.Accept(); err == nil; conn, err = site.Accept() {
			smtptest.Serve(conn, nil, inbox)
		}
	}()
	l.Cleanup(func() { site.Close() })
	l.web.Store(site)
	return inbox
}

func (l *lab) expectMail(inbox chan smtptest.Delivery, parts ...string) string {
	l.Helper()
	if l.pass(0); len(inbox) == 0 {
		l.Fatal("no e-mail came")
	}
	text := (<-inbox).Data
	for _, part := range parts {
		if !strings.Contains(text, part) {
			l.Errorf("the e-mail lacks %q:\n%s", part, text)
		}
	}
	return text
}

// meetingIn is a calendar with ten seconds that are busy.
func meetingIn(d time.Duration) string {
	return "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:" + time.Now().Add(d).UTC().Format("20060102T150405Z") + "\nDURATION:PT10S\nEND:VEVENT\nEND:VCALENDAR\n"
}

var _ = addServiceRows(serviceRow{
	name: "a calendar forwards", settings: featureSettings, edits: []edit{ownLines},
	story: func(l *lab, caller serviceCaller) {
		l.saveSection("calendar", "file", meetingIn(0), "when_busy", "forward", "forward_to", "01632 960011")
		for _, digits := range []string{"1632960011", aliceDigits} {
			caller.Dial(aliceDigits)
			callee := caller.Reaches(digits)
			callee.Answer()
			caller.Answered()
			caller.HangUp()
			callee.Released()
			l.pass(10 * time.Second)
		}
	},
}, serviceRow{
	name: "a calendar declines", settings: featureSettings,
	story: func(l *lab, caller serviceCaller) {
		inbox := l.serveMail()
		l.saveSection("calendar", "file", meetingIn(0), "when_busy", "decline", "email", "Alice <alice@example.com>")
		caller.Dial(aliceDigits)
		caller.Released(17)
		l.expectMail(inbox, "Subject: Declined a call from +441632960999\n", "To: <alice@example.com>\n")
	},
})

func TestAPublishedCalendarSteersCalls(t *testing.T) {
	testenv.Shared(t, "ical")
	withFeatures(t, "2024-10-28 20:59:59", func(l *lab, _ *phone) {
		if err := l.uploadShared("calendar", "ical/exchange2010_tzid.ics"); err != nil {
			l.Fatal(err)
		}
		l.saveSection("calendar", "when_busy", "decline", "time_zone", "Eastern Standard Time")
		l.assertPageSays("You are free until Mon 28 Oct 2024 17:00 EDT")
		l.ringsOwnLine(l.callAlice())
		l.pass(time.Second)
		l.callAlice().Expect(486)
	})
}

func TestADeclinedCallsEmail(t *testing.T) {
	withFeatures(t, "", func(l *lab, _ *phone) {
		inbox := l.serveMail()
		l.saveSection("calendar", "file", meetingIn(0), "when_busy", "decline", "email", "alice@example.com")
		l.callAlice("P-Asserted-Identity: <tel:+441632960999>", "Privacy: id").Expect(486)
		if text := l.expectMail(inbox, "from a withheld number"); strings.Contains(text, "1632960") {
			l.Errorf("the number shows:\n%s", text)
		}
		l.web.Store(&webSite{}) // which takes no connection
		l.callAlice().Expect(486)
		l.callAlice().Expect(486)
		l.pass(30 * time.Second)
		l.assertLogged("mail-failing", 1)
	})
}

func TestACalendarIsRefreshedInTheBackground(t *testing.T) {
	withFeatures(t, "", func(l *lab, _ *phone) {
		var file atomic.Pointer[string]
		var requests, sent atomic.Int32
		l.serveWeb(func(w http.ResponseWriter, r *http.Request) {
			requests.Add(1)
			tag := fmt.Sprintf(`"%p"`, file.Load())
			if w.Header().Set("ETag", tag); r.Header.Get("If-None-Match") == tag {
				w.WriteHeader(http.StatusNotModified)
				return
			}
			sent.Add(1)
			fmt.Fprint(w, *file.Load())
		})
		file.Store(new(meetingIn(time.Minute)))
		l.saveSection("calendar", "url", "http://web.example/a.ics", "when_busy", "decline")
		l.ringsOwnLine(l.callAlice())
		l.pass(time.Minute)
		l.callAlice().Expect(486)
		equal(l, "the requests and the files sent", [2]int32{requests.Load(), sent.Load()}, [2]int32{2, 1})

		file.Store(new(meetingIn(2 * time.Minute)))
		l.pass(time.Minute)
		file.Store(new("<html>Sign in"))
		l.pass(time.Minute)
		l.assertPageSays("The last refresh failed: line 1: this is not iCalendar")
		l.callAlice().Expect(486)

		l.setIncoming(`<reject status="reject"/>`)
		l.callAlice().Expect(603) // the script comes first
		if err := l.subscribers().Delete(l.Context(), l.subscribers().Find("alice")); err != nil {
			l.Fatal(err)
		}
		l.addSubscriber(aliceDigits, "", "")
		l.ringsOwnLine(l.callAlice())
	})
}
