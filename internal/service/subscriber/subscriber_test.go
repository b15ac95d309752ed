package subscriber

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

// Calls are tried in testbed/calls.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// noSIP can call nothing.
type noSIP struct{}

func (noSIP) Realm() string                                      { return "tandem" }
func (noSIP) IsOurs(addr netip.Addr) bool                        { return addr.String() == "192.0.2.1" }
func (noSIP) Read(string, func(netip.Addr) bool) (Address, bool) { return Address{}, false }
func (noSIP) ToRegistrar(location.Binding, call.Number, string) (call.Destination, bool) {
	return nil, false
}
func (noSIP) ToPhone(location.Binding) (call.Destination, bool) { return nil, false }

func open(t *testing.T, name string, db *store.DB) *Service {
	number := func(text string) (call.Number, bool) {
		return call.ParseNumber(text, call.Unknown), strings.HasPrefix(text, "+")
	}
	s := Open(service.Env{
		Name: name, Store: db, Log: slog.New(slog.NewTextHandler(t.Output(), nil)), Number: number,
		Target: func(uri string) (call.Target, bool) {
			n, ok := number(uri)
			return call.Onward(name, n), ok
		},
	}, Options{
		Front: noSIP{}, AllowPrivate: []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")},
		Limits: location.Limits{MaxExpiry: time.Hour, MaxPhones: 5},
	})
	t.Cleanup(s.Close)
	return s
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			t.Fatal("waited in vain for", what)
		}
	}
}

// mourner notes who is deleted.
type mourner struct{ names []string }

func (*mourner) Incoming(*Call) {}

func (m *mourner) Deleted(_ context.Context, sub *Subscriber) error {
	m.names = append(m.names, sub.Name)
	return nil
}

func TestNodesShareSubscribersAndPhones(t *testing.T) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) {
		ctx, log := t.Context(), slog.New(slog.DiscardHandler)
		db, err := store.Open(store.Options{Dir: t.TempDir(), URL: url, Schemas: []store.Schema{Schema}, Log: log, Alarms: alarm.NewBoard(log)})
		check(t, err)
		t.Cleanup(db.Close)
		await(t, "the database", db.Ready)
		one, two := open(t, "people", db), open(t, "people", db)

		alice, err := one.Put(ctx, "+44 1", "Alice", "correct horse")
		check(t, err)
		if _, err := two.Put(ctx, "+442", "alice", ""); !errors.As(err, new(Refusal)) {
			t.Errorf("a name that is taken gives %v", err)
		}
		if _, err := two.Put(ctx, "+441", "alicia", ""); !errors.As(err, new(Refusal)) {
			t.Errorf("a new name with the old digests gives %v", err)
		}
		_, err = two.SetRules(ctx, alice.Number, Rules{Others: Ranks{}})
		check(t, err)
		phone := location.Binding{Key: "a", URI: "sip:a@h", Expires: time.Now().Add(time.Hour)}
		check(t, one.locations.Register(alice.Stamp(), location.Request{CSeq: 1, Contacts: []location.Binding{phone}}))
		one.Close()

		restarted := open(t, "people", db)
		if sub := restarted.SignIn(ctx, "alice", "correct horse"); sub == nil || sub.Rules.Others == nil || len(restarted.Bindings(sub)) != 1 {
			t.Fatalf("after a restart, the subscriber is %+v", sub)
		}
		var text string
		if check(t, db.One(ctx, "SELECT document FROM subscribers").Scan(&text)); strings.Contains(text, "horse") {
			t.Error("the password is in the store")
		}
		if open(t, "others", db).Find("alice") != nil {
			t.Error("another service has the subscriber")
		}

		check(t, restarted.locations.Register(alice.Stamp(), location.Request{CSeq: 2, All: true}))
		check(t, two.catchUp(ctx))
		m := &mourner{}
		restarted.Use(m)
		check(t, restarted.Delete(ctx, alice))
		await(t, "the other node", func() bool { return two.Find("+441") == nil && len(two.Bindings(alice)) == 0 })
		_, err = two.Put(ctx, "+442", "alice", "")
		if check(t, err); len(m.names) != 1 {
			t.Errorf("the feature was told of %q", m.names)
		}
	})
}

func TestBadRulesAreRefusedWithAReason(t *testing.T) {
	s := open(t, "people", nil)
	const device = `{"name": "a", "to": "+1"}`
	for text, want := range map[string]string{
		`{"ring_seconds": 4}`:                                                                 "not from 5 to 120",
		`{"devices": [{"name": " ", "to": "+1"}]}`:                                            "no name for a device",
		`{"devices": [` + device + `,` + device + `]}`:                                        `two devices are named "a"`,
		`{"devices": [{"name": "a", "to": "home"}]}`:                                          `device "a": "home" is neither`,
		`{"everyone_else": {"b": 1}}`:                                                         `no device is named "b"`,
		`{"devices": [` + device + `], "everyone_else": {"a": 0}}`:                            `the rank of "a" is 0`,
		`{"groups": [{"name": "g", "contacts": ["mum"]}]}`:                                    `"mum" is neither`,
		`{"groups": [{"name": "g", "contacts": ["+1"]}, {"name": "h", "contacts": ["+ 1"]}]}`: `+1 is in the groups "g" and "h"`,
	} {
		var rules Rules
		check(t, json.Unmarshal([]byte(text), &rules))
		if _, err := s.SetRules(t.Context(), call.Number{}, rules); !errors.As(err, new(Refusal)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", text, err, want)
		}
	}
}

func TestWhichAddressesAreOpen(t *testing.T) {
	s := open(t, "people", nil)
	for want, addresses := range map[bool]string{
		true:  "192.0.2.2 2001:db8::1 10.1.0.1 ::ffff:10.1.0.1",
		false: "192.0.2.1 ::ffff:192.0.2.1 10.2.0.1 127.0.0.1 0.0.0.0 169.254.0.1 100.64.0.1 224.0.0.1 ::1 fd00::1 fe80::1%a 64:ff9b::a00:1",
	} {
		for address := range strings.FieldsSeq(addresses) {
			if s.MayReach(netip.MustParseAddr(address)) != want {
				t.Errorf("%s is open: %t", address, !want)
			}
		}
	}
}
