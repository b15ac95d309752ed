package admin

import (
	"context"
	"io"

	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

func (a *API) addUploads() {
	Handle(a, Operation{
		ID: "put-subscriber-file", Route: "PUT /services/{name}/subscribers/{number}/sections/{section}/file",
		MaxBody: subscriber.MaxUpload, Consumes: "application/octet-stream", Summary: "Upload a subscriber's CPL script or iCalendar, as it was saved",
	}, func(ctx context.Context, in *struct {
		SubscriberPath
		Section string `path:"section" enum:"cpl,calendar"`
	}) (*Reply[SubscriberSections], error) {
		file, err := io.ReadAll(Request(ctx).Body)
		if err != nil {
			return nil, err
		}
		p := a.personAt(in.SubscriberPath)
		if p.err == nil {
			p.err = p.service.Upload(ctx, p.Subscriber, in.Section, file)
		}
		return p.sections(ctx)
	})
}
