//go:build linux

package interop

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	browserlog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// picturesVariable names a folder for pictures of the pages. Where it is not set, none is taken.
const picturesVariable = "TANDEM_PICTURES"

// A browser is Chromium at a gateway's admin address. Its test fails if a page logs an error, or asks
// for anything from another origin.
type browser struct {
	t      *testing.T
	ctx    context.Context
	origin string

	mu      sync.Mutex
	faults  []string
	allowed []string
}

func startBrowser(t *testing.T, host netip.Addr) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium", "chromium")),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.StartTimeout(2*patience))
	// The test's own context would end before the clean-up that reads the page.
	allocator, free := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(free)
	b := &browser{t: t, origin: fmt.Sprintf("http://%s:%d", host, adminPort)}
	ctx, cancel := chromedp.NewContext(allocator, chromedp.WithListener(b.notice))
	t.Cleanup(cancel)
	b.ctx = ctx
	check(t, chromedp.Do(ctx)) // the first context that is used owns the process, so it must have no deadline
	t.Cleanup(b.report)
	b.do(chromedp.EmulateViewport(1360, 860))
	return b
}

func (b *browser) notice(event any) {
	var fault string
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		if url := strings.TrimPrefix(e.Request.URL, "blob:"); !strings.HasPrefix(url, b.origin+"/") && !strings.HasPrefix(url, "data:") {
			fault = "a request left the origin: " + url
		}
	case *runtime.EventExceptionThrown:
		fault = string(must(json.Marshal(e.ExceptionDetails)))
	case *runtime.EventConsoleAPICalled:
		fault = fmt.Sprintf("console.%s: %s", e.Type, must(json.Marshal(e.Args)))
	case *browserlog.EventEntryAdded:
		if e.Entry.Level == "error" {
			fault = e.Entry.Text + " " + e.Entry.URL
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if fault != "" && !slices.ContainsFunc(b.allowed, func(text string) bool { return strings.Contains(fault, text) }) {
		b.faults = append(b.faults, fault)
	}
}

// allow lets errors with this text pass from now on, such as "status of 401": Chromium logs each refusal.
func (b *browser) allow(text string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.allowed = append(b.allowed, text)
}

func (b *browser) report() {
	b.mu.Lock()
	for _, fault := range b.faults {
		b.t.Error("in the browser:", fault)
	}
	b.mu.Unlock()
	if b.t.Failed() {
		b.t.Logf("the page reads:\n%s", evaluate[string](b, `() => location.href + "\n" + document.body.innerText`))
	}
}

func inBrowser[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	check(b.t, err)
	return result
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	inBrowser(b, chromedp.Steps(steps...))
}

// evaluate calls a JavaScript function in the page, and waits for it.
func evaluate[T any](b *browser, function string, args ...string) T {
	b.t.Helper()
	return inBrowser(b, chromedp.Evaluate[T](fmt.Sprintf("(%s)(...%s ?? [])", function, must(json.Marshal(args))), chromedp.EvalAwaitPromise))
}

// open loads a path afresh, such as "/#/circuits".
func (b *browser) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(b.origin+path))
}

// signIn opens a path of the console, which must ask for a token.
func (b *browser) signIn(path, token string) {
	b.t.Helper()
	b.open(path)
	b.enter("token", token)
	b.click("button", "Sign in")
	b.see("button", "Sign out")
}

// firstToken is the one that the gateway made, with data_dir left as it is.
func (g *tandem) firstToken() string {
	configuration := g.cmd.Args[len(g.cmd.Args)-1]
	return strings.TrimSpace(read(filepath.Join(filepath.Dir(configuration), "data", "admin.token")))
}

// findElement is the first that is visible, matches a selector, and has a text in it or in its label.
const findElement = `[...document.querySelectorAll(selector)].find(e =>
	e.checkVisibility() && (e.textContent.includes(text) || e.ariaLabel?.includes(text)))`

func (b *browser) has(selector, text string) bool {
	b.t.Helper()
	return evaluate[bool](b, `(selector, text) => Boolean(`+findElement+`)`, selector, text)
}

// see waits for an element with a text.
func (b *browser) see(selector, text string) {
	b.t.Helper()
	eventually(b.t, fmt.Sprintf("%s with %q", selector, text), func() bool { return b.has(selector, text) })
}

// click waits for an element with a text to be uncovered, and clicks it with the mouse.
func (b *browser) click(selector, text string) {
	b.t.Helper()
	var at []float64
	eventually(b.t, fmt.Sprintf("%s with %q to click", selector, text), func() bool {
		at = evaluate[[]float64](b, `(selector, text) => {
			const e = `+findElement+`;
			if (!e || e.ariaBusy) return [];
			e.scrollIntoView({block: "center"});
			const box = e.getClientRects()[0], at = [box.x + box.width / 2, box.y + box.height / 2];
			return e.contains(document.elementFromPoint(...at)) ? at : [];
		}`, selector, text)
		return len(at) > 0
	})
	b.do(chromedp.MouseClickXY(at[0], at[1]))
}

// enter sets the field of a form that has this name, in a dialog if one is open.
func (b *browser) enter(name, value string) {
	b.t.Helper()
	eventually(b.t, "field "+name, func() bool {
		return evaluate[bool](b, `(name, value) => {
			const field = (document.querySelector("dialog[open]") ?? document).querySelector("form [name='" + name + "']");
			if (field) field.value = value;
			return field?.value === value;
		}`, name, value)
	})
}

// picture saves the page at a desk's width and a phone's, light and dark, for a person to look at.
func (b *browser) picture(name string) {
	b.t.Helper()
	dir := os.Getenv(picturesVariable)
	if dir == "" {
		return
	}
	for _, screen := range []struct {
		name, scheme  string
		width, height int64
	}{{"phone", "light", 390, 844}, {"dark", "dark", 1360, 860}, {"desk", "light", 1360, 860}} {
		must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia,
			emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: screen.scheme}}}))
		b.do(chromedp.EmulateViewport(screen.width, screen.height), chromedp.Sleep(100*time.Millisecond))
		evaluate[bool](b, `() => (scrollTo(0, 0), true)`)
		write(b.t, dir, name+"-"+screen.name+".png", string(inBrowser(b, chromedp.CaptureScreenshot())))
	}
}
