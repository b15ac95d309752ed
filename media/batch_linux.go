package media

import (
	"net/netip"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// worthBatching is the number of ready sockets from which a ring saves system calls.
const worthBatching = 3

// A batcher reads many sockets in one system call, and sends all that follows from that in another.
type batcher struct {
	ring    *ring
	in, out [ringSize]parcel
	queued  int // of out
}

// A parcel is a datagram, with the arguments of the call that moves it.
type parcel struct {
	socket  *rawSocket
	receive receiver // nil unless the socket is borrowed
	header  unix.Msghdr
	vector  unix.Iovec
	address sockaddr
	data    [bufferSize]byte
}

func (p *parcel) prepare(s *rawSocket, size int) {
	p.socket, p.vector.Base = s, &p.data[0]
	p.vector.SetLen(size)
	p.header = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&p.address)), Namelen: uint32(unsafe.Sizeof(p.address)), Iov: &p.vector, Iovlen: 1}
}

// deliver is rawSocket.deliver for each of the sockets, up to so many times. It overwrites the slice.
func (b *batcher) deliver(w *workspace, sockets []*rawSocket, reads int) {
	w.outbox = b
	for some := range slices.Chunk(sockets, ringSize) {
		for left := reads; left > 0 && len(some) > 0; left-- {
			some = b.deliverOnce(w, some)
		}
	}
	w.outbox = nil
}

// deliverOnce keeps the sockets that had a datagram.
func (b *batcher) deliverOnce(w *workspace, sockets []*rawSocket) []*rawSocket {
	in := b.in[:len(sockets)]
	for i, s := range sockets {
		in[i].prepare(s, bufferSize)
	}
	b.move(receiveMessage, in)
	sizes, heard := b.ring.results, sockets[:0] // sending overwrites the results
	for i := range in {
		p := &in[i]
		if p.receive == nil || sizes[i] < 0 {
			continue
		}
		if heard = append(heard, p.socket); sizes[i] < bufferSize {
			p.receive(w, p.data[:sizes[i]], p.address.addrPort())
		}
	}
	b.flush()
	return heard
}

// send implements outbox.
func (b *batcher) send(from socket, datagram []byte, to netip.AddrPort) {
	p := &b.out[b.queued]
	p.prepare(from.(*rawSocket), copy(p.data[:], datagram))
	p.address, p.header.Namelen = newSockaddr(to)
	if b.queued++; b.queued == ringSize {
		b.flush()
	}
}

func (b *batcher) flush() {
	b.move(sendMessage, b.out[:b.queued])
	b.queued = 0
}

// move passes over the sockets that have been closed.
func (b *batcher) move(operation ringOperation, parcels []parcel) {
	for i := range parcels {
		p := &parcels[i]
		var fd int
		if fd, p.receive = p.socket.borrow(); p.receive != nil {
			b.ring.add(operation, fd, &p.header, i)
		}
	}
	b.ring.run()
	for i := range parcels {
		if p := &parcels[i]; p.receive != nil {
			p.socket.borrowers.Done()
		}
	}
}
