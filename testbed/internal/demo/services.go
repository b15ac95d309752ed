package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/gin"
	"github.com/tandem-gw/tandem/internal/service/numbers"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/internal/service/voting"
)

func (w *town) startFollowMe() error {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(anyPort))
	if err != nil {
		return err
	}
	w.Web = listener.Addr().(*net.TCPAddr).AddrPort()
	server := &http.Server{Handler: http.HandlerFunc(followMe), ReadHeaderTimeout: time.Minute}
	go server.Serve(listener) //nolint:errcheck // it ends only by Close
	w.atEnd(func() { server.Close() })
	return nil
}

// followMe is a GIN web service. It tries a desk that is always busy, and then a mobile.
func followMe(w http.ResponseWriter, _ *http.Request) {
	desk, mobile, home := "tel:+44"+fill("1632960xx7"), "tel:+44"+fill(mobilePhone), "tel:+44"+fill(townLine)
	w.Header().Set("Content-Type", gin.JSON{}.ContentType())
	_, _ = w.Write(gin.JSON{}.AppendResponse(nil, []service.Element{{ID: desk, Busy: mobile, NoAnswer: mobile}, {ID: mobile, Busy: home, NoAnswer: home}}))
}

// table takes the carrier's address.
const table = `number,last,operator,state,network,routing,translation
+441134960000,+441134960499,Aire Voice,allocated,ip,sip:{number}@%[1]s,
+441144960000,+441144960099,Town Telephones,allocated,circuit,,
+441144960100,+441144960199,Aire Voice,allocated,ip,sip:{number}@%[1]s,
+441144960200,+441144960299,Sheaf Cable,allocated,circuit,+441632960500,
+441144960300,+441144960999,Town Telephones,free,circuit,,
+448081570001,,Town Telephones,allocated,circuit,,+441632960100
+448081570002,,Town Telephones,allocated,circuit,,+442079460100
`

var poll = voting.Poll{
	Name: "biscuit", Title: "Which biscuit goes best with tea?", Repeats: voting.AfterInterval, Interval: 60,
	Options: []voting.Option{
		{Label: "Digestive", Number: "+449098790001"}, {Label: "Ginger nut", Number: "+449098790002"}, {Label: "Custard cream", Number: "+449098790003"},
	},
}

// A person is a subscriber.
type person struct {
	name, number string
	rules        subscriber.Rules
	section      string // a feature's form, if any
	values       map[string]string
}

// family are the callers for whom all of Alice's phones ring.
const family = "7700900123"

const bobsScript = `<cpl xmlns="urn:ietf:params:xml:ns:cpl">
  <incoming>
    <location url="tel:+442079460027">
      <proxy timeout="10">
        <busy>
          <location url="tel:+447700900020" clear="yes"><proxy/></location>
        </busy>
      </proxy>
    </location>
  </incoming>
</cpl>
`

// carolsCalendar has a meeting in every hour. The first begins as the demo does.
func carolsCalendar() string {
	now := time.Now().UTC().Format("20060102T150405Z")
	return strings.Join([]string{
		"BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Tandem//Demo//EN",
		"BEGIN:VEVENT", "UID:meeting@example.com", "SUMMARY:Meeting", "DTSTAMP:" + now, "DTSTART:" + now, "DURATION:PT20M", "RRULE:FREQ=HOURLY",
		"END:VEVENT", "END:VCALENDAR", "",
	}, "\r\n")
}

func people() []person {
	return []person{
		{name: "alice", number: "+441614960001", rules: subscriber.Rules{
			Devices: []subscriber.Device{{Name: "Desk", To: "+442079460018"}, {Name: "Mobile", To: "+447700900010"}, {Name: "Home", To: "+441632960011"}},
			Groups:  []subscriber.Group{{Name: "Family", Contacts: []string{"+44" + family}, Ranks: subscriber.Ranks{"Desk": 1, "Mobile": 1, "Home": 1}}},
			Others:  subscriber.Ranks{"Desk": 1, "Mobile": 2},
		}},
		{name: "bob", number: "+441614960002", section: "cpl", values: map[string]string{"script": bobsScript}},
		{name: "carol", number: "+441614960003", section: "calendar", values: map[string]string{
			"file": carolsCalendar(), "when_busy": "forward", "forward_to": "+442079460030",
		}},
	}
}

// seed gives the services of serve.yaml their data. It returns the subscribers' password.
func (w *town) seed(ctx context.Context) (password string, err error) {
	password = strings.ToLower(rand.Text()[:12])
	csv := strings.NewReader(fmt.Sprintf(table, w.Carrier))
	_, tableErr := w.gateway.Service("numbers").(*numbers.Service).Import(ctx, csv, numbers.ImportOptions{})
	_, pollErr := w.gateway.Service("votes").(*voting.Service).Create(ctx, poll)
	err = errors.Join(tableErr, pollErr)
	for _, p := range people() {
		err = errors.Join(err, p.subscribe(ctx, w.gateway.Service("people").(*subscriber.Service), password))
	}
	return password, err
}

func (p person) subscribe(ctx context.Context, s *subscriber.Service, password string) error {
	sub, err := s.Put(ctx, p.number, p.name, password)
	if err != nil {
		return err
	}
	if p.section != "" {
		if err := s.SaveSection(ctx, sub, p.section, p.values); err != nil {
			return fmt.Errorf("%s's %s: %w", p.name, p.section, err)
		}
	}
	_, err = s.SetRules(ctx, sub.Number, p.rules)
	return err
}
