package ssf

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
)

const (
	// warningTime is how long before a release the caller is warned.
	warningTime = 30 * time.Second
	warningTone = call.Beep(200 * time.Millisecond)
)

// A meter times the conversation with one called party, in the periods that the SCP grants.
type meter struct {
	grant    *inap.ApplyCharging // the period that has yet to be reported
	reported time.Time           // when the last one ran out, while the next is awaited
	expiry   *loop.Timer         // of the period, or of that wait
	warning  *loop.Timer

	nextSwitch   time.Time // of the tariff
	lastSwitch   time.Time
	beforeSwitch time.Duration // until lastSwitch, if that has yet to be reported
}

func (m *meter) supervises() bool { return m.grant != nil || !m.reported.IsZero() }

func (m *meter) stop() {
	m.expiry.Stop()
	m.warning.Stop()
	*m = meter{}
}

// switchTariff takes note of a switch whose time has come.
func (m *meter) switchTariff(answered time.Time) {
	if m.nextSwitch.IsZero() || m.nextSwitch.After(time.Now()) {
		return
	}
	m.beforeSwitch = max(0, between(m.tariffStart(answered), m.nextSwitch))
	m.lastSwitch, m.nextSwitch = m.nextSwitch, time.Time{}
}

// tariffStart is the later of the answer and the last switch, and zero before the answer.
func (m *meter) tariffStart(answered time.Time) time.Time {
	if !answered.IsZero() && m.lastSwitch.After(answered) {
		return m.lastSwitch
	}
	return answered
}

// read ends the period (11.3.1.1). Times run on from one period to the next.
func (m *meter) read(answered time.Time) *inap.ApplyChargingReport {
	m.switchTariff(answered)
	report := &inap.ApplyChargingReport{
		Party: m.grant.Party, Elapsed: between(m.tariffStart(answered), time.Now()),
		TariffSwitched: !m.lastSwitch.IsZero(), BeforeSwitch: m.beforeSwitch,
	}
	m.grant, m.beforeSwitch = nil, 0
	return report
}

// applyCharging follows 11.2, except that a tariff switch replaces one that is pending: to refuse
// the grant that brings it would cost the call.
func (s *session) applyCharging(op *inap.ApplyCharging) error {
	m := &s.meter
	switch {
	case op.MaxDuration <= 0: // it is in an operator's own format
		return inap.Error{Code: inap.UnexpectedDataValue}
	case op.Party != inap.CallingLeg && op.Party != inap.CalledLeg:
		return s.unknownLeg()
	case m.grant != nil:
		return inap.Error{Code: inap.TaskRefused, Reason: inap.ReasonGeneric}
	}
	m.grant = op
	if m.switchTariff(s.callee.connected); op.TariffSwitch > 0 {
		m.nextSwitch = time.Now().Add(op.TariffSwitch)
	}
	s.startCharging()
	return nil
}

// startCharging begins the period, once there is both a grant and an answer. The time that the
// grant took to come is part of it.
func (s *session) startCharging() {
	m := &s.meter
	if m.grant == nil || s.callee.connected.IsZero() {
		return
	}
	left := m.grant.MaxDuration - time.Since(cmp.Or(m.reported, time.Now()))
	m.expiry.Stop()
	m.reported, m.expiry = time.Time{}, s.after(left, s.periodOver)
	if m.grant.Tone && left > 0 {
		m.warning = s.after(max(0, left-warningTime), s.warn)
	}
}

func (s *session) warn() {
	if s.resource == nil && s.canPlay() {
		s.at.Play([]call.Sound{warningTone}, s.at.Hush)
	}
}

func (s *session) periodOver() {
	m := &s.meter
	if m.grant.Release {
		s.endCharging(true)
		s.release(call.NormalClearing.Here())
		return
	}
	report := m.read(s.callee.connected)
	report.LegActive = true
	s.send(report)
	wait := s.opts.Timeout
	m.reported, m.expiry = time.Now(), s.after(wait, func() { s.lose(fmt.Errorf("no ApplyCharging within %v of the report", wait)) })
}

// endCharging reports the last period, when the called party's leg ends.
func (s *session) endCharging(ranOut bool) {
	if s.meter.grant != nil {
		report := s.meter.read(s.callee.connected)
		report.Released = ranOut
		s.send(report)
	}
	s.meter.stop()
}
