package describe

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tandem-gw/tandem/media/mgcp"
)

var mgcpParameters = map[mgcp.ParamName]string{
	mgcp.CallID: "call ID", mgcp.ConnectionID: "connection ID", mgcp.LocalOptions: "local connection options",
	mgcp.ConnectionMode: "connection mode", mgcp.ReasonCode: "reason code", mgcp.RequestedInfo: "requested information",
	mgcp.ResponseAck: "response acknowledgement", mgcp.RestartMethod: "restart method", mgcp.RestartDelay: "restart delay",
	"P": "connection parameters", "O": "observed events", "X": "request ID",
}

// MGCP describes a datagram, which may hold several messages.
func MGCP(b []byte) View {
	v := View{Protocol: "MGCP", Fields: []Node{}}
	var labels []string
	for m, err := range mgcp.Parse(b) {
		if err != nil {
			v.Malformed = cmp.Or(v.Malformed, err.Error())
			continue
		}
		n := mgcpMessage(m)
		v.Fields, labels = append(v.Fields, n), append(labels, n.Name)
		v.Summary = cmp.Or(v.Summary, n.Value)
	}
	v.Label = cmp.Or(brief(strings.Join(labels, ", ")), "malformed")
	v.setText(b)
	return v
}

func mgcpMessage(m mgcp.Message) Node {
	n := leaf(string(m.Verb), string(m.Endpoint))
	if m.Verb == "" {
		n.Name = brief(strings.TrimSpace(fmt.Sprintf("%03d %s", m.Code, m.Comment)))
	}
	n.Fields = []Node{leaf("transaction", fmt.Sprint(m.ID))}
	for _, p := range m.Params {
		n.Fields = append(n.Fields, leaf(cmp.Or(mgcpParameters[p.Name], legible(string(p.Name))), p.Value))
	}
	if len(m.SDP) > 0 {
		n.Fields = append(n.Fields, sdp("session description", m.SDP))
	}
	return n
}
