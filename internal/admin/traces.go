package admin

import (
	"cmp"
	"context"
	"io"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/trace"
)

const pcapType = "application/vnd.tcpdump.pcap"

type liveFilter struct {
	Number string `query:"number" maxLength:"64" doc:"Only the calls that have this number"`
}

func (a *API) addTraces() {
	Handle(a, Operation{ID: "get-ladder", Route: "GET /traces/{id}", Access: ReadOnly, Summary: "A live or recent call's messages, as a ladder"},
		func(_ context.Context, in *oneCall) (*Reply[trace.Ladder], error) {
			ladder, found := a.Traces.Ladder(in.Call.ID)
			if !found { // only this says why
				return nil, cmp.Or(a.Traces.WritePcap(io.Discard, in.Call.ID), trace.ErrUnknownCall)
			}
			return Answer(ladder, nil)
		})
	Handle(a, Operation{ID: "get-pcap", Route: "GET /traces/{id}/pcap", Access: ReadOnly, Produces: pcapType, Summary: "The same, as a capture file"},
		func(_ context.Context, in *oneCall) (*huma.StreamResponse, error) {
			return Download(pcapType, in.Call.String()+".pcap", func(w *Stream) error { return a.Traces.WritePcap(w, in.Call.ID) })
		})
	Handle(a, Operation{ID: "follow-trace", Route: "GET /traces/live", Access: ReadOnly, Produces: pcapType, Summary: "A live capture, with no end"},
		func(ctx context.Context, in *liveFilter) (*huma.StreamResponse, error) {
			return Download(pcapType, "live.pcap", func(w *Stream) error {
				ctx, stop := context.WithCancel(ctx)
				defer stop()
				return a.Traces.Follow(ctx, whileAdmitted{w, a, Request(ctx), stop}, plus(in.Number))
			})
		})
}

// whileAdmitted ends a stream whose token has been revoked.
type whileAdmitted struct {
	*Stream
	api     *API
	request *http.Request
	stop    context.CancelFunc
}

func (w whileAdmitted) Flush() {
	if _, known := w.api.authenticate(w.request); !known {
		w.stop()
	}
	w.Stream.Flush()
}
