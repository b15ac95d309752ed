package media

import "sync"

// An origin tells one sender of RTP from another. It leaves out the IP address, which a port
// bound to every interface does not know of itself. The UDP port sets us apart from a peer that
// copies our SSRC.
type origin struct {
	ssrc uint32
	port uint16
}

// feeds records whose packets each of a relay's ports is sending on, to stop them circling.
// Refusing all that comes from our own ports would not do: a call that leaves by SIP and is
// routed back in has two of them as each other's far end, and must be heard.
type feeds struct {
	mu       sync.Mutex
	upstream map[origin]origin // at most one entry a port, and never a cycle
}

// connect records that port sends on what comes from source, unless that came from port itself,
// directly or through other ports.
func (f *feeds) connect(port, source origin) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	for at, ours := source, true; ours; at, ours = f.upstream[at] {
		if at == port {
			return false
		}
	}
	if f.upstream == nil {
		f.upstream = map[origin]origin{}
	}
	f.upstream[port] = source
	return true
}

func (f *feeds) disconnect(port origin) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.upstream, port)
}
