package replay_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A relation is a switch and an SCP in a trace, and how their messages travel.
type relation struct {
	protocol  inap.Protocol
	context   ber.OID // may be empty
	key       int
	ssp, scp  sccp.Address
	out, back [2]mtp3.PointCode // MTP's origin and destination, of the switch's messages and of the SCP's
}

// between uses subsystem numbers that say nothing of the protocol.
func between(ssp, scp mtp3.PointCode, p inap.Protocol) relation {
	return relation{
		protocol: p, context: p.Context(), key: 10,
		ssp: sccp.Address{PointCode: ssp, HasPointCode: true, SSN: 201}, scp: sccp.Address{PointCode: scp, HasPointCode: true, SSN: 202},
		out: [2]mtp3.PointCode{ssp, scp}, back: [2]mtp3.PointCode{scp, ssp},
	}
}

// dialogue adds messages such as ">initial <arm,connect/1632960002 >busy/17 <release/17.", where > is
// from the switch, and a full stop makes an End. An event is a request, or with ! a notification.
func (tr *trace) dialogue(r relation, course string) *trace {
	id := tcap.TransactionID{Value: uint32(len(tr.frames)), Size: 3}
	peer := tcap.TransactionID{Value: ^id.Value, Size: 4}
	invokes, replied := map[byte]tcap.InvokeID{'>': 40, '<': -9}, false
	for i, word := range strings.Fields(course) {
		m, ends := tcap.Message{Type: tcap.Continue, OTID: id, DTID: peer}, strings.HasSuffix(word, ".")
		way, from, to := r.out, r.ssp, r.scp
		if word[0] == '<' {
			m.OTID, m.DTID, way, from, to = peer, id, r.back, r.scp, r.ssp
		}
		if r.context != "" && i == 0 {
			m.Dialogue = tcap.DialoguePortion{PDU: tcap.AARQ, Context: r.context}
		} else if r.context != "" && !replied && word[0] == '<' {
			m.Dialogue, replied = tcap.DialoguePortion{PDU: tcap.AARE, Context: r.context}, true
		}
		switch {
		case i == 0:
			m.Type, m.DTID = tcap.Begin, tcap.TransactionID{}
		case word[1:] == "abort":
			m, word = tcap.Message{Type: tcap.Abort, DTID: m.DTID}, word[:1]
		case ends:
			m.Type, m.OTID = tcap.End, tcap.TransactionID{}
		}
		for _, name := range strings.FieldsFunc(word[1:], func(c rune) bool { return c == ',' || c == '.' }) {
			invokes[word[0]]++
			m.Components = append(m.Components, tr.component(r, name, invokes[word[0]], invokes['<'+'>'-word[0]]))
		}
		tr.unitdata(way, from, to, m)
	}
	return tr
}

func (tr *trace) unitdata(way [2]mtp3.PointCode, from, to sccp.Address, m tcap.Message) {
	codec := sccp.Codec{Format: tr.format}
	if tr.variant == isup.ANSI {
		codec.Variant = sccp.ANSI
	}
	data, err := codec.Append(nil, sccp.Message{Type: sccp.UDT, Class: 1, Called: to, Calling: from, Data: m.Append(nil)})
	if err != nil {
		tr.Fatal(err)
	}
	tr.frames = append(tr.frames, tr.format.Append(nil, mtp3.Message{OPC: way[0], DPC: way[1], Service: mtp3.SCCP, Network: mtp3.National, Data: data}))
}

// component takes the ID for an invocation, and that of the other side's last, for a reply.
func (tr *trace) component(r relation, name string, id, last tcap.InvokeID) tcap.Component {
	switch name {
	case "error":
		return tcap.Component{Type: tcap.Error, ID: last, Error: tcap.LocalCode(int(inap.MissingCustomerRecord))}
	case "result":
		return tcap.Component{Type: tcap.Result, ID: last}
	case "private":
		return tcap.Component{Type: tcap.Invoke, ID: id, Op: tcap.LocalCode(250)}
	case "garbled":
		return tcap.Component{Type: tcap.Invoke, ID: id, Op: tcap.LocalCode(int(inap.CodeInitialDP)), Parameter: []byte{2, 1, 10}}
	}
	c, err := sim.Invocation(r.protocol, id, operation(r.key, name))
	if err != nil {
		tr.Fatalf("%s: %v", name, err)
	}
	if name == "played" {
		c.Linked, c.HasLinked = last, true
	}
	return c
}

var events = map[string]inap.BCSMEvent{
	"fail": {Type: inap.RouteSelectFailure, Leg: 2}, "busy": {Type: inap.OCalledPartyBusy, Leg: 2},
	"noanswer": {Type: inap.ONoAnswer, Leg: 2}, "answer": {Type: inap.OAnswer, Leg: 2}, "abandon": {Type: inap.OAbandon, Leg: 1},
	"caller": {Type: inap.ODisconnect, Leg: 1}, "callee": {Type: inap.ODisconnect, Leg: 2},
	"tbusy": {Type: inap.TBusy, Leg: 2}, "tnoanswer": {Type: inap.TNoAnswer, Leg: 2}, "tanswer": {Type: inap.TAnswer, Leg: 2},
	"tcaller": {Type: inap.TDisconnect, Leg: 1}, "tcallee": {Type: inap.TDisconnect, Leg: 2}, "tabandon": {Type: inap.TAbandon, Leg: 1},
}

// arming reads a list such as "busy+answer!". Without one, it is the usual.
func arming(list string) *inap.RequestReportBCSMEvent {
	if list == "" {
		list = "fail+busy+noanswer+answer!+caller+callee+abandon!"
	}
	op := &inap.RequestReportBCSMEvent{}
	for name := range strings.SplitSeq(list, "+") {
		name, notify := strings.CutSuffix(name, "!")
		e := events[name]
		if notify {
			e.Mode = inap.NotifyAndContinue
		}
		op.Events = append(op.Events, e)
	}
	return op
}

func operation(key int, word string) inap.Operation {
	name, detail, _ := strings.Cut(word, "/")
	n, _ := strconv.Atoi(detail)
	cause, called := isup.Cause{Value: isup.CauseValue(n)}, isup.Number{Digits: detail, Nature: isup.NatureNational, Plan: isup.PlanISDN}
	if detail == "" {
		called.Digits = "8001234567"
	}
	if e, ok := events[strings.TrimSuffix(name, "!")]; ok {
		return &inap.EventReportBCSM{Type: e.Type, Leg: e.Leg, Cause: cause, Notification: strings.HasSuffix(name, "!")}
	}
	if name == "arm" {
		return arming(detail)
	}
	prompt := inap.Announcement{Messages: []int{7}}
	return map[string]inap.Operation{
		"initial":     &inap.InitialDP{ServiceKey: key, Event: inap.CollectedInfo, Called: called, Calling: sim.National("1632960999")},
		"terminating": &inap.InitialDP{ServiceKey: key, Event: inap.TermAttemptAuthorized, Called: called},
		"connect":     &inap.Connect{Destinations: []isup.Number{called}},
		"paste":       &inap.Connect{Destinations: []isup.Number{called}, CutAndPaste: new(3)},
		"continue":    &inap.Continue{},
		"release":     &inap.ReleaseCall{Cause: cause},
		"charge":      &inap.ApplyCharging{MaxDuration: time.Minute},
		"charged":     &inap.ApplyChargingReport{Elapsed: time.Minute},
		"resource":    &inap.ConnectToResource{},
		"play":        &inap.PlayAnnouncement{Announcement: prompt},
		"played":      &inap.SpecializedResourceReport{},
		"prompt":      &inap.PromptAndCollectUserInformation{Announcement: prompt, MaxDigits: 4},
		"free":        &inap.DisconnectForwardConnection{},
		"test":        &inap.ActivityTest{},
		"gap":         &inap.CallGap{ServiceKey: &key, Duration: time.Hour, Interval: inap.Forever},
	}[name]
}

// inOperator returns a configuration whose addresses lead nowhere, with some keys for its peer.
func inOperator(t *testing.T, peerKeys string) *config.Config {
	t.Helper()
	cfg, err := config.Parse("tandem.yaml", fmt.Appendf(nil, `
numbering: {country_code: 44}
ss7: {point_code: 900, links: {name: stp, connect: 192.0.2.1, reaches: [901, 902]}}
trunks:
  - {name: exchange, point_code: 901, circuits: 1-2, bearer: {local: "192.0.2.10:10000", remote: "192.0.2.2:30000"}}
sip:
  listen: udp:192.0.2.10
  peers: [{name: voip, address: 192.0.2.30, %s}]
enum: {servers: 192.0.2.53}
in:
  subsystems: {ssn: 12, protocol: inap}
  routing_numbers: +441632960900-+441632960909
  triggers:
    - {service_key: 10, prefix: +44800, to: voip, on_failure: continue}
    - {service_key: 10, prefix: +44808, to: voip, anchor: true}
  scps:
    - {name: freephone, point_code: 902, ssn: 12, service_key: 10}
    - {name: premium, point_code: 902, ssn: 12, service_key: 30}
routes:
  - {from: voip, to: exchange}
  - {from: exchange, to: voip}
  - {from: exchange, prefix: +44800, ask: freephone, to: [enum, voip]}
  - {from: voip, prefix: +44808, ask: premium, to: exchange}
`, peerKeys))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}
