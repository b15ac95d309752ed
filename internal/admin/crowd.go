package admin

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"
)

const (
	// maxConnections leaves the process's descriptors to calls, which need them for their voice.
	maxConnections = 2048
	maxStreams     = 32 // the requests at once on a connection of HTTP/2
	// maxSaves bounds the bodies that subscribers are sending, and maxSavesEach those of one.
	maxSaves, maxSavesEach = 16, 2
)

// A crowd is the server's connections. When it is full, the client that has the most loses one, so a
// flood from one address shuts no other out.
type crowd struct {
	mu       sync.Mutex
	members  map[net.Conn]member
	byClient map[netip.Prefix]int
}

type member struct {
	client netip.Prefix
	busy   int // 1 while a request is being served
	since  time.Time
}

func newCrowd() *crowd {
	return &crowd{members: map[net.Conn]member{}, byClient: map[netip.Prefix]int{}}
}

// follow is an http.Server's ConnState.
func (c *crowd) follow(conn net.Conn, state http.ConnState) {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn() // which closes without waiting to say so
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch m, known := c.members[conn]; {
	case state == http.StateNew:
		c.admit(conn)
	case !known:
	case state == http.StateActive:
		c.members[conn] = member{m.client, 1, time.Now()}
	case state == http.StateIdle:
		c.members[conn] = member{m.client, 0, time.Now()}
	default:
		c.forget(conn)
	}
}

func (c *crowd) admit(conn net.Conn) {
	if len(c.members) == maxConnections {
		spare := c.leastNeeded()
		c.forget(spare)
		spare.Close()
	}
	client := clientOf(conn.RemoteAddr().String())
	c.members[conn] = member{client: client, since: time.Now()}
	c.byClient[client]++
}

// leastNeeded is the largest client's that has been idle longest or, with none idle, busy longest.
func (c *crowd) leastNeeded() (spare net.Conn) {
	var least member
	most := 0
	for conn, m := range c.members {
		if has := c.byClient[m.client]; cmp.Or(most-has, m.busy-least.busy, m.since.Compare(least.since)) < 0 {
			spare, least, most = conn, m, has
		}
	}
	return spare
}

func (c *crowd) forget(conn net.Conn) {
	client := c.members[conn].client
	delete(c.members, conn)
	if c.byClient[client]--; c.byClient[client] == 0 {
		delete(c.byClient, client)
	}
}

// saves counts the requests under way of those who are signed in without a token.
type saves struct {
	mu  sync.Mutex
	all int
	of  map[string]int
}

// begin reports false if there is no room. Otherwise end must follow.
func (s *saves) begin(who string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.all == maxSaves || s.of[who] == maxSavesEach {
		return false
	}
	s.all++
	s.of[who]++
	return true
}

func (s *saves) end(who string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all--
	if s.of[who]--; s.of[who] == 0 {
		delete(s.of, who)
	}
}
