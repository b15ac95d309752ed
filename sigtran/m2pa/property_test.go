package m2pa

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A counter is one end of a set, which numbers the messages of each SLS and checks the other's.
type counter struct {
	*lab
	sent     [16]uint32
	received [16]atomic.Uint32
}

func newCounter(t *testing.T, links int, d dialect, own, adjacent mtp3.PointCode) *counter {
	c := &counter{}
	c.lab = newLab(t, links, func(o *Options) {
		o.Format, o.ANSI, o.PointCode, o.Adjacent, o.Reaches = d.format, d.ansi, own, adjacent, []mtp3.PointCode{adjacent}
		o.OnMessage = func(m mtp3.Message) {
			n := binary.BigEndian.Uint32(m.Data)
			if last := c.received[m.SLS].Swap(n); n != last+1 {
				t.Errorf("point %d, SLS %d: message %d follows %d", own, m.SLS, n, last)
			}
		}
	})
	return c
}

func (c *counter) count(sls uint8) {
	c.sent[sls]++
	m := mtp3.Message{OPC: c.options.PointCode, DPC: c.options.Adjacent, Service: mtp3.ISUP, SLS: sls, Data: words(c.sent[sls])}
	if err := c.Send(m); err != nil {
		c.t.Fatal(err)
	}
}

func (c *counter) hasAllOf(other *counter) {
	for sls, sent := range other.sent {
		if got := c.received[sls].Load(); got != sent {
			c.t.Errorf("point %d, SLS %d: %d of %d messages arrived", c.options.PointCode, sls, got, sent)
		}
	}
}

// Links of different delays are cut, or fall silent one way, and return, under traffic both ways.
// One link, a different one for each seed, is spared.
func TestNothingIsLostDoubledOrReordered(t *testing.T) {
	for seed := range uint64(12) {
		virtual(t, fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			links, d := 2+random.IntN(3), dialects[seed%3].dialect
			a, b := newCounter(t, links, d, 1, 2), newCounter(t, links, d, 2, 1)
			cables := make([][2]*pipeEnd, links)
			mend := func(i int) {
				near, far := pipe(time.Duration(1+random.IntN(150)) * time.Millisecond)
				cables[i] = [2]*pipeEnd{near, far}
				go func() { a.offered[i] <- near; b.offered[i] <- far }()
			}
			for i := range links {
				mend(i)
			}
			time.Sleep(15 * time.Second)

			spared, faults := random.IntN(links), 0
			for range 1200 {
				time.Sleep(time.Duration(random.IntN(100)) * time.Millisecond)
				a.count(uint8(random.IntN(16)))
				b.count(uint8(random.IntN(16)))
				i := random.IntN(links)
				if state, _ := a.links[i].State(); i == spared || state != mtp3.LinkActive || random.IntN(25) > 0 {
					continue
				}
				faults++
				if end := cables[i][random.IntN(2)]; random.IntN(2) == 0 {
					end.mute.Store(true)
					time.AfterFunc(3*time.Second, end.end)
				} else {
					end.end()
				}
				stale := cables[i][0]
				for stale.life.Err() == nil {
					time.Sleep(50 * time.Millisecond)
					a.count(uint8(random.IntN(16)))
					b.count(uint8(random.IntN(16)))
				}
				mend(i)
			}
			time.Sleep(20 * time.Second)
			synctest.Wait()
			a.hasAllOf(b)
			b.hasAllOf(a)
			if faults < 2 || a.refusals()+b.refusals() != "[][]" {
				t.Errorf("%d faults, and the complaints %s and %s", faults, a.refusals(), b.refusals())
			}
		})
	}
}
