package load

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

func (t Traffic) name() string {
	name := strings.ToUpper(string(t.Protocol))
	if t.Priority {
		name += ", priority"
	}
	return name
}

// spans name the messages that begin a call, pass it on and answer it.
var spans = map[Protocol][3]string{ISUP: {"IAM", "INVITE", "ANM"}, SIP: {"INVITE", "IAM", "200"}, INAP: {"InitialDP", "INVITE", "Connect"}}

// String is the report for people.
func (r Report) String() string {
	var text strings.Builder
	out := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "%d calls in %.1f s, %.1f a second: %d completed (%.1f a second), %d failed\n",
		r.Placed, r.Seconds, r.PlacedRate, r.Completed, r.CompletedRate, r.Failed)
	if r.Interrupted {
		fmt.Fprintf(out, "Interrupted: every call was released, %d of them while being set up.\n", r.Placed-r.Completed-r.Failed)
	}
	fmt.Fprint(out, "\nFROM\tPLACED\tANSWERED\tBUSY\tABANDONED\tFAILED\n")
	for _, t := range r.Traffic {
		fmt.Fprintf(out, "%s\t%d\t%d\t%d\t%d\t%d\n", t.name(), t.Placed, t.Answered, t.Busy, t.Abandoned, t.Failed)
	}
	if r.Failed > 0 {
		fmt.Fprint(out, "\nFAILED\tCALLS\tHOW\tREASON\n")
	}
	for _, t := range r.Traffic {
		for _, f := range t.Failures {
			fmt.Fprintf(out, "%s\t%d\t%s\t%s\n", t.name(), f.Calls, f.Class, f.Reason)
		}
	}
	r.printTimes(out)
	fmt.Fprintf(out, "\nSIP retransmissions by the load: %d\n", r.Retransmissions)
	if r.CallGaps > 0 {
		fmt.Fprintf(out, "CallGap operations, not obeyed: %d\n", r.CallGaps)
	}
	if r.Voice.Sent > 0 {
		fmt.Fprintf(out, "RTP packets: %d sent, %d heard, %d lost\n", r.Voice.Sent, r.Voice.Heard, r.Voice.Lost)
	}
	out.Flush()
	return text.String()
}

func (r Report) printTimes(out *tabwriter.Writer) {
	line := func(name string, p Percentiles) {
		if p.Count > 0 {
			fmt.Fprintf(out, "%s\t%.2f\t%.2f\t%.2f\t%.2f\t%.2f\n", name, p.P50, p.P90, p.P99, p.P999, p.Max)
		}
	}
	fmt.Fprint(out, "\nMILLISECONDS FROM WHEN DUE\tP50\tP90\tP99\tP99.9\tMAX\n")
	for _, t := range r.Traffic {
		span, priority := spans[t.Protocol], ""
		if t.Priority {
			priority = ", priority"
		}
		line(span[0]+" to "+span[1]+priority, t.Onward)
		line(span[0]+" to "+span[2]+priority, t.Answer)
	}
	line("of which the load was late", r.Late)
}
