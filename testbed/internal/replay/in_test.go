package replay_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
	"github.com/tandem-gw/tandem/testbed/internal/replay"
)

const (
	asSwitch, asSCP = "1", "2"

	translated = ">initial <connect/1632960002."
	monitored  = ">initial <arm,connect/1632960002 >answer! >callee/16 <release/16."
)

var (
	bothRoles = []string{asSwitch, asSCP}
	inapPair  = between(1, 2, inap.CS1)
)

// messages lists the part of a ladder that passes between the signalling points, or else in SIP.
func messages(steps []replay.Step, sip bool) string {
	var labels []string
	for _, s := range steps {
		if sip == (s.From == replay.Phone || s.To == replay.Phone) && (sip || s.Compared) && !strings.HasSuffix(s.Message, "ACK") {
			labels = append(labels, s.Message)
		}
	}
	return strings.Join(labels, ", ")
}

func TestRealDialoguesMatchInBothRoles(t *testing.T) {
	for _, row := range []struct {
		file, ssp, course, notCompared string
		strays                         int
	}{
		{"camel.pcap", "10", "InitialDP 41785550884, Continue, EventReportBCSM oAnswer", "ApplyCharging", 2},
		{
			"camel2.pcap", "4000",
			"InitialDP 1225550549, Connect 972201, EventReportBCSM routeSelectFailure cause 16, ReleaseCall cause 21", "InitialDP's other numbers", 0,
		},
	} {
		for _, as := range []string{"", row.ssp} {
			s, results := run(t, replay.Options{Path: testenv.Shared(t, "captures/"+row.file), As: as})
			if s.Calls != 1 || s.Matched != 1 || s.StrayTCAP != row.strays || s.NotCompared[row.notCompared] != 1 {
				t.Fatalf("%s as %q: %+v", row.file, as, s)
			}
			if got := messages(results[0].Replayed, false); got != row.course {
				t.Errorf("%s as %q went: %s", row.file, as, got)
			}
		}
	}
}

var courses = []string{
	translated,
	monitored,
	">initial <continue.",
	">initial <connect/8001234567.",
	">initial <connect/1632960002", // a prearranged end
	">initial <release/1.", ">initial <release/16.", ">initial <release/41.", ">initial <release/127.",
	">initial <arm <continue >answer! >caller/31 <release/31.",
	">initial <arm,continue >answer! >caller <continue.",
	">initial <arm,continue >answer! >callee/41 <continue.",
	">initial <arm,continue >answer! >callee <.",
	">initial <arm,continue >answer! <release/31.",
	">initial <arm,continue <release/102.",
	">initial <arm,continue >abandon!.",
	">initial <arm/abandon,continue >abandon <release/31.",
	">initial <arm/caller!+callee!,continue >callee!/16.",
	">initial <arm/caller!+callee!,continue >caller!/16 <release/31.",
	">initial <arm/answer!,continue >answer!.",
	">initial <arm/answer,continue >answer <arm/caller!,continue >caller!.",
	">initial <arm/answer!+callee!,continue >answer! <arm/caller! >caller!.",
	">initial <arm/busy!,continue >busy!/17.",
	">initial <arm,continue >busy/17 <continue.",
	">initial <arm,continue >busy/20 <release/17.",
	">initial <arm,continue >fail/17 <release/34.",
	">initial <arm,connect/1632960002 >busy <connect/1632960003.",
	">initial <arm,continue >noanswer <arm,connect/8001234567 >fail/34 <arm,connect/1632960004 >answer! >caller/16 <release/16.",
	">initial <arm,connect/1632960002 >answer! >callee/16 <arm,connect/1632960003 >answer! >callee <connect/1632960004.",
	">initial <arm,connect/1632960002 >answer! >callee/16 <arm,connect/1632960003 >abandon!.",
	">terminating <arm/tbusy+tanswer!+tcaller!+tcallee!,continue >tanswer! >tcaller!/16.",
	">terminating <arm/tbusy+tnoanswer,continue >tbusy/34 <arm/tnoanswer,connect/1632960002 >tnoanswer <release/19.",
	">terminating <arm/tabandon!,continue >tabandon!.",
	">initial <arm,charge,continue >answer! >charged <charge <test >result >charged,caller <release/16.",
	">initial <resource,play >played <free,release/31.",
	">initial <resource,prompt >result <free,arm,connect/1632960002 >answer! >callee <release/16.",
	">initial <arm,resource,play >abandon!.",
	">initial <arm,continue >busy <resource,play >played <free,connect/1632960003.",
	">initial <private,continue.",
	"> < >initial <continue.",
	">initial <error.", ">initial <abort", ">initial <arm,continue >abort", ">initial <arm,continue >answer! <abort",
	">initial", ">initial <arm", ">initial <arm,continue", ">initial <arm,continue >busy",
}

func TestDialoguesMatchInBothRoles(t *testing.T) {
	for _, p := range []inap.Protocol{inap.CS1, inap.CS2, inap.CAP2, inap.CAP3, inap.CAP4} {
		tr := newTrace(t)
		for _, course := range courses {
			tr.dialogue(between(1, 2, p), course)
		}
		for _, as := range bothRoles {
			_, results := run(t, replay.Options{Path: tr.save(), As: as})
			if len(results) != len(courses) {
				t.Fatalf("%d calls in %d dialogues", len(results), len(courses))
			}
			for i, r := range results {
				if r.Outcome != replay.Matched {
					t.Errorf("%s as %s, %s: %s; %s", p, as, courses[i], r.Reason, r.Remarks)
				}
			}
		}
	}
}

func TestServerRedirectsUnlessTheSCPMonitored(t *testing.T) {
	tr := newTrace(t).dialogue(inapPair, ">initial <paste/207.").dialogue(inapPair, monitored)
	results := tr.expect(replay.Options{}, matched, matched)
	for i, want := range []string{
		"caller: INVITE, caller: 302 Moved Temporarily",
		"caller: INVITE, callee: INVITE, callee: 200 OK, caller: 200 OK, callee: BYE, callee: 200 OK, caller: BYE",
	} {
		if got := messages(results[i].Replayed, true); !strings.HasPrefix(got, want) {
			t.Errorf("the SIP was %s", got)
		}
	}
	if got := messages(results[0].Replayed, false); got != "InitialDP 8001234567, Connect 2071234567" {
		t.Errorf("the dialogue was %s", got)
	}
	tr.expect(replay.Options{As: asSwitch}, matched, matched)
}

func TestCapturedGapDoesNotStopLaterCalls(t *testing.T) {
	tr := newTrace(t).dialogue(inapPair, ">initial <gap,continue.").dialogue(inapPair, translated)
	tr.expect(replay.Options{As: asSwitch, Speed: 1}, matched, matched)
}

func TestWhatIsNotComparedIsListed(t *testing.T) {
	tr := newTrace(t).dialogue(inapPair, ">initial <resource,play >played <free,arm,charge,private,continue >fail/17 <abort")
	got := strings.Join(tr.expect(replay.Options{As: asSwitch}, matched)[0].NotCompared, ", ")
	const want = "ConnectToResource, PlayAnnouncement, SpecializedResourceReport, DisconnectForwardConnection, RequestReportBCSMEvent, " +
		"ApplyCharging, unknown operation, TCAP Abort, a cause that does not suit its event"
	if got != want {
		t.Errorf("not compared: %s", got)
	}
}

func TestWrongInstructionsDiffer(t *testing.T) {
	other := inapPair
	other.key = 11
	tr := newTrace(t).
		dialogue(inapPair, monitored).
		dialogue(inapPair, ">initial <release/41.").
		dialogue(inapPair, ">initial <arm,continue >busy <release/17.").
		dialogue(inapPair, ">initial/8081570000 <continue.").
		dialogue(other, translated).
		dialogue(other, ">initial <error.")
	results := tr.expect(replay.Options{Config: inOperator(t, "causes: {to_isup: {486: 34}}")}, matched, matched,
		"differs: Tandem sent ReleaseCall cause 34 where the capture has ReleaseCall cause 17",
		"differs: Tandem sent Connect 1632960900 without asking the IP-SCP",
		"differs: Tandem did not tell the IP-SCP of InitialDP 8001234567", matched)

	var out strings.Builder
	if err := (&replay.TextPrinter{Out: &out}).Result(results[4]); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"service key 11, 1632960999 → 8001234567", "with ReturnError MissingCustomerRecord", "<─ Connect 1632960002", "IP-SCP\n"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
}

func TestWrongReportsDiffer(t *testing.T) {
	tr := newTrace(t).
		dialogue(inapPair, monitored).
		dialogue(inapPair, ">initial <arm,continue >fail/41 <release/41.").
		dialogue(inapPair, ">initial <arm,continue >busy/17 <release/17.").
		dialogue(inapPair, ">initial/8081570000 <continue.").
		dialogue(inapPair, ">initial/2079460000 <continue.").
		dialogue(between(1, 2, inap.CAP2), translated).
		call(2, 1, 1, ">IAM/8001234567 <REL/1 >RLC")
	tr.expect(replay.Options{As: asSwitch, Config: inOperator(t, "trusted: true, causes: {to_isup: {503: 34}}")}, matched,
		"differs: Tandem sent EventReportBCSM routeSelectFailure cause 34 where the capture has EventReportBCSM routeSelectFailure cause 41",
		matched,
		"differs: the service key is 30 where the capture has 10",
		"differs: Tandem did not send InitialDP 2079460000",
		"differs: Tandem asked in INAP CS-1 where the capture has CAP v2", matched)
}

func TestCoursesThatTandemDoesNotTakeDiffer(t *testing.T) {
	newTrace(t).
		dialogue(inapPair, ">initial <arm,continue >answer! <connect/1632960002").
		dialogue(inapPair, ">initial <continue >answer!.").
		dialogue(inapPair, ">initial <arm,continue >callee/16 <release/16.").
		expect(replay.Options{As: asSwitch},
			"differs: Tandem did not obey Connect 1632960002",
			"differs: Tandem did not send EventReportBCSM oAnswer",
			"differs: Tandem sent EventReportBCSM oAnswer where the capture has EventReportBCSM oDisconnect leg 2 cause 16")

	firstCAP := between(1, 2, inap.CAP2)
	firstCAP.context = ber.NewOID(0, 4, 0, 0, 1, 0, 50, 0)
	newTrace(t).
		dialogue(inapPair, ">initial <arm,connect/1632960002 >error <release/31.").
		dialogue(firstCAP, translated).
		expect(replay.Options{},
			"differs: Tandem sent ReleaseCall cause 111 where the capture has ReleaseCall cause 31",
			"differs: Tandem did not tell the IP-SCP of InitialDP 8001234567")
}

func TestRepliesByAnotherPath(t *testing.T) {
	r := between(1, 5, inap.CAP3)
	r.ssp = sccp.Address{SSN: 146, Title: sccp.E164("447700900001"), RouteOnTitle: true}
	r.scp = sccp.Address{SSN: 146, Title: sccp.E164("447700900002"), RouteOnTitle: true}
	r.back[0] = 6
	mate := r
	mate.out[1] = 6
	tr := newTrace(t).dialogue(r, monitored).dialogue(mate, monitored).dialogue(between(3, 4, inap.CS1), translated)
	for as, own := range map[string]string{"": "5", "1": "1", "6": "6"} {
		tr.expect(replay.Options{As: as}, matched, matched, "skipped: it is not between point code "+own+" and another")
	}
}

func TestMessagesOutOfOrderOrSeenTwice(t *testing.T) {
	tr := newTrace(t).dialogue(inapPair, translated).dialogue(inapPair, monitored)
	tr.frames[0], tr.frames[1] = tr.frames[1], tr.frames[0]
	tr.frames = slices.Insert(tr.frames, 4, tr.frames[3])
	for _, as := range bothRoles {
		results := tr.expect(replay.Options{As: as}, matched, matched)
		if first, second := len(results[0].Captured), len(results[1].Captured); first != 2 || second != 6 {
			t.Errorf("the calls have %d and %d steps", first, second)
		}
	}
}

func TestOnlyDialoguesAboutCallsAreCalls(t *testing.T) {
	location, bare := inapPair, inapPair
	location.context, bare.context = ber.NewOID(0, 4, 0, 0, 1, 0, 5, 3), ""
	tr := newTrace(t).
		dialogue(location, ">initial <result.").
		dialogue(between(2, 1, inap.CS1), ">gap").
		dialogue(inapPair, ">garbled <abort").
		dialogue(bare, monitored)
	for _, as := range bothRoles {
		tr.expect(replay.Options{As: as}, "skipped: its InitialDP is malformed", matched)
	}
}

func TestCallsOfBothKindsInOneCapture(t *testing.T) {
	for _, tr := range []*trace{{t, isup.ITU, mtp3.Bits14, nil}, {t, isup.ITU, mtp3.Bits16, nil}, {t, isup.ANSI, mtp3.Bits24, nil}} {
		ssp := tr.format.Max()
		tr.call(7, ssp, 5, ">IAM").dialogue(between(ssp, 1<<14-1-ssp%2, inap.CS1), monitored).call(7, ssp, 5, "<REL/17 >RLC")
		results := tr.expect(replay.Options{Speed: 2}, matched, matched)
		if results[0].Protocol != "ISUP" || results[1].Protocol != "INAP CS-1" || results[1].Replayed[0].From != replay.Phone {
			t.Errorf("the calls are %+v", results)
		}
		later, _ := capture.ParseTimeBound("5ms")
		for protocol, filters := range map[string][]capture.Filter{
			"ISUP":      {{Circuits: []isup.CIC{5}}, {Number: "1632960001"}, {Until: later}},
			"INAP CS-1": {{Number: "+448001234567"}, {Number: "1632960002"}, {From: later}},
		} {
			for _, filter := range filters {
				if got := tr.expect(replay.Options{Filter: filter}, matched); got[0].Protocol != protocol {
					t.Errorf("%+v picked %s", filter, got[0].Protocol)
				}
			}
		}
	}
}

func TestThousandsOfDialoguesWithManyServices(t *testing.T) {
	const count = 2000
	tr := newTrace(t)
	for i := range count {
		pc, p := mtp3.PointCode(10+i%7), inap.CS1+inap.Protocol(i%5)
		r := []relation{between(2, pc, p), between(pc, 2, p)}[i%2]
		r.key = i % 11
		tr.dialogue(r, courses[i/2%len(courses)])
	}
	if s, _ := run(t, replay.Options{Path: tr.save(), As: "2"}); s.Matched != count || s.Calls != count {
		t.Errorf("%+v", s)
	}
}

func TestOnlyADialogueThatMayGoOnIsHeldForLong(t *testing.T) {
	const followers = replay.Lingering + 100
	for first, want := range map[string]int{
		">initial <connect/1632960002":     replay.Lingering,
		">initial <arm,connect/1632960002": followers,
		">initial":                         followers,
	} {
		tr := newTrace(t).dialogue(inapPair, first)
		for range followers {
			tr.dialogue(inapPair, translated)
		}
		r, err := capture.Open(tr.save(), capture.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if held, err := replay.HeldBehindFirst(r); held != want || err != nil {
			t.Errorf("behind %q, %d calls were held, want %d (%v)", first, held, want, err)
		}
		r.Close()
	}
}
