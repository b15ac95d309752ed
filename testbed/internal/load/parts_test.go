package load

import (
	"bufio"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"
)

func TestPercentilesAreNeverShortAndWithinOnePerCent(t *testing.T) {
	for _, unit := range []time.Duration{time.Microsecond, 137 * time.Microsecond, time.Second} {
		var h histogram
		for i := range time.Duration(1000) {
			h.add((i + 1) * unit)
		}
		for q, rank := range map[float64]time.Duration{0.5: 500, 0.99: 990, 1: 1000} {
			if got, want := h.quantile(q), rank*unit; got < want || got > want+want/100 {
				t.Errorf("quantile %v is %v, want %v", q, got, want)
			}
		}
	}
}

func TestTheSchedule(t *testing.T) {
	for _, c := range []struct {
		o     Options
		total int
		last  time.Duration
	}{
		{Options{Rate: 10_000, Duration: time.Minute}, 600_000, time.Minute - tick},
		{Options{Rate: 0.1, Duration: 30 * time.Second}, 3, 20 * time.Second},
		{Options{Rate: 3, Duration: time.Hour, Count: 4}, 4, time.Second},
	} {
		if total := c.o.total(); total != c.total || c.o.offset(total-1) != c.last {
			t.Errorf("%+v: %d calls, the last at %v", c.o, total, c.o.offset(total-1))
		}
	}
}

func TestTimersFireOnceAndOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := wheel{epoch: time.Now()}
		var fired []int64
		timers := make([]timer, 3)
		for i := range timers {
			timers[i].fire = func() { fired = append(fired, w.now) }
			w.set(&timers[i], 5*tick)
		}
		w.set(&timers[0], 5*tick)
		w.set(&timers[1], 3*time.Second) // some turns of the wheel later
		timers[2].stop()
		time.Sleep(time.Minute)
		if w.advance(); !slices.Equal(fired, []int64{5, 3000}) {
			t.Error(fired)
		}
	})
}

func TestAStreamIsCutIntoMessages(t *testing.T) {
	want := []string{"A\r\nContent-Length: 4\r\n\r\n\r\n\r\n", "B\r\nContent-Length: 0\r\n\r\n"}
	in := bufio.NewScanner(iotest.OneByteReader(strings.NewReader("\r\n\r\n" + strings.Join(want, "\r\n"))))
	var got []string
	for in.Split(splitMessages); in.Scan(); {
		got = append(got, in.Text())
	}
	if !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
}

func TestBadOptionsNameTheirFlags(t *testing.T) {
	for flag, spoil := range map[string]func(*Options){
		"--rate":    func(o *Options) { o.Rate = math.NaN() },
		"--voice":   func(o *Options) { o.Voice = 101 },
		"--abandon": func(o *Options) { o.Busy, o.Abandon = 60, 60 },
		"--hold":    func(o *Options) { o.Hold = -1 },
		"--timeout": func(o *Options) { o.Timeout = 0 },
		"--called":  func(o *Options) { o.Called = "1\r\nVia: x" },
	} {
		o := Options{Mix: everyProtocol, Rate: 1, Timeout: time.Second}
		if spoil(&o); o.check() == nil || !strings.Contains(o.check().Error(), flag) {
			t.Errorf("%s: %v", flag, o.check())
		}
	}
	for _, text := range []string{"", "h323", "isup=0", "isup=x", "sip,"} {
		if _, err := ParseMix(text); err == nil {
			t.Errorf("--from %q was taken", text)
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add([]byte("SIP/2.0 200 OK\r\nVia: v\r\nFrom: +999000000001\r\nTo: t\r\nCall-ID: c\r\nCSeq: 1 INVITE\r\nContact: <a>\r\n" +
		"Content-Length: 9\r\n\r\nc=IN IP4 127.0.0.1\r\nm=audio 4 RTP/AVP 0\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if advance, token, _ := splitMessages(data, false); advance > len(data) || len(token) > advance {
			t.Fatalf("took %d octets of %d", advance, len(data))
		}
		var m message
		if m.scan(data) {
			m.media()
			serialIn(m.appendEcho(nil))
		}
	})
}

func FuzzParseMix(f *testing.F) {
	f.Add("isup=3, SIP,inap=65535,sip")
	f.Fuzz(func(t *testing.T, text string) {
		if mix, err := ParseMix(text); err == nil && mix[mix.draw(rand.New(rand.NewPCG(1, 2)))] <= 0 {
			t.Errorf("%v draws a protocol that it does not have", mix)
		}
	})
}
