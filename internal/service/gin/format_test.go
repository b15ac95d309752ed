package gin

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/service"
)

// Walks are tried in testbed/calls, and the manual's example and the API in testbed/interop.

func inEnvelope(body string) []byte { return fmt.Appendf(nil, envelope, body) }

func TestOnlyTheFirstNElementsCount(t *testing.T) {
	got, err := SOAP{}.ParseResponse(inEnvelope(`<R><response><id>1</id><bussy>2&amp;</bussy></response><response><id/></response><n> 1 </n></R>`))
	if want := []service.Element{{ID: "1", Busy: "2&"}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestBadSOAPResponses(t *testing.T) {
	for want, message := range map[string][]byte{
		"is not XML":             []byte(`{"response": []}`),
		"not a SOAP envelope":    []byte("<html/>"),
		"use UTF-8":              []byte(`<?xml version="1.0" encoding="EBCDIC"?><a/>`),
		"invalid character":      []byte(`<!DOCTYPE a [<!ENTITY e "text">]><a>&e;</a>`),
		"no GINResponse":         inEnvelope("<GINResponse/>"),
		`n is "2"`:               inEnvelope("<R><n>2</n><response><id>1</id></response></R>"),
		`n is "-1"`:              inEnvelope("<R><n>-1</n></R>"),
		`fault: "out of coffee"`: inEnvelope("<soap:Fault><faultstring>out of coffee</faultstring></soap:Fault>"),
		"more than 32 deep":      inEnvelope(strings.Repeat("<a>", 31) + strings.Repeat("</a>", 31)),
		"nested more than":       []byte(strings.Repeat("<a>", 33) + "<<< is never reached"),
	} {
		if _, err := (SOAP{}).ParseResponse(message); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzFormats checks that whatever was read can be written in a way that is read again.
func FuzzFormats(f *testing.F) {
	formats := []Format{JSON{}, SOAP{}}
	for _, format := range formats {
		f.Add(format.AppendRequest(nil, Request{Caller: `sip:"<&>@example.com`, Called: "tel:+441632960001"}))
		f.Add(format.AppendResponse(nil, []service.Element{{ID: "1", NormalTerm: "2", Busy: "3", NoAnswer: "\x00"}, {ID: "2"}}))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		for _, from := range formats {
			request, _ := from.ParseRequest(message)
			elements, _ := from.ParseResponse(message)
			for _, to := range formats {
				if _, err := to.ParseRequest(to.AppendRequest(nil, request)); err != nil {
					t.Errorf("%q: %v", request, err)
				}
				if again, err := to.ParseResponse(to.AppendResponse(nil, elements)); err != nil || len(again) != len(elements) {
					t.Errorf("%q became %q, %v", elements, again, err)
				}
			}
		}
	})
}
