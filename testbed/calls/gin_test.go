package calls_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/service/gin"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	ginService = `type: gin, url: "http://web.example/gin", no_answer: 12s`
	ginGraph   = `{"response": [
		{"id": "tel:+441632960001", "busy": "01632960002", "noAnswer": "tel:+441632960666"},
		{"id": "01632960002", "noAnswer": "sip:+441632960003@example.com"},
		{"id": "sip:+441632960003@example.com", "normalTerm": "+441632960004"}]}`
	// In the manner of an RPC toolkit, and not of our own writer.
	ginSOAPGraph = `<?xml version="1.0" encoding="ISO-8859-1"?>
		<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><e:Body>
		<a:askResponse xmlns:a="urn:other"><GINResponse><n>3</n><response>
		<item><id>tel:+441632960001</id><normalTerm xsi:nil="true"/><bussy>01632960002</bussy><noAnswer/></item>
		<item><id>01632960002</id><noAnswer> tel:+441632960003 </noAnswer></item>
		<item><id>tel:+441632960003</id><normalTerm>+441632960004</normalTerm></item>
		</response></GINResponse></a:askResponse></e:Body></e:Envelope>`
)

// ginAnswers has the web service give one response, and returns its requests.
func (l *lab) ginAnswers(response string) (requests <-chan string) {
	seen := make(chan string, 16)
	l.serveWeb(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		seen <- string(body)
		fmt.Fprint(w, response)
	})
	return seen
}

func ginWalk(response, request string, noAnswer time.Duration) func(*lab, serviceCaller) {
	return func(l *lab, caller serviceCaller) {
		requests := l.ginAnswers(response)
		caller.Dial("7001234567")
		if got := <-requests; !strings.Contains(got, request) {
			l.Errorf("the request is %s, want %s", got, request)
		}
		caller.Reaches("1632960001").Busy()
		second := caller.Reaches("1632960002")
		if c, onTrunk := second.(trunkCallee); onTrunk {
			c.Ring()
		}
		l.pass(noAnswer)
		second.Unanswered()
		third := caller.Reaches("1632960003")
		third.Answer()
		caller.Answered()
		l.pass(15 * time.Second)
		third.HangUp()
		fourth := caller.Reaches("1632960004")
		fourth.Answer()
		caller.HangUp()
		fourth.Released()
	}
}

var _ = addServiceRows(
	serviceRow{name: "GIN in JSON", settings: ginService, story: ginWalk(ginGraph, `{"caller":"tel:+441632960999","called":"tel:+447001234567"}`, 12*time.Second)},
	serviceRow{
		name: "GIN in SOAP", settings: ginService + ", format: soap",
		story: ginWalk(ginSOAPGraph, `<called>tel:+447001234567</called><caller>tel:+441632960999</caller></GINRequest>`, 12*time.Second),
	},
	serviceRow{name: "GIN refuses", settings: ginService, story: func(l *lab, caller serviceCaller) {
		l.ginAnswers(`{"response": []}`)
		caller.Dial("7001234567")
		caller.Released(21)
	}},
	serviceRow{name: "GIN has no such outcome", settings: ginService, story: func(l *lab, caller serviceCaller) {
		l.ginAnswers(`{"response": [{"id": "tel:+441632960001", "noAnswer": "tel:+441632960002"}]}`)
		caller.Dial("7001234567")
		caller.Reaches("1632960001").Busy()
		caller.Released(17)
	}},
	serviceRow{name: "GIN goes round", settings: ginService, story: func(l *lab, caller serviceCaller) {
		l.ginAnswers(`{"response": [{"id": "tel:+441632960001", "busy": "tel:+441632960001"}]}`)
		caller.Dial("7001234567")
		for range 16 {
			caller.Reaches("1632960001").Busy()
		}
		caller.Released(25)
	}},
	serviceRow{name: "GIN names SIP addresses", settings: ginService, story: func(l *lab, caller serviceCaller) {
		l.ginAnswers(`{"response": [{"id": "sip:desk@127.0.0.4", "noAnswer": "sip:mail@127.0.0.4"}]}`)
		caller.Dial("7001234567")
		caller.Arrives()
		desk := l.Guest.ExpectInvite().URI("sip:desk@127.0.0.4").Reply(180)
		l.pass(12 * time.Second)
		desk.ExpectCancel()
		mail := l.Guest.ExpectInvite().URI("sip:mail@127.0.0.4").Answer()
		caller.Answered()
		mail.Bye()
		caller.Released(16)
	}},
	serviceRow{
		name: "GIN lets the call through", settings: ginService, edits: []edit{{"+44700, to: it", "+44700, to: [it, exchange]"}},
		story: func(l *lab, caller serviceCaller) {
			requests := l.ginAnswers(`{"response": [{"id": "tel:+447001234567"}]}`)
			caller.Dial("7001234567")
			caller.Reaches("7001234567").Busy()
			if _, handedOver := caller.(*inapCaller); !handedOver {
				caller.Released(17)
			}
			equal(l, "the requests", len(requests), 1)
		},
	},
	serviceRow{name: "GIN is silent", settings: ginService, story: func(l *lab, caller serviceCaller) {
		l.serveWeb(neverAnswer)
		caller.Dial("7001234567")
		l.pass(2 * time.Second)
		caller.Released(102)
	}},
)

func neverAnswer(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // only then does the server notice that the client has gone
	<-r.Context().Done()
}

func (l *lab) ginAlarm() string {
	l.pass(0)
	for _, a := range l.gateway.Alarms().Standing() {
		if a.Kind == gin.AlarmDown {
			return a.Text
		}
	}
	return ""
}

func TestGINFailuresRaiseAnAlarmUntilItWorks(t *testing.T) {
	says := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
	}
	inLab(t, func(l *lab) {
		handlers := make(chan http.HandlerFunc, 1)
		l.serveWeb(func(w http.ResponseWriter, r *http.Request) { (<-handlers)(w, r) })
		for want, handler := range map[string]http.HandlerFunc{
			"status 404":                 http.NotFound,
			"redirects are not followed": http.RedirectHandler("/elsewhere", http.StatusTemporaryRedirect).ServeHTTP,
			"is not JSON":                says("<html>"),
			`has no "response"`:          says(`{"error": "no"}`),
			"has no id":                  says(`{"response": [{"busy": "tel:+441632960001"}]}`),
			`names "mailto:a@b.example"`: says(`{"response": [{"id": "tel:+441632960001", "busy": "mailto:a@b.example"}]}`),
			"above the limit":            says(`{"response": []}` + strings.Repeat(" ", 64<<10)),
		} {
			handlers <- handler
			l.Switch.Dial(1, "7001234567").ExpectRelease(41)
			if got := l.ginAlarm(); !strings.Contains(got, want) {
				l.Errorf("the alarm is %q, want %q", got, want)
			}
			handlers <- says(`{"response": null}`)
			l.Switch.Dial(1, "7001234567").ExpectRelease(21)
			equal(l, "the alarm after one success", l.ginAlarm() != "", true)
			for began := time.Now(); l.ginAlarm() != "" && time.Since(began) < 5*time.Minute; {
				l.pass(5 * time.Second)
				handlers <- says(`{"response": null}`)
				l.Switch.Dial(1, "7001234567").ExpectRelease(21)
			}
			equal(l, "the alarm", l.ginAlarm(), "")
		}
		equal(l, "the connections are reused", l.web.Load().connections.Load() <= 2, true) // the long response may cost one
	}, hosting(t, ginService)...)
}

func TestDeadGINDelaysNoOtherCall(t *testing.T) {
	inLab(t, func(l *lab) {
		l.serveWeb(neverAnswer)
		waiting, abandoned := l.Switch.Dial(3, "7001234567"), l.Phone.Dial("+447001234567")
		l.hangUp(l.connectFromSwitch()) // no time has passed
		abandoned.GiveUp()
		l.pass(2 * time.Second)
		l.Guest.ExpectInvite().Reply(486)
		waiting.ExpectRelease(17)
	}, append(hosting(t, ginService+", on_failure: continue"), edit{"+44700, to: it", "+44700, to: [it, guest]"})...)
}

func TestGINRequestsInFlightAreBounded(t *testing.T) {
	inLab(t, func(l *lab) {
		l.serveWeb(neverAnswer)
		var waiting []*transaction
		for range 1024 {
			waiting = append(waiting, l.Switch.Begin(inap.CS1, initialDP(30)))
		}
		l.Switch.Dial(1, "7001234567").ExpectRelease(42)
		equal(l, "the connections", l.web.Load().connections.Load(), 256)
		l.pass(2 * time.Second)
		for _, in := range waiting {
			in.Expect("End Continue") // the trigger's on_failure
		}
	}, append(hosting(t, ginService), edit{"30, to: it", "30, to: it, on_failure: continue"})...)
}

func TestGINLearnsOfAWithheldCallerOnlyIfTrusted(t *testing.T) {
	for settings, want := range map[string]string{ginService: gin.Anonymous, ginService + ", trusted: true": "tel:+441632960999"} {
		inLab(t, func(l *lab) {
			requests := l.ginAnswers(`{"response": []}`)
			withheld := sim.National("1632960999")
			withheld.Presentation = isup.PresentationRestricted
			l.Switch.Dial(1, "7001234567", calling(withheld)).ExpectRelease(21)
			equal(l, "the request", <-requests, `{"caller":"`+want+`","called":"tel:+447001234567"}`)

			named := &dialog{Dialog: l.Guest.NewCall("sip:alice@example.com", "sip:+447001234567@127.0.0.1"), phone: l.Guest}
			named.Offer(l.Guest.sdp()).Expect(403)
			equal(l, "the request", <-requests, `{"caller":"sip:alice@example.com","called":"tel:+447001234567"}`)
		}, hosting(t, settings)...)
	}
}

func TestGINSetsTheSwitchsTimer(t *testing.T) {
	inLab(t, func(l *lab) {
		l.ginAnswers(ginGraph)
		in := l.Switch.Begin(inap.CS1, initialDP(30)).Expect(connects)
		var timers time.Duration
		for _, e := range operation[*inap.RequestReportBCSMEvent](in).Events {
			timers += e.Timer
		}
		equal(l, "the timer", timers, 12*time.Second)
		l.pass(time.Minute) // only the switch can end the attempt
		l.assertQuiet()
		in.End(notice(inap.OAbandon, inap.CallingLeg))
	}, hosting(t, ginService)...)
}

func TestSharedServicesConfiguration(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "config/services.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	edits := []edit{{baseConfig, string(text)}, {"data_dir: data", ""}, {"127.0.0.1:5070", "127.0.0.3:5060"}}
	for _, kind := range serviceCallers {
		inLab(t, func(l *lab) { ginWalk(ginGraph, "tel:+447001234567", 30*time.Second)(l, kind(l)) }, edits...)
	}
}
