package inap

import (
	"bytes"
	"sync"
)

// An initialReader keeps the layout of InitialDP, which costs twice as much to bind as to read by. An SCP
// reads one for every call, even for those that it has to refuse.
type initialReader struct {
	op     InitialDP // zero between uses
	layout group
}

var initialReaders [CAP4 + 1]sync.Pool

func (p Protocol) decodeInitialDP(b []byte) (*InitialDP, error) {
	r, kept := initialReaders[p].Get().(*initialReader)
	if !kept {
		r = new(initialReader)
		r.layout, _ = r.op.layout(p)
	}
	defer initialReaders[p].Put(r)
	extra, err := r.layout.readArgument(new(reader), bytes.Clone(b))
	op := r.op
	op.Extra, r.op = extra, InitialDP{}
	return &op, err
}
