// Package ipscp is the service that hands a switch's call to an application server on the IP side.
// A call that the server sends back is the switch leg's business; this package deals with what the
// server answers.
package ipscp

import "github.com/tandem-gw/tandem/internal/call"

// A Service is one trigger's application server.
type Service struct {
	Name   string // of the peer, whose routes a number from it takes once the call is with us
	Server call.Destination
	// Anchor has the call brought to us before the server hears of it.
	Anchor bool
	// ContinueOnFailure lets the call go on as dialled if the server is silent or down.
	ContinueOnFailure bool
}

// Detected implements call.Service.
func (s *Service) Detected(d call.Detection) {
	switch {
	case d.Point == call.AnalysedInfo:
		d.Served(s.Name, "")
		d.Answer(call.Instruction{
			Action:  call.Connect,
			Targets: []call.Target{{Destination: s.Server, Called: d.Setup.Called, Voiceless: !s.Anchor}},
			Arm:     []call.Arming{{Service: s, Points: call.RouteFailure, For: call.ThisAttempt}},
		})
	case len(d.Redirect) > 0:
		s.send(d, d.Redirect)
	case d.Unreached && s.ContinueOnFailure && !d.Alerted:
		s.send(d, []call.Target{{Called: d.Setup.Called}})
	default:
		d.Answer(call.Instruction{Action: call.Continue})
	}
}

// send connects the call to the first target. After a SIP address that fails, the next is tried.
func (s *Service) send(d call.Detection, targets []call.Target) {
	target := targets[0]
	in := call.Instruction{Action: call.Connect}
	switch {
	case target.Destination != nil:
		if len(targets) > 1 {
			in.Arm = []call.Arming{{Service: &remaining{s, targets[1:]}, Points: call.RouteFailure, For: call.ThisAttempt}}
		}
	case d.Setup.Distant:
		target.Destination, target.Voiceless = d.Setup.Trigger.Switch, true
	default:
		in = call.Instruction{Action: call.Reroute, Called: target.Called, Source: s.Name}
	}
	in.Targets = []call.Target{target}
	d.Answer(in)
}

type remaining struct {
	service *Service
	targets []call.Target
}

func (r *remaining) Detected(d call.Detection) { r.service.send(d, r.targets) }
