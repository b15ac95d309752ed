package replay_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
	"github.com/tandem-gw/tandem/testbed/internal/replay"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	plain   = ">IAM <ACM/1 <ANM >REL/16 <RLC"
	matched = "matched"
)

func TestRealCapturesMatchFromBothEnds(t *testing.T) {
	for _, row := range []struct {
		file, as         string
		matched, skipped int
	}{
		{"m3ua_isup.cap", "", 94, 0}, {"m3ua_isup.cap", "1", 94, 0},
		{"isup.cap", "", 1, 0}, {"isup.cap", "11522", 1, 0},
		{"isup_load_generator.pcap", "", 1091, 58}, {"isup_load_generator.pcap", "1", 1091, 58},
	} {
		s, _ := run(t, replay.Options{Path: testenv.Shared(t, "captures/"+row.file), As: row.as})
		if s.Matched != row.matched || s.Skipped != row.skipped || s.Calls != row.matched+row.skipped {
			t.Errorf("%s as %q: %+v", row.file, row.as, s)
		}
	}
}

func TestCoursesMatchFromBothEnds(t *testing.T) {
	courses := []string{
		plain,
		">IAM <CON <REL/16 >RLC",
		">IAM <ANM >REL/31 <RLC",
		">IAM <ACM/0 <CPG/3 <CPG/1 <CPG/1 <CPG/6 <ANM <REL/41 >RLC",
		">IAM >REL/16 <RLC",
		">IAM <ACM/1 >REL/19 <RLC",
		">IAM >REL/16 <ACM/1 <RLC",
		">IAM <ACM/1 >REL/16 <ANM <RLC",
		">IAM <ACM/1 <ANM >REL/16 <REL/31 <RLC >RLC",
		">IAM <ACM/1 <ANM >REL/16 >REL/16 <RLC",
		">IAM >IAM <ACM/1 <ACM/1 <ANM <ANM >REL/16 >REL/16 <RLC <RLC",
		">IAM <CFN/99 >COT <ACM/1 >BLO <BLA <ANM >REL/16 <RLC",
		">IAM <ACM/1 <ANM >RSC <RLC",
		">IAM <ACM/1 <GRS/1",
		">IAM/D01632 <REL/1 >RLC",
	}
	for cause := 1; cause < 128; cause++ {
		courses = append(courses, fmt.Sprintf(">IAM <REL/%d >RLC", cause))
	}
	for _, as := range []string{"1", "2"} {
		tr := newTrace(t)
		for i, course := range courses {
			tr.call(1, 2, isup.CIC(1+i%3), course)
		}
		tr.expect(replay.Options{As: as}, slices.Repeat([]string{matched}, len(courses))...)
	}
}

func TestWrongCauseMappingDiffers(t *testing.T) {
	tr := newTrace(t).call(1, 2, 5, ">IAM <REL/17 >RLC").call(1, 2, 6, ">IAM <REL/1 >RLC")
	routes := "{from: exchange, to: [enum, voip]}"
	tr.expect(replay.Options{Config: operator(t, "trusted: true", routes)}, matched, matched)
	results := tr.expect(replay.Options{Config: operator(t, "causes: {to_isup: {486: 34}}", routes)},
		"differs: Tandem sent REL cause 34 where the capture has REL cause 17", matched)

	var out strings.Builder
	if err := (&replay.TextPrinter{Out: &out}).Result(results[0]); err != nil {
		t.Fatal(err)
	}
	const want = `differs  frame 1, circuit 5, 1632960999 → 1632960001: Tandem sent REL cause 34 where the capture has REL cause 17

    Captured                  Replayed
    1                    2    1                    Tandem              phone
    │── IAM 1632960001 ─>│    │── IAM 1632960001 ─>│                   │
    │<─ REL cause 17 ────│    │                    │── INVITE ────────>│
    │── RLC ────────────>│    │                    │<─ 486 Busy Here ──│
`
	if !strings.HasPrefix(out.String(), want) || !strings.Contains(out.String(), "│<─ REL cause 34 ────│") {
		t.Errorf("the report is\n%s", &out)
	}
}

func TestOperatorsRoutes(t *testing.T) {
	cfg := operator(t, "trusted: true", `{from: exchange, prefix: "+44163", to: [spare, voip]}, `+
		`{from: voip, prefix: "+4420", strip: 5, prepend: "+4421", to: exchange}, {from: voip, prefix: "+4430", to: spare}`)
	tr := newTrace(t).
		call(1, 2, 700, plain).
		call(1, 2, 1, ">IAM <REL/41 >RLC").
		call(1, 2, 1, ">IAM/2079460000 <ACM/1 <ANM >REL/16 <RLC").
		call(2, 1, 1, plain).
		call(2, 1, 1, ">IAM/2079460000 <REL/17 >RLC").
		call(2, 1, 1, ">IAM/3069990000 <REL/17 >RLC")
	tr.expect(replay.Options{Config: cfg}, matched, matched,
		"differs: Tandem sent REL cause 3 where the capture has ACM", matched,
		"differs: the called number is 2179460000 (national) where the capture has 2079460000 (national)",
		"differs: Tandem did not send IAM 3069990000")
}

func TestNumbersOfEveryKindSurvive(t *testing.T) {
	tr := newTrace(t)
	for nature := range isup.Nature(9) {
		called := isup.Number{Digits: "00B12E", Nature: nature, Stop: true}
		calling := isup.Number{Digits: "1632960999"[:nature], Nature: nature, Presentation: isup.Presentation(nature % 4)}
		tr.add(2, 1, sim.IAM(1, called, calling))
		tr.call(2, 1, 1, "<REL/17 >RLC")
	}
	tr.expect(replay.Options{As: "2"}, slices.Repeat([]string{matched}, 9)...)
}

func TestWhatTandemCannotSendDiffers(t *testing.T) {
	tr := newTrace(t).call(1, 2, 1, ">IAM <ACM/1 <FAC <ANM >REL/16 <RLC").call(1, 2, 1, ">IAM <ACM/1 >FAC <ANM >REL/16 <RLC")
	tr.expect(replay.Options{}, "differs: Tandem sent ANM where the capture has FAC", matched)
}

func TestOverlapDiallingIsCollected(t *testing.T) {
	results := newTrace(t).call(1, 2, 1, ">IAM/1632 >SAM/96 >SAM/0 >SAM/0 <ACM/1 <REL/19 >RLC").expect(replay.Options{}, matched)
	if results[0].Called != "16329600" {
		t.Errorf("the number is %s", results[0].Called)
	}
}

func TestCallsThatAreNotWholeAreSkipped(t *testing.T) {
	tr := newTrace(t).
		call(1, 2, 1, "<ANM >REL/16 <RLC").
		call(1, 2, 1, ">IAM <ACM/1").
		call(1, 2, 1, ">IAM/1632960002 <IAM >ACM/1 >ANM >REL/16 <RLC").
		call(3, 4, 1, plain).
		call(1, 2, 2, ">IAM <ACM/1 >REL/16")
	tr.expect(replay.Options{},
		"skipped: its release is missing from the capture", "skipped: it lost a dual seizure", matched,
		"skipped: it is not between point code 2 and another", "skipped: cut off by the end of the capture")
}

func TestManyPointsAndEveryCircuit(t *testing.T) {
	tr := newTrace(t)
	for pc := range mtp3.PointCode(200) {
		tr.call(100+pc, 2, 7, plain).call(2, 100+pc, 7, plain)
	}
	for cic := range isup.CIC(4096) {
		tr.call(1, 2, cic, ">IAM <REL/17 >RLC").call(2, 1, cic, ">IAM <REL/17 >RLC")
	}
	if s, _ := run(t, replay.Options{Path: tr.save()}); s.Matched != 400+8192 || s.Calls != s.Matched {
		t.Errorf("%+v", s)
	}
}

func TestOtherFormatsAndVariants(t *testing.T) {
	for _, tr := range []*trace{{t, isup.ITU, mtp3.Bits16, nil}, {t, isup.ITU, mtp3.Bits24, nil}, {t, isup.ANSI, mtp3.Bits24, nil}} {
		high := tr.format.Max() - 1
		tr.call(high, 2, tr.variant.MaxCIC(), plain).call(2, high, 1, plain).expect(replay.Options{}, matched, matched)
	}
}

func TestCapturedPaceAndFilters(t *testing.T) {
	tr := newTrace(t).call(1, 2, 1, ">IAM/2079460000 <ACM/1").call(2, 1, 2, plain).call(1, 2, 1, "<ANM >REL/16 <RLC")
	tr.expect(replay.Options{Speed: 2}, matched, matched)
	later, _ := capture.ParseTimeBound("15ms")
	for i, filter := range []capture.Filter{{Number: "+442079460000"}, {Circuits: []isup.CIC{2}}, {From: later}} {
		if got := tr.expect(replay.Options{Filter: filter}, matched); *got[0].Circuit != isup.CIC(min(i+1, 2)) {
			t.Errorf("%+v picked circuit %d", filter, *got[0].Circuit)
		}
	}
}
