package calls_test

import (
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
)

func TestMGCPForcedRestart(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		clear(l.connections)
		l.Tell(mgcp.RSIP, "ds/[1,3-4]", "RM: Forced", "E: 901").expectCleared(c, d)
		l.Wait(time.Minute).ExpectBlocked(1, 3, 4).ExpectMGCP("CRCX 1, 200")
		l.assertLogged("alarm: media-endpoints-down", 1)
		c, d = l.connectFromPhone()
		equal(l.lab, "the circuit", c.cic, 2)
		l.hangUp(c, d)

		l.Tell(mgcp.RSIP, "ds/3", "RM: restart").Wait(time.Second).ExpectBlocked(1, 4)
		l.Tell(mgcp.RSIP, "*", "RM: restart", "RD: 30").Wait(29*time.Second).ExpectBlocked(1, 2, 3, 4).Wait(time.Second)
	})
}

func TestMGCPRestartEndsCallsButItsRepeatDoesNot(t *testing.T) {
	const rsip = "RSIP 77 *@mgw MGCP 1.0\r\nRM: restart\r\n"
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		clear(l.connections)
		l.Inject(tdmAddress, rsip).expectCleared(c, d)
		c, d = l.ExpectBlocked().connectFromSwitch()
		l.Inject(tdmAddress, rsip).ExpectMGCP("CRCX 1, 200, CRCX 1, 200")
		l.hangUp(c, d)
	})
}

func TestMGCPRestartOvertakesCRCX(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.deaf = true
		c, d := l.connectFromSwitch()
		l.deaf = false
		l.Tell(mgcp.RSIP, "*", "RM: restart").expectCleared(c, d)
		l.Wait(time.Second).ExpectMGCP("200, CRCX 1, DLCX 1")
	})
}

func TestMGCPRestartOfASilentGatewayIsAnsweredFirst(t *testing.T) {
	inColdTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.deaf = true
		l.Wait(time.Minute).ExpectBlocked(1, 2, 3, 4)
		l.deaf = false
		l.Tell(mgcp.RSIP, "*", "RM: restart").ExpectMGCP("200, AUEP 1, AUEP 2, AUEP 3, AUEP 4")
	})
}

func TestMGCPGracefulRestart(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		l.Tell(mgcp.RSIP, "ds/*", "RM: graceful").Wait(time.Minute).ExpectBlocked(2, 3, 4)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
		l.ExpectBlocked(1, 2, 3, 4)

		c, d = l.Tell(mgcp.RSIP, "*", "RM: cancel-graceful").Wait(time.Second).ExpectBlocked().connectFromSwitch()
		l.Tell(mgcp.RSIP, "ds/1", "RM: graceful", "RD: 10").Tell(mgcp.RSIP, "ds/1", "RM: cancel-graceful").Wait(time.Minute).assertQuiet()
		l.Tell(mgcp.RSIP, "ds/1", "RM: graceful", "RD: 10").Wait(9 * time.Second).assertQuiet()
		l.Wait(time.Second).expectCleared(c, d)
		l.ExpectBlocked(1).Tell(mgcp.RSIP, "ds/1", "RM: restart")
	})
}

func TestMGCPDisconnectedEndpointsAreAudited(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		l.connections["ds/1@mgw"].mode, l.connections["ds/2@mgw"] = "inactive", &tdmConnection{id: "5"}
		l.Tell(mgcp.RSIP, "ds/[1-2]", "RM: disconnected", "RD: 40").ExpectMGCP("CRCX 1, 200, AUCX 1, AUEP 2, MDCX 1, DLCX 2")
		equal(l.lab, "the mode", l.connections["ds/1@mgw"].mode, "sendrecv")
		l.hangUp(c, d)
	})
}

func TestCircuitIsResetIfItsFailureEndsUnacknowledged(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		clear(l.connections)
		l.Tell(mgcp.RSIP, "ds/1", "RM: forced")
		d.ExpectBye()
		c.Expect(REL).Expect(isup.CGB) // both are lost
		l.Tell(mgcp.RSIP, "ds/1", "RM: restart").pass(time.Second)
		l.obey(c.Expect(isup.CGU).last)
		c.Expect(RSC).Send(RLC)
	})
}
