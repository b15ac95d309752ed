package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/route"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sipconv"
)

// maxOtherSources bounds an explanation that names no source.
const maxOtherSources = 20

func (o operated) Explain(ctx context.Context, number, from string) (admin.Explanation, error) {
	return Explain(ctx, o.Config(), number, from)
}

// Explain says where a call from a trunk, peer or service would go, and why. It needs no gateway, and
// asks nobody but the ENUM servers. With no source, it covers each that would make a difference.
func Explain(ctx context.Context, cfg *config.Config, dialled, from string) (admin.Explanation, error) {
	x := explainer{cfg: cfg, plan: Plan(cfg.Numbering), dialled: dialled, answers: map[call.Number]admin.RouteEntry{}}
	uri := strings.Join(strings.Fields(dialled), "")
	if !strings.Contains(uri, ":") {
		uri = "tel:" + uri
	}
	subscriber, isNumber := x.plan.ParseURI(uri)
	if !isNumber {
		return admin.Explanation{}, fmt.Errorf("%.40q is not a telephone number: give one like +441632960001", dialled)
	}
	if kind := x.describe(from).Kind; from != "" && (kind == "" || kind == "group") {
		return admin.Explanation{}, fmt.Errorf("no trunk, peer or service is named %.80q: give the one that the call comes from", from)
	}
	x.number, x.reading = convert.Number(subscriber.Number), reading(cfg.Numbering, uri, convert.Number(subscriber.Number))
	for _, r := range cfg.Routes {
		x.routes = append(x.routes, route.Route{From: r.From, Prefixes: slices.Values(r.PrefixesOf(x.number.String())), Strip: r.Strip, Prepend: r.Prepend})
	}
	x.table = route.NewTable(x.routes)
	e := x.explain(ctx, from)
	if from == "" {
		for _, source := range x.particularSources() {
			e.Others = append(e.Others, x.explain(ctx, source))
		}
	}
	return e, nil
}

// An explainer follows one number through the table that calls use.
type explainer struct {
	cfg              *config.Config
	plan             sipconv.Plan
	dialled, reading string
	number           call.Number
	routes           []route.Route // those of cfg, with no entries and only the prefixes that match
	table            *route.Table
	answers          map[call.Number]admin.RouteEntry // ENUM's
}

func reading(n config.Numbering, uri string, number call.Number) string {
	bare, _ := sipconv.Plan{}.ParseURI(uri)
	switch digits := bare.Number.Digits; {
	case number.Nature != call.International && n.CountryCode == "":
		return "left as dialled, since numbering has no country_code"
	case number.Nature != call.International:
		return "left as dialled, since by numbering it is not international, national or local"
	case digits == number.Digits:
		return "international as it stands"
	case digits == n.InternationalPrefix+number.Digits:
		return "international, after the prefix " + n.InternationalPrefix
	case n.AreaCode != "" && n.CountryCode+n.AreaCode+digits == number.Digits:
		return fmt.Sprintf("local, in area %s of country %s", n.AreaCode, n.CountryCode)
	default:
		return "national, in country " + n.CountryCode
	}
}

// particularSources are those whose calls to the number take a route that names them.
func (x *explainer) particularSources() (sources []string) {
	for i := range x.routes {
		if r := &x.routes[i]; r.From != "" && len(sources) < maxOtherSources && x.table.Find(r.From, x.number) == r {
			sources = append(sources, r.From)
		}
	}
	return sources
}

func (x *explainer) explain(ctx context.Context, from string) admin.Explanation {
	e := admin.Explanation{Dialled: x.dialled, Number: x.number.String(), Reading: x.reading, From: from, Entries: []admin.RouteEntry{}}
	position, length := x.table.Match(from, x.number)
	if position < 0 {
		e.Why = "no route for this source has a prefix of the number, so the call fails with cause 3"
		return e
	}
	r, called := x.cfg.Routes[position], x.routes[position].Rewrite(x.number)
	r.Prefix = e.Number[:length] // which may be one of a file's
	e.Route = &admin.ChosenRoute{Position: position + 1, From: r.From, Prefix: r.Prefix, Strip: r.Strip, Prepend: r.Prepend}
	if e.Why = x.why(r); called.Digits == "" {
		e.Why += "; but its strip leaves no digit, so the call fails with cause 28"
		return e
	}
	e.Called, e.Ask = called.String(), r.Ask
	for _, name := range r.To {
		entry := x.describe(name)
		if name == config.TargetENUM {
			entry = x.askENUM(ctx, called)
		}
		e.Entries = append(e.Entries, entry)
	}
	return e
}

func (x *explainer) why(r config.Route) string {
	why := "its prefix " + r.Prefix + " is the longest that matches"
	if r.Prefix == "" {
		why = "it takes every number, and no route with a prefix matches"
	}
	if _, length := x.table.Match("", x.number); r.From != "" && length == len(r.Prefix) {
		why += "; of two such routes, it is the one that names the source"
	}
	return why
}

// describe leaves Kind empty for a name that nothing has.
func (x *explainer) describe(name string) admin.RouteEntry {
	e := admin.RouteEntry{Name: name}
	for _, t := range x.cfg.Trunks {
		if t.Name == name {
			e.Kind, e.Detail = "trunk", fmt.Sprintf("to point code %d, on one of %d circuits", t.PointCode, len(t.Outgoing))
		}
	}
	for _, p := range x.cfg.SIP.Peers {
		if p.Name == name {
			e.Kind, e.Detail = "peer", "at "+peerAddress(p)
		}
	}
	for _, s := range x.cfg.Services {
		if s.Name == name {
			e.Kind, e.Detail = "service", s.Type+"; the next entry is tried if it lets the call continue"
		}
	}
	for _, g := range x.cfg.SIP.Groups {
		if g.Name == name {
			e.Kind, e.Detail = "group", "its peers, the lowest priority first, and equals drawn by weight"
			for _, m := range g.Members {
				e.Targets = append(e.Targets, fmt.Sprintf("%s: priority %d, weight %d", m.Peer, m.Priority, m.Weight))
			}
		}
	}
	return e
}

func (x *explainer) askENUM(ctx context.Context, number call.Number) admin.RouteEntry {
	e, asked := x.answers[number]
	if asked {
		return e
	}
	e = admin.RouteEntry{Name: config.TargetENUM, Kind: "enum", Detail: "passed over, since the number is not E.164"}
	if sipconv.IsE164(convert.ISUPNumber(number)) {
		targets, err := lookUpOnce(ctx, x.cfg.ENUM, number.String())
		switch {
		case err != nil:
			e.Detail = "passed over, since the look-up failed: " + err.Error()
		case len(targets) == 0:
			e.Detail = "has no record of the number in " + strings.Join(x.cfg.ENUM.Suffixes, " or ")
		default:
			e.Detail, e.Targets = "its answers, the best first", x.describeAnswers(targets)
		}
	}
	x.answers[number] = e
	return e
}

// describeAnswers follows directory.Lookup, and the hunt that takes its targets.
func (x *explainer) describeAnswers(targets []enum.Target) (lines []string) {
	tried, ended := 0, false
	for _, t := range targets {
		s, isNumber := x.plan.ParseURI(t.URI)
		var fate string
		switch _, isAddress := sipua.ParseHop(t.URI); {
		case ended || tried == maxDirectoryTargets:
			fate = "not tried"
		case isAddress:
			tried, fate = tried+1, "called"
		case isNumber && t.Service == enum.PSTN:
			ended, fate = true, "the later entries get "+convert.Number(s.Number).String()
			if routing := convert.Number(s.RoutingNumber); routing.Digits != "" {
				fate += ", ported to " + routing.String()
			}
		}
		lines = append(lines, fmt.Sprintf("%s (%s): %s", t.URI, t.Service, cmp.Or(fate, "not usable")))
	}
	return lines
}

// lookUpOnce has a resolver of its own, so that it gives what the servers say now, and not the cache.
func lookUpOnce(ctx context.Context, e config.ENUM, e164 string) (targets []enum.Target, err error) {
	resolver := enum.NewResolver(enum.Options{Servers: e.Servers, Suffixes: e.Suffixes, Timeout: e.Timeout, CacheSize: -1})
	done := make(chan struct{})
	resolver.Lookup(e164, func(found []enum.Target, failure error) {
		targets, err = found, failure
		close(done)
	})
	select {
	case <-done:
	case <-ctx.Done():
	}
	resolver.Close() // it waits for done
	return targets, err
}
