package config

// Voting is a service of polls. Each field is the path of a WAV file, or empty for a tone.
type Voting struct{ Counted, NotCounted string }

func (Voting) serviceSettings() {}

var votingType = serviceType{
	keys: []string{"counted", "not_counted"},
	read: func(l *loader, s section) ServiceSettings {
		return Voting{
			Counted:    read(s.key("counted"), "", l.parseReadableFile),
			NotCounted: read(s.key("not_counted"), "", l.parseReadableFile),
		}
	},
}
