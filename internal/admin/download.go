package admin

import (
	"errors"
	"mime"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

// Download makes a handler's results for a body that is written bit by bit, for however long. With a
// file name, a browser saves it. An error before the first write gets its status, as a handler's does.
// A later one breaks the connection, so that half a file cannot pass for a whole one.
func Download(contentType, fileName string, write func(*Stream) error) (*huma.StreamResponse, error) {
	return &huma.StreamResponse{Body: func(ctx huma.Context) {
		_, w := humago.Unwrap(ctx)
		w.Header().Set("Content-Type", contentType)
		if fileName != "" {
			w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": fileName}))
		}
		s := &Stream{ResponseWriter: w, connection: http.NewResponseController(w)}
		err := write(s)
		_ = s.connection.SetWriteDeadline(time.Now().Add(patience)) // for what is left in the buffer
		if err == nil {
			return
		}
		if s.begun {
			panic(http.ErrAbortHandler)
		}
		v := visitOf(ctx.Context())
		failure, _ := errors.AsType[huma.StatusError](v.fail(err))
		w.Header().Del("Content-Disposition")
		_ = huma.WriteErr(v.api.huma, ctx, failure.GetStatus(), failure.Error()) // the client has gone
	}}, nil
}

// A Stream is the response of a Download. It gives up on a client that stops reading.
type Stream struct {
	http.ResponseWriter
	connection *http.ResponseController
	begun      bool
}

func (s *Stream) Write(b []byte) (n int, err error) {
	s.patiently(func() { n, err = s.ResponseWriter.Write(b) })
	return n, err
}

// Flush sends what has been written. If that fails, so does the next Write.
func (s *Stream) Flush() { s.patiently(func() { _ = s.connection.Flush() }) }

// patiently lifts the deadline afterwards, since HTTP/2 would end a quiet stream at it.
func (s *Stream) patiently(write func()) {
	s.begun = true
	_ = s.connection.SetWriteDeadline(time.Now().Add(patience))
	write()
	_ = s.connection.SetWriteDeadline(time.Time{})
}
