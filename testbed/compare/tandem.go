//go:build linux

package main

import (
	"bufio"
	"bytes"
	"cmp"
	"embed"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/testbed/internal/load"
)

//go:embed tandem.yaml kamailio.cfg
var templates embed.FS

// A layout fills in tandem.yaml. The gateway is at host 1, and its neighbours at host 2.
type layout struct {
	Trunks   int    // each to an exchange of its own
	Circuits int    // in each
	More     string // further sections
}

// roomy has an exchange for each of two cores, and circuits to spare at any rate.
var roomy = layout{Trunks: 2, Circuits: 4000}

// fill writes a template to a new folder, and returns its path.
func (b *bench) fill(name string, l layout) (string, error) {
	var text bytes.Buffer
	functions := template.FuncMap{"host": b.host, "add": func(x, y int) int { return x + y }}
	if err := template.Must(template.New(name).Funcs(functions).ParseFS(templates, name)).Execute(&text, l); err != nil {
		return "", err
	}
	folder, err := b.newFolder()
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, name)
	return path, os.WriteFile(path, text.Bytes(), 0o600)
}

func (b *bench) configure(l layout) (path string, cfg *config.Config, err error) {
	if path, err = b.fill("tandem.yaml", l); err == nil {
		cfg, err = config.Load(path)
	}
	return path, cfg, err
}

// A tandem is a running "tandem run".
type tandem struct {
	*process
	bench *bench
	cfg   *config.Config
}

func (b *bench) startTandem(l layout) (*tandem, error) {
	path, cfg, err := b.configure(l)
	if err != nil {
		return nil, err
	}
	p, err := b.start(b.binary, "run", "-c", path)
	if err != nil {
		return nil, err
	}
	g := &tandem{p, b, cfg}
	if err := b.await(time.Minute, func() error { _, err := g.metrics(); return err }); err != nil {
		return nil, p.blame(err)
	}
	return g, nil
}

// usualHold is that of the calls whose cost or delay is measured.
const usualHold = 200 * time.Millisecond

// load places calls as "tandem load" does. They are ISUP's unless the options say otherwise.
func (g *tandem) load(o load.Options) (load.Report, error) {
	if o.Mix == nil {
		o.Mix = load.Mix{load.ISUP: 1}
	}
	o.Timeout = cmp.Or(o.Timeout, 10*time.Second)
	defer load.Dedicate()()
	report, err := load.Run(g.bench.ctx, g.cfg, o)
	return report, cmp.Or(g.bench.ctx.Err(), err)
}

// carry is load, with an error if a call failed.
func (g *tandem) carry(o load.Options) (load.Report, error) {
	report, err := g.load(o)
	if err == nil && report.Failed > 0 {
		err = errors.New(report.String())
	}
	return report, err
}

// metrics are a scrape's values by name. Those with labels are there both one by one, as
// tandem_circuits{state="idle",trunk="trunk0"}, and summed under the bare name.
type metrics map[string]float64

var direct = &http.Client{Transport: &http.Transport{}, Timeout: time.Minute}

func (g *tandem) metrics() (metrics, error) {
	response, err := direct.Get(fmt.Sprintf("http://%v:8080/metrics", g.bench.host(1)))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("/metrics: %s", response.Status)
	}
	m, lines := metrics{}, bufio.NewScanner(response.Body)
	for lines.Scan() {
		line := lines.Text()
		if i := strings.LastIndexByte(line, ' '); i > 0 && line[0] != '#' {
			m[line[:i]], _ = strconv.ParseFloat(line[i+1:], 64)
			if name, _, labelled := strings.Cut(line, "{"); labelled {
				m[name] += m[line[:i]]
			}
		}
	}
	return m, lines.Err()
}
