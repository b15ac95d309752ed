package sipua

// maxInfos bounds the INFO requests that wait for their turn. Further ones are dropped.
const maxInfos = 64

// Info sends an INFO, once there is a dialog, early or confirmed, and the INFO before it is answered.
func (s *Session) Info(c Content) {
	if len(s.infos) < maxInfos {
		s.infos = append(s.infos, c)
	}
	s.inform()
}

func (s *Session) inform() {
	if len(s.infos) == 0 || s.informing || !s.hasDialog() {
		return
	}
	c := s.infos[0]
	if s.infos, s.informing = s.infos[1:], true; len(s.infos) == 0 {
		s.infos = nil
	}
	if s.state != established {
		s.aim(s.dialog) // an early dialog is not aimed until it is needed
	}
	d := s.dialog
	s.send(d, INFO, c, func(m *Message) {
		s.informing = false
		if m.Status == NoSuchCall && s.state == established && s.dialog == d {
			s.lost(m)
		}
		s.inform()
	})
}

func (s *Session) hasDialog() bool {
	switch s.state {
	case proceeding:
		return s.remoteTag != "" && s.goodbye == nil
	case offered:
		return s.received.status > Trying
	default:
		return s.state == established
	}
}

func (s *Session) informed(m *Message) {
	status, content := OK, Content{}
	if s.Handler != nil {
		status, content = s.Handler.Informed(m)
	}
	s.reply(m, status, content)
}
