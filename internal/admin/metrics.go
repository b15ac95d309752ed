package admin

import (
	"net/http"
	"regexp"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tandem-gw/tandem/internal/overload"
)

// maxScrapes bounds those at one time, since they need no token and take turns on the calls' loops.
const maxScrapes = 4

// Figures are those that only the metrics show.
type Figures struct {
	Dialogues  int // of TCAP
	Ports      int // of the relay
	DroppedSIP uint64

	Dialogs, Transactions int // of SIP
	Refused               map[overload.Protocol]uint64
}

func (a *API) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(a.Meter.collectors()...)
	liveHeap := collectors.WithGoCollectorRuntimeMetrics(collectors.GoRuntimeMetricsRule{Matcher: regexp.MustCompile(`^/gc/heap/live:bytes$`)})
	registry.MustRegister(collectors.NewGoCollector(liveHeap), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), state{a})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
}

// state reads the gateway at each scrape, which costs the calls nothing in between.
type state struct{ *API }

// Describe says nothing, since a reload may change the series.
func (state) Describe(chan<- *prometheus.Desc) {}

func (s state) Collect(out chan<- prometheus.Metric) {
	to := scrape(out)
	health, figures := s.Gateway.Health(), s.Gateway.Figures()
	to.gauge("build_info", "The version that runs.", 1, "version", Version())
	to.gauge("ready", "Whether /readyz is.", truth(health.Ready))
	to.gauge("draining", "Whether new calls are refused.", truth(s.Gateway.Draining()))
	to.gauge("calls_active", "Calls in progress, each once, from its set-up.", s.Calls.WholeCalls())
	to.gauge("dialogues_active", "TCAP dialogues that are open.", figures.Dialogues)
	to.gauge("sip_dialogs_active", "SIP dialogs, from the INVITE on.", figures.Dialogs)
	to.gauge("sip_transactions_active", "SIP transactions, with those that are kept for repeats.", figures.Transactions)
	to.gauge("media_ports_active", "The relay's ports that are in use.", figures.Ports)
	to.counter("sip_datagrams_dropped_total", "SIP datagrams dropped because the gateway was behind.", figures.DroppedSIP)
	for protocol, n := range figures.Refused {
		to.counter("overload_refusals_total", "New calls refused for overload.", n, "protocol", string(protocol))
	}
	for protocol, n := range health.Malformed {
		to.counter("malformed_messages_total", "Messages that could not be read.", n, "protocol", protocol)
	}
	for _, t := range s.Gateway.Trunks() {
		for name, n := range countStates(t.Circuits()) {
			to.gauge("circuits", "Circuits by state.", n, "trunk", t.Name, "state", name)
		}
	}
	s.collectNeighbours(to)
	s.collectAlarms(to)
	s.collectRecords(to)
}

func (s state) collectNeighbours(to scrape) {
	for _, l := range s.Gateway.Links() {
		to.gauge("link_up", "Whether a link is active, or stands by.", truth(l.State == "active" || l.State == "standby"), "link", l.Name)
		to.gauge("link_active", "Whether a link carries traffic.", truth(l.State == "active"), "link", l.Name)
		to.counter("link_failures_total", "How often a link has stopped being active.", l.Failures, "link", l.Name)
		for direction, n := range map[string]uint64{"in": l.Received, "out": l.Sent} {
			to.counter("link_messages_total", "A link's messages of every kind.", n, "link", l.Name, "direction", direction)
		}
	}
	for _, p := range s.Gateway.Peers() {
		to.gauge("peer_up", "0 if its probe finds a SIP peer down.", truth(p.Up), "peer", p.Name)
		to.gauge("peer_calls_active", "A SIP peer's calls in progress.", p.Calls, "peer", p.Name)
		to.counter("peer_calls_refused_total", "Calls beyond a SIP peer's limits.", p.Refused, "peer", p.Name)
	}
}

func (s state) collectAlarms(to scrape) {
	standing, kinds := s.Alarms.Standing(), map[string]int{}
	for _, a := range standing {
		kinds[string(a.Kind)]++
	}
	to.gauge("alarms_active", "Alarms that stand.", len(standing))
	for kind, n := range kinds {
		to.gauge("alarms", "Alarms that stand, by kind.", n, "kind", kind)
	}
}

func (s state) collectRecords(to scrape) {
	if s.Records == nil {
		return
	}
	stats := s.Records.Stats()
	to.gauge("database_up", "Whether the database answers.", truth(s.Store.Ready()))
	to.gauge("records_waiting_bytes", "Records in memory and in the spool, not yet in the database.", int(stats.WaitingBytes))
	to.counter("records_stored_total", "Records put in the database.", stats.Stored)
	to.counter("records_dropped_total", "Records lost because disk and memory were full.", stats.Dropped)
}

// A scrape takes samples. Their labels are a name, its value, and so on.
type scrape chan<- prometheus.Metric

func (s scrape) gauge(name, help string, value int, labels ...string) {
	s.add(prometheus.GaugeValue, name, help, float64(value), labels)
}

func (s scrape) counter(name, help string, value uint64, labels ...string) {
	s.add(prometheus.CounterValue, name, help, float64(value), labels)
}

func (s scrape) add(kind prometheus.ValueType, name, help string, value float64, labels []string) {
	fixed := prometheus.Labels{}
	for i := 0; i < len(labels); i += 2 {
		fixed[labels[i]] = labels[i+1]
	}
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("tandem_"+name, help, nil, fixed), kind, value)
}

func truth(b bool) int {
	if b {
		return 1
	}
	return 0
}
