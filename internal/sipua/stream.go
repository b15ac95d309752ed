package sipua

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"strconv"
	"time"
)

const (
	maxStreams     = 4096    // beyond it, connections are refused
	maxStrangers   = 64      // of those, from addresses that are no neighbour's
	streamBacklog  = 4096    // messages waiting for one connection; beyond it, sending fails
	streamOctets   = 2 << 20 // the same, for their size
	connectTimeout = 5 * time.Second
	writeTimeout   = 10 * time.Second
	strangerIdle   = 10 * time.Second
	// Longer than any wait for a final response. A dialog that outlasts it connects again.
	streamIdle = 30 * time.Minute
)

type outgoing struct {
	data   []byte
	failed func()
}

func (o outgoing) fail() {
	if o.failed != nil {
		o.failed()
	}
}

// A stream is a TCP or TLS connection, or the attempt at one, with the messages that wait for it.
type stream struct {
	flow Flow
	wake chan struct{}

	// These are under Sockets.mu.
	conn     net.Conn // once it is being read
	stranger bool
	queue    []outgoing
	queued   int // its octets
}

// A streamKey keeps a message for one name off a connection that has proved another, or none.
type streamKey struct {
	protocol Protocol
	remote   netip.AddrPort
	name     string
	accepted bool
}

func (f Flow) key() streamKey {
	if f.Accepted {
		return streamKey{f.Protocol, f.Remote, "", true}
	}
	return streamKey{f.Protocol, f.Remote, f.Name, false}
}

// redialled is the flow of the connection that we make if this one's is gone.
func (f Flow) redialled() Flow {
	flow := Flow{Protocol: f.Protocol, Local: f.Local, Remote: f.Redial}
	if f.Protocol == TLS {
		flow.Name = cmp.Or(f.Name, f.Redial.Addr().WithZone("").String())
	}
	return flow
}

// Befriend says that a stranger's connection has turned out to be a neighbour's.
func (s *Sockets) Befriend(flow Flow) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if st := s.streams[flow.key()]; st != nil && st.stranger && st.conn != nil {
		st.stranger = false
		s.strangers--
		_ = st.conn.SetReadDeadline(time.Now().Add(streamIdle)) // if it is closed, its reader knows
	}
}

func (s *Sockets) accept(acceptor *net.TCPListener, p Protocol) {
	for {
		conn, err := acceptor.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(50 * time.Millisecond) // out of descriptors, most likely
			continue
		}
		flow := Flow{Protocol: p, Local: addrPort(acceptor.Addr()), Remote: addrPort(conn.RemoteAddr()), Accepted: p == TLS}
		stranger := !s.opts.Known(flow.Remote.Addr())
		s.mu.Lock()
		if s.open(flow, conn, stranger) == nil {
			conn.Close()
		}
		s.mu.Unlock()
	}
}

// open starts a stream, which connects unless it is given a connection. It is called with the lock,
// and returns nil if there is no room.
func (s *Sockets) open(flow Flow, conn net.Conn, stranger bool) *stream {
	if s.ctx.Err() != nil || len(s.streams) >= maxStreams || stranger && s.strangers >= maxStrangers {
		return nil
	}
	st := &stream{flow: flow, stranger: stranger, wake: make(chan struct{}, 1)}
	s.streams[flow.key()] = st
	if stranger {
		s.strangers++
	}
	s.wg.Go(func() {
		s.carry(st, conn)
		s.forget(st)
	})
	return st
}

func (s *Sockets) forget(st *stream) {
	s.mu.Lock()
	if s.streams[st.flow.key()] == st {
		delete(s.streams, st.flow.key())
	}
	if st.stranger {
		s.strangers--
	}
	s.mu.Unlock()
	for _, o := range s.take(st) {
		o.fail()
	}
}

func (s *Sockets) take(st *stream) []outgoing {
	s.mu.Lock()
	defer s.mu.Unlock()
	queue := st.queue
	st.queue, st.queued = nil, 0
	return queue
}

func (s *Sockets) sendOnStream(flow Flow, o outgoing) {
	s.mu.Lock()
	st := s.streams[flow.key()]
	if st == nil && flow.Redial.IsValid() {
		if st = s.streams[flow.redialled().key()]; st == nil {
			st = s.open(flow.redialled(), nil, false)
		}
	}
	if st == nil || len(st.queue) >= streamBacklog || st.queued >= streamOctets {
		s.mu.Unlock()
		o.fail()
		return
	}
	st.queue, st.queued = append(st.queue, o), st.queued+len(o.data)
	s.mu.Unlock()
	select {
	case st.wake <- struct{}{}:
	default:
	}
}

// carry reads and writes a stream until it ends.
func (s *Sockets) carry(st *stream, conn net.Conn) {
	if conn == nil {
		// Peers know us by address, so the connection comes from the listener's.
		dialer := net.Dialer{Timeout: connectTimeout, LocalAddr: &net.TCPAddr{IP: st.flow.Local.Addr().AsSlice()}}
		var err error
		if conn, err = dialer.DialContext(s.ctx, "tcp", st.flow.Remote.String()); err != nil {
			return
		}
	}
	defer conn.Close()
	defer context.AfterFunc(s.ctx, func() { conn.Close() })()
	if st.flow.Protocol != TLS {
		s.converse(st, conn, st.flow)
		return
	}
	secured, certificate, err := s.secure(conn, st.flow)
	if err != nil {
		s.opts.Insecure(err)
		return
	}
	defer secured.Close()
	flow := st.flow
	flow.certificate = certificate
	s.converse(st, secured, flow)
}

func (s *Sockets) converse(st *stream, conn net.Conn, flow Flow) {
	read := make(chan struct{})
	s.wg.Go(func() {
		defer close(read)
		s.readStream(st, conn, flow)
	})
	for {
		select {
		case <-st.wake:
			if !s.flush(st, conn) {
				return
			}
		case <-read:
			s.flush(st, conn) // it may hold the 400 for what ended the reading
			return
		}
	}
}

func (s *Sockets) flush(st *stream, conn net.Conn) bool {
	queue := s.take(st)
	buffers := make(net.Buffers, len(queue))
	for i, o := range queue {
		buffers[i] = o.data
	}
	_ = conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	_, err := buffers.WriteTo(conn)
	if err != nil {
		for _, o := range queue {
			o.fail()
		}
	}
	return err == nil
}

var ping = []byte("\r\n\r\n") // answered with one line end (RFC 5626)

// renew sets how long a connection may now be idle. It reports false if that is closed.
func (s *Sockets) renew(st *stream, conn net.Conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	idle := streamIdle
	if st.conn = conn; st.stranger {
		idle = strangerIdle
	}
	return conn.SetReadDeadline(time.Now().Add(idle)) == nil
}

func (s *Sockets) readStream(st *stream, conn net.Conn, flow Flow) {
	messages := bufio.NewScanner(conn)
	messages.Buffer(nil, maxMessage)
	messages.Split(new(splitter).split)
	for s.renew(st, conn) && messages.Scan() {
		if bytes.Equal(messages.Bytes(), ping) {
			s.sendOnStream(st.flow, outgoing{data: crlf})
		} else if len(messages.Bytes()) > len(crlf) {
			s.opts.Receive(flow, messages.Bytes())
		}
	}
}

// A splitter remembers what it has seen of a message, so that one which comes an octet at a time is
// not searched again for each.
type splitter struct {
	searched int // for the end of the head
	awaited  int // the whole size, once the head has come
}

// split cuts a stream into messages, pings and stray line ends. A message whose length is
// unusable is the last: nothing says where the next one starts.
func (s *splitter) split(data []byte, _ bool) (advance int, token []byte, err error) {
	if len(data) < max(len(ping), s.awaited) {
		return 0, nil, nil
	}
	if !bytes.HasPrefix(data, ping) && bytes.HasPrefix(data, crlf) {
		return len(crlf), crlf, nil
	}
	i := bytes.Index(data[s.searched:], ping)
	if i < 0 {
		s.searched = len(data) - len(ping)
		return 0, nil, nil
	}
	head := data[:s.searched+i]
	size := len(head) + len(ping)
	length, ok := contentLength(head)
	*s = splitter{}
	switch {
	case !ok || size+length > maxMessage:
		return size, data[:size], bufio.ErrFinalToken
	case size+length > len(data):
		s.awaited = size + length
		return 0, nil, nil
	default:
		return size + length, data[:size+length], nil
	}
}

// contentLength reports false if the length is malformed, or is given twice and differs.
func contentLength(head []byte) (length int, ok bool) {
	for _, fold := range [...]string{"\r\n ", "\r\n\t"} {
		if bytes.Contains(head, []byte(fold)) {
			head = bytes.ReplaceAll(head, []byte(fold), []byte(" "))
		}
	}
	seen := false
	for line := range bytes.SplitSeq(head, crlf) {
		name, value, _ := bytes.Cut(line, []byte(":"))
		if name = bytes.TrimSpace(name); bytes.EqualFold(name, []byte("Content-Length")) || bytes.EqualFold(name, []byte("l")) {
			n, err := strconv.ParseUint(string(bytes.TrimSpace(value)), 10, 16)
			if err != nil || seen && int(n) != length {
				return 0, false
			}
			length, seen = int(n), true
		}
	}
	return length, true
}
