package admin

import (
	"context"
	"runtime/debug"
	"time"
)

// Status is the gateway at a glance.
type Status struct {
	Version  string    `json:"version"`
	Node     string    `json:"node"`
	Started  time.Time `json:"started"`
	Uptime   int64     `json:"uptime_seconds"`
	Ready    bool      `json:"ready"`
	Draining bool      `json:"draining"`
	Calls    int       `json:"calls" doc:"In progress, each counted once"`
	Services []Service `json:"services"`
	History  History   `json:"history"`
}

// A Service is a hosted one.
type Service struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

// A Link is one to the SS7 network.
type Link struct {
	Name      string   `json:"name"`
	Protocol  string   `json:"protocol"`
	State     string   `json:"state" enum:"stopped,down,starting,standby,active"`
	Peer      string   `json:"peer,omitzero" doc:"The far end's address, while there is an association"`
	Reaches   []uint32 `json:"reaches" doc:"The point codes that it leads to now"`
	Sent      uint64   `json:"sent"`
	Received  uint64   `json:"received"`
	Malformed uint64   `json:"malformed"`
	Failures  uint64   `json:"failures" doc:"How often it has stopped being active"`
	Relayed   uint64   `json:"relayed"`
	Dropped   uint64   `json:"dropped" doc:"Messages to relay that had no way on"`
	Diverted  uint64   `json:"diverted" doc:"Messages that it gave to other links on failing"`
}

// A Peer is a SIP peer.
type Peer struct {
	Name    string `json:"name"`
	Address string `json:"address,omitzero"`
	Up      bool   `json:"up" doc:"Only a probe can find a peer down"`
	Probed  bool   `json:"probed"`
	Calls   int    `json:"calls"`
	Refused uint64 `json:"refused" doc:"Calls beyond its limits"`
}

// An Alarm is one thing that is wrong now.
type Alarm struct {
	Kind    string    `json:"kind"`
	Subject string    `json:"subject"`
	Text    string    `json:"text"`
	Since   time.Time `json:"since"`
}

// The bodies that list things. Each is an object, so that it can grow.
type (
	// Links are in the order of the configuration.
	Links struct {
		Links []Link `json:"links"`
	}
	// Peers are in the order of the configuration.
	Peers struct {
		Peers []Peer `json:"peers"`
	}
	// Alarms has the oldest first.
	Alarms struct {
		Alarms []Alarm `json:"alarms"`
	}
)

func (a *API) addStatus() {
	Handle(a, Operation{ID: "get-status", Route: "GET /status", Access: ReadOnly, Summary: "The gateway at a glance"},
		func(context.Context, *struct{}) (*Reply[Status], error) { return Answer(a.status(), nil) })
	Handle(a, Operation{ID: "list-links", Route: "GET /links", Access: ReadOnly, Summary: "The links to the SS7 network"},
		func(context.Context, *struct{}) (*Reply[Links], error) {
			return Answer(Links{list(a.Gateway.Links())}, nil)
		})
	Handle(a, Operation{ID: "list-peers", Route: "GET /peers", Access: ReadOnly, Summary: "The SIP peers"},
		func(context.Context, *struct{}) (*Reply[Peers], error) {
			return Answer(Peers{list(a.Gateway.Peers())}, nil)
		})
	Handle(a, Operation{ID: "list-alarms", Route: "GET /alarms", Access: ReadOnly, Summary: "What is wrong now"}, a.listAlarms)
}

func (a *API) status() Status {
	return Status{
		Version: Version(), Node: a.Node, Started: a.started.UTC(), Uptime: int64(time.Since(a.started).Seconds()),
		Ready: a.Gateway.Health().Ready, Draining: a.Gateway.Draining(), Calls: a.Calls.WholeCalls(),
		Services: list(a.Gateway.Services()), History: a.history.read(),
	}
}

func (a *API) listAlarms(context.Context, *struct{}) (*Reply[Alarms], error) {
	alarms := []Alarm{}
	for _, s := range a.Alarms.Standing() {
		alarms = append(alarms, Alarm{string(s.Kind), s.Subject, s.Text, s.Since.UTC()})
	}
	return Answer(Alarms{alarms}, nil)
}

// Version is that of the running program.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Version
	}
	return "unknown"
}

// list makes an empty list [] in JSON, and not null.
func list[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
