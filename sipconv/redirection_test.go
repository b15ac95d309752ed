package sipconv_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

func party(digits string, reason sipconv.DiversionReason) sipconv.Diversion {
	if digits == "" {
		return sipconv.Diversion{Reason: reason}
	}
	return sipconv.Diversion{Number: number(isup.NatureInternational, digits), Reason: reason}
}

func hidden(d sipconv.Diversion) sipconv.Diversion {
	d.Number.Presentation = isup.PresentationRestricted
	return d
}

func TestHistoryInfoKeepsEveryReasonAndCount(t *testing.T) {
	target := number(isup.NatureInternational, "441632960003")
	for reason := range sipconv.DiversionReason(7) {
		for count := uint8(2); count <= 7; count++ {
			want := sipconv.Redirection{Original: hidden(party("441632960001", 6-reason)), Last: party("441632960002", reason), Count: count}
			values := britain.HistoryInfo(want, target, "gw.example", true)
			if got, to := britain.ParseHistoryInfo(values, ""); got != want || to != target {
				t.Errorf("%q gives %+v to %+v, want %+v", values, got, to, want)
			}
			untrusted := slices.Concat(britain.HistoryInfo(want, target, "gw.example", false), britain.Diversion(want, "gw.example", false))
			if strings.Contains(strings.Join(untrusted, ""), "960001") {
				t.Errorf("the withheld number is in %q", untrusted)
			}
		}
	}
}

func TestHistoryInfoAsOthersWriteIt(t *testing.T) {
	once := func(d sipconv.Diversion) sipconv.Redirection {
		return sipconv.Redirection{Original: d, Last: d, Count: 1}
	}
	for _, row := range []struct {
		values, privacy string
		want            sipconv.Redirection
	}{
		{"<tel:+441632960001>;index=1", "", sipconv.Redirection{}},
		{"<tel:+441632960001>;index=1|<sip:desk@192.0.2.1>;index=1.1;rc=1", "", sipconv.Redirection{}},
		{"<tel:+448001234567>;index=1|<tel:+441632960001;cause=380>;index=1.1;mp=1", "", sipconv.Redirection{}}, // a translation
		{"<sip:+441632960001@a?Reason=SIP%3Bcause%3D503>;index=1|<sip:+441632960001@b>;index=2", "", sipconv.Redirection{}},
		{"<sip:+441632960001@a?Reason=SIP%3Bcause%3D486>;index=1|<sip:+441632960002@a>;index=1.1", "", once(party("441632960001", 1))},
		{`"<Bob>" <tel:+441632960001>;index=1|<sip:vm@a;target=sip:bob%40a;cause=302>;index=1.1`, "id;history", once(hidden(party("441632960001", 3)))},
		{"<sip:bob@a>;index=1|<tel:+441632960002;cause=408>;index=1.1;mp=9", "", once(party("", 2))},
	} {
		if got, _ := britain.ParseHistoryInfo(strings.Split(row.values, "|"), row.privacy); got != row.want {
			t.Errorf("%s gives %+v, want %+v", row.values, got, row.want)
		}
	}
}

func TestDiversionAsOthersWriteIt(t *testing.T) {
	got := britain.ParseDiversion([]string{
		`"A \"<b>\"" <sip:01632960002@a>; Reason = "Unavailable";privacy=name;counter=99`,
		"tel:+441632960001;reason=follow-me;privacy=full;counter=x",
	})
	if want := (sipconv.Redirection{Original: hidden(party("441632960001", 0)), Last: party("441632960002", 6), Count: 7}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestOrigin(t *testing.T) {
	id := sipconv.Identity{From: shown}.WithOrigin(sipconv.Origin{Category: 3, HasLine: true})
	if want := "sip:+441632960001;cpc=operator;oli=00@gw.example;user=phone"; id.From != want {
		t.Errorf("From is %s, want %s", id.From, want)
	}
	for trusted, want := range map[bool]sipconv.Origin{true: {Category: 9, HasLine: true}, false: {Category: isup.CategoryOrdinary}} {
		if got := id.Origin(trusted); got != want {
			t.Errorf("trusted %v: got %+v, want %+v", trusted, got, want)
		}
	}
}

// FuzzHeaders checks that whatever is read from a header can be written into one.
func FuzzHeaders(f *testing.F) {
	f.Add("<tel:+441632960001?Privacy=history>;index=1;counter=2|<sip:%0d%0aVia;phone-context=x;cpc=test@a;cause=486>;mp=1")
	f.Add(`"0400";encoding=hex;purpose=isdn-uui`)
	f.Fuzz(func(t *testing.T, text string) {
		values := strings.Split(text, "|")
		r, target := britain.ParseHistoryInfo(values, text)
		written := slices.Concat(britain.HistoryInfo(r, target, "gw", true), britain.Diversion(britain.ParseDiversion(values), "gw", true))
		written = append(written, sipconv.UserToUser(sipconv.ParseUserToUser(values)),
			sipconv.Identity{From: shown}.WithOrigin(sipconv.Identity{From: text}.Origin(true)).From)
		for _, value := range written {
			if strings.ContainsAny(value, "\x00\r\n\", ") || strings.Count(value, ">") > 1 {
				t.Errorf("%q breaks out of its header", value)
			}
		}
	})
}
