package media

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"
)

func TestEarlyMediaIsOneWayUntilAnswer(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		caller, callee := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		callee.talks(1, 1)
		caller.Hear(callee.Port)
		callee.talks(1, 2)
		caller.talks(2, 3)
		caller.expect(2)
		callee.expect()

		callee.Hear(caller.Port)
		caller.talks(2, 4)
		callee.expect(4)

		caller.Hear(nil)
		callee.talks(1, 5)
		caller.expect()
	})
}

func TestOneStreamFromRingingToAnswer(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		caller, announcement, callee := lab.peer(PCMA, 8), lab.peer(PCMU, 0), lab.peer(PCMA, 97)
		caller.Play(Ringing("49"))
		lab.pass(60 * time.Millisecond)
		caller.Hear(announcement.Port)
		announcement.talks(1, 65535, 65536, 65537)
		caller.Hear(callee.Port)
		callee.talks(1, 7, 8)
		caller.Hear(callee.Port) // changes nothing
		callee.SetStream(callee.far)
		caller.SetStream(caller.far)
		callee.talks(1, 9)
		callee.talks(2, 10, 11)       // a new SSRC
		callee.talks(2, 40000, 40001) // a restart under the same one
		caller.Play(Ringing("49"))
		lab.pass(40 * time.Millisecond)

		frames := caller.heard()
		if len(frames) != 15 {
			t.Fatalf("heard %d packets, want 15", len(frames))
		}
		assertOneStream(t, frames, 0, 3, 6, 9, 11, 13)
		if slices.ContainsFunc(frames, func(f frame) bool { return f.payloadType != 8 }) {
			t.Error("a packet kept its source's payload type")
		}
	})
}

func TestToneFillsInUntilTheSourceSpeaks(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		caller, callee := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		for _, end := range []func(){func() { callee.says(voice(8, 1, 1)); caller.expect(1) }, func() { caller.Hear(callee.Port) }} {
			caller.Hear(callee.Port)
			caller.Play(Ringing("49"))
			lab.pass(60 * time.Millisecond)
			if n := len(caller.heard()); n != 3 {
				t.Fatalf("heard %d packets of the tone, want 3", n)
			}
			end()
			lab.pass(60 * time.Millisecond)
			caller.expect()
		}
	})
}

func TestEachEndMayHaveItsOwnPayloadType(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		circuit, terminal := lab.peer(Clearmode, 8), lab.peer(Clearmode, 120)
		terminal.far.ReceiveType = 97
		terminal.SetStream(terminal.far)
		circuit.Hear(terminal.Port)
		terminal.says(voice(97, 1, 1))
		terminal.says(voice(0, 1, 2))
		circuit.expect(1)
	})
}

func TestSourceHasOneListenerAndListenerOneSource(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		a, b, c := lab.peer(PCMA, 8), lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		b.Hear(a.Port)
		a.talks(1, 1)
		c.Hear(a.Port)
		a.talks(1, 2)
		c.expect(2)
		b.Hear(a.Port)
		a.talks(1, 3)
		c.expect()
		if frames := b.expect(1, 3); frames[1].sequence != frames[0].sequence+1 {
			t.Error("what went to another listener looks like loss")
		}

		b.Hear(c.Port)
		a.talks(1, 4)
		c.talks(2, 5)
		b.expect(5)
	})
}

func TestHoldLeavesAGapInTimeButNoLoss(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		circuit, phone := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		circuit.Hear(phone.Port)
		phone.Hear(circuit.Port)
		circuit.talks(1, 1)
		held := phone.far
		held.Mute = true
		phone.SetStream(held)
		circuit.talks(1, 2, 3)
		phone.talks(2, 9)
		circuit.expect(9) // music on hold
		phone.SetStream(phone.far)
		circuit.talks(1, 4)

		frames := phone.expect(1, 4)
		before, after := frames[0], frames[1]
		if after.sequence-before.sequence != 1 || after.timestamp-before.timestamp != 4*160 || !after.marker {
			t.Errorf("after 80 ms: sequence +%d, timestamp +%d, marker %v",
				after.sequence-before.sequence, after.timestamp-before.timestamp, after.marker)
		}
	})
}

func TestFarEndMoves(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		circuit, phone := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		circuit.Hear(phone.Port)
		phone.Hear(circuit.Port)
		moved := *phone
		moved.far.Remote = netip.MustParseAddrPort("203.0.113.9:7000")
		phone.SetStream(Stream{Remote: netip.MustParseAddrPort("[::ffff:203.0.113.9]:7000"), Codec: PCMA, PayloadType: 8})

		phone.talks(1, 1)
		moved.talks(2, 2)
		circuit.expect(2)
		circuit.talks(3, 3)
		phone.expect()
		moved.expect(3)
	})
}

func TestNothingCrossesWithoutAUsableStream(t *testing.T) {
	remote := netip.MustParseAddrPort
	for _, stream := range []Stream{
		{},
		{Remote: remote("0.0.0.0:6000"), Codec: PCMA, PayloadType: 8},
		{Remote: remote("[::]:6000"), Codec: PCMA, PayloadType: 8},
		{Remote: remote("233.252.0.1:6000"), Codec: PCMA, PayloadType: 8},
		{Remote: remote("203.0.113.9:0"), Codec: PCMA, PayloadType: 8},
		{Remote: remote("203.0.113.9:6000"), PayloadType: 8},
		{Remote: remote("203.0.113.9:6000"), Codec: PCMU, PayloadType: 128},
	} {
		inLab(t, func(t *testing.T, lab *lab) {
			circuit, port := lab.peer(PCMA, 8), lab.allocate()
			port.SetStream(stream)
			circuit.Hear(port)
			port.Hear(circuit.Port)
			circuit.talks(1, 1)
			lab.inject(stream.Remote, port.Local(), voice(8, 2, 2).bytes())
			port.Play(Ringing("1"))
			lab.pass(time.Second)
			if sent := len(lab.network.sent); sent > 0 {
				t.Errorf("%+v: %d packets were sent", stream, sent)
			}
		})
	}
}

func TestClearmodeCrossesUntouched(t *testing.T) {
	for codec, payloadType := range map[Codec]uint8{Clearmode: 125, PCMA: 8, PCMU: 0} {
		inLab(t, func(t *testing.T, lab *lab) {
			circuit, terminal := lab.peer(codec, payloadType), lab.peer(Clearmode, 97)
			terminal.Play(Ringing("1"))
			lab.pass(time.Second)
			terminal.expect()

			circuit.Hear(terminal.Port)
			terminal.Hear(circuit.Port)
			circuit.says(frame{marker: true, payloadType: payloadType, payload: everyOctet()})
			terminal.says(frame{payloadType: 97, payload: everyOctet()})
			if got := terminal.expect(0)[0]; !bytes.Equal(got.payload, everyOctet()) || got.payloadType != 97 || got.marker {
				t.Errorf("from %s: %+v", codec, got)
			}
			if got := circuit.expect(0)[0]; !bytes.Equal(got.payload, everyOctet()) || got.payloadType != payloadType {
				t.Errorf("to %s: %+v", codec, got)
			}
		})
	}
}

func TestClosedPortsAreHarmless(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		a, b, gone := lab.peer(PCMA, 8), lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		b.Hear(a.Port)
		gone.Play(Ringing("1"))
		gone.Close()
		gone.Close()
		gone.SetStream(gone.far)
		gone.Play(Ringing("44"))
		gone.Hear(a.Port)
		a.talks(1, 1)
		gone.expect()
		b.expect(1)

		b.Hear(gone.Port)
		a.talks(1, 2)
		b.expect()
		if lab.Ports() != 2 {
			t.Errorf("%d ports are open, want 2", lab.Ports())
		}
	})
}

func TestPacketsDoNotCircle(t *testing.T) {
	for size := 1; size <= 5; size++ {
		inLab(t, func(t *testing.T, lab *lab) {
			var ins, outs []*Port
			for range size {
				ins, outs = append(ins, lab.allocate()), append(outs, lab.allocate())
			}
			for i := range size {
				next := ins[(i+1)%size]
				outs[i].Hear(ins[i])
				outs[i].SetStream(Stream{Remote: next.Local(), Codec: PCMA, PayloadType: 8})
				next.SetStream(Stream{Remote: outs[i].Local(), Codec: PCMA, PayloadType: 8})
			}
			neighbour := netip.AddrPortFrom(ins[0].Local().Addr(), 6000)
			for n := range 10 {
				lab.inject(neighbour, ins[n%size].Local(), voice(8, 1, n).bytes()) // fails if it circles
			}
			if len(lab.feeds.upstream) != size {
				t.Errorf("packets went through %d of %d calls", len(lab.feeds.upstream), size)
			}
		})
	}
}

func TestCallRoutedBackIntoTheRelayIsHeard(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		caller, callee := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		out, in := lab.allocate(), lab.allocate()
		out.SetStream(Stream{Remote: in.Local(), Codec: PCMA, PayloadType: 8})
		in.SetStream(Stream{Remote: out.Local(), Codec: PCMA, PayloadType: 8})
		out.Hear(caller.Port)
		caller.Hear(out)
		in.Hear(callee.Port)
		callee.Hear(in)
		for n := range 3 {
			caller.talks(1, n)
			callee.talks(2, 10+n)
		}
		callee.expect(0, 1, 2)
		caller.expect(10, 11, 12)
	})
}

func TestFarEndsThatCopyOurSSRCAreHeard(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		a, b := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
		a.Hear(b.Port)
		b.Hear(a.Port)
		a.talks(1, 1)
		b.talks(b.expect(1)[0].ssrc, 2)
		a.talks(a.expect(2)[0].ssrc, 3)
		b.expect(3)
	})
}
