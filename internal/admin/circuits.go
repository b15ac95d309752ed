package admin

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
)

// Trunks are in the order of the configuration.
type Trunks struct {
	Trunks []Trunk `json:"trunks"`
}

// A Trunk is the circuits to one exchange.
type Trunk struct {
	Name     string         `json:"name"`
	Counts   map[string]int `json:"counts" doc:"Its circuits by state"`
	Circuits []Circuit      `json:"circuits,omitzero"`
}

// A Circuit is how one stands.
type Circuit struct {
	CIC          isup.CIC `json:"cic"`
	State        string   `json:"state" enum:"idle,busy,blocked,releasing,resetting,testing" doc:"One that is blocked and has a call is busy"`
	LocalBlocks  []string `json:"local_blocks,omitzero" enum:"maintenance,hardware,unequipped"`
	RemoteBlocks []string `json:"remote_blocks,omitzero" enum:"maintenance,hardware,unequipped"`
	Unconfirmed  bool     `json:"unconfirmed,omitzero" doc:"The exchange has yet to acknowledge a change in our blocks"`
	Call         call.ID  `json:"call,omitzero"`
	Outgoing     bool     `json:"outgoing,omitzero" doc:"Tandem placed that call"`
}

// CircuitStates are the values of Circuit.State.
var CircuitStates = []string{"idle", "busy", "blocked", "releasing", "resetting", "testing"}

// An Order names the circuits to do something to.
type Order struct {
	Trunk    string `json:"trunk"`
	Circuits string `json:"circuits" maxLength:"1024" doc:"Such as 5, or 1-15,17-31, or all"`
	Hardware bool   `json:"hardware,omitzero" doc:"For block and unblock: the hardware block, which ends calls, and not that for maintenance"`
}

// Ordered says how many circuits an order was given for.
type Ordered struct {
	Circuits int `json:"circuits"`
}

func (a *API) addCircuits() {
	Handle(a, Operation{ID: "list-trunks", Route: "GET /trunks", Access: ReadOnly, Summary: "The trunks, with counts of their circuits"}, a.listTrunks)
	Handle(a, Operation{ID: "list-circuits", Route: "GET /circuits", Access: ReadOnly, Summary: "The trunks, with each circuit"}, a.listCircuits)

	type action func(*trunk.Trunk, []isup.CIC, trunk.Blocks) error
	plain := func(do func(*trunk.Trunk, []isup.CIC) error) action {
		return func(t *trunk.Trunk, cics []isup.CIC, _ trunk.Blocks) error { return do(t, cics) }
	}
	add := func(name, summary string, do action) {
		Handle(a, Operation{ID: name + "-circuits", Route: "POST /circuits/" + name, Status: http.StatusAccepted, Summary: summary},
			func(ctx context.Context, in *struct{ Body Order }) (*Reply[Ordered], error) {
				subject, reason := in.Body.Trunk+" "+in.Body.Circuits, trunk.Maintenance
				if in.Body.Hardware {
					subject, reason = subject+" (hardware)", trunk.Hardware
				}
				AuditSubject(ctx, subject)
				t, err := a.trunk(in.Body.Trunk)
				if err != nil {
					return nil, err
				}
				cics, err := circuitsOf(t, in.Body.Circuits)
				if err != nil {
					return nil, huma.Error422UnprocessableEntity(err.Error())
				}
				return Answer(Ordered{len(cics)}, do(t, cics, reason))
			})
	}
	add("block", "Take circuits out of use", (*trunk.Trunk).Block)
	add("unblock", "Lift our block", (*trunk.Trunk).Unblock)
	add("reset", "End the circuits' calls, and have both ends start afresh", plain((*trunk.Trunk).Reset))
	add("query", "Ask the exchange for its view, and put right what differs", plain((*trunk.Trunk).Query))
	add("check", "Check the continuity of idle circuits", plain((*trunk.Trunk).CheckContinuity))
}

func (a *API) trunk(name string) (*trunk.Trunk, error) {
	var names []string
	for _, t := range a.Gateway.Trunks() {
		if t.Name == name {
			return t, nil
		}
		names = append(names, t.Name)
	}
	return nil, huma.Error404NotFound(fmt.Sprintf("there is no trunk %.80q: the trunks are %.500s", name, cmp.Or(strings.Join(names, ", "), "none")))
}

// circuitsOf reads a list of ranges. A range may span a gap, as 1-31 does the signalling slot of an E1,
// but its ends must be the trunk's.
func circuitsOf(t *trunk.Trunk, text string) ([]isup.CIC, error) {
	if text == "all" {
		return t.CICs, nil
	}
	named := make([]bool, len(t.CICs))
	for part := range strings.SplitSeq(text, ",") {
		first, last, isRange := strings.Cut(part, "-")
		if !isRange {
			last = first
		}
		from, err := placeOf(t, first)
		to, lastErr := placeOf(t, last)
		if err := cmp.Or(err, lastErr); err != nil {
			return nil, err
		}
		if from > to {
			return nil, fmt.Errorf("circuits %s run backwards: put the lower first", part)
		}
		for place := from; place <= to; place++ {
			named[place] = true
		}
	}
	var chosen []isup.CIC
	for place, cic := range t.CICs {
		if named[place] {
			chosen = append(chosen, cic)
		}
	}
	return chosen, nil
}

func placeOf(t *trunk.Trunk, text string) (int, error) {
	cic, err := strconv.ParseUint(strings.TrimSpace(text), 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%.20q is not a circuit's code: give some like 5, or 1-15,17-31, or all", text)
	}
	place, found := slices.BinarySearch(t.CICs, isup.CIC(cic))
	if !found {
		return 0, fmt.Errorf("trunk %q has no circuit %d: name only its own", t.Name, cic)
	}
	return place, nil
}

func (a *API) listTrunks(context.Context, *struct{}) (*Reply[Trunks], error) {
	trunks := []Trunk{}
	for _, t := range a.Gateway.Trunks() {
		trunks = append(trunks, Trunk{Name: t.Name, Counts: countStates(t.Circuits())})
	}
	return Answer(Trunks{trunks}, nil)
}

type circuitFilter struct {
	Trunk string `query:"trunk" doc:"Only this trunk"`
	State string `query:"state" enum:"idle,busy,blocked,releasing,resetting,testing" doc:"Only the circuits in this state"`
}

func (a *API) listCircuits(_ context.Context, in *circuitFilter) (*Reply[Trunks], error) {
	chosen := a.Gateway.Trunks()
	if in.Trunk != "" {
		t, err := a.trunk(in.Trunk)
		if err != nil {
			return nil, err
		}
		chosen = []*trunk.Trunk{t}
	}
	trunks := []Trunk{}
	for _, t := range chosen {
		statuses, circuits := t.Circuits(), []Circuit{}
		for _, s := range statuses {
			if state := stateOf(s); in.State == "" || in.State == state {
				circuits = append(circuits, Circuit{s.CIC, state, blockNames(s.Local), blockNames(s.Remote), s.Unconfirmed, s.Call, s.Outgoing})
			}
		}
		trunks = append(trunks, Trunk{t.Name, countStates(statuses), circuits})
	}
	return Answer(Trunks{trunks}, nil)
}

func stateOf(s trunk.Status) string {
	if s.State == trunk.Idle && s.Local|s.Remote != 0 {
		return "blocked"
	}
	return s.State.String()
}

func countStates(statuses []trunk.Status) map[string]int {
	counts := map[string]int{}
	for _, state := range CircuitStates {
		counts[state] = 0
	}
	for _, s := range statuses {
		counts[stateOf(s)]++
	}
	return counts
}

func blockNames(b trunk.Blocks) (names []string) {
	for reason, name := range [...]string{trunk.Maintenance: "maintenance", trunk.Hardware: "hardware", trunk.Unequipped: "unequipped"} {
		if name != "" && b&trunk.Blocks(reason) != 0 {
			names = append(names, name)
		}
	}
	return names
}
