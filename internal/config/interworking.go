package config

// Interworking is how calls are mapped for a peer.
type Interworking struct{}

var interworkingKeys []string

func (l *loader) readInterworking(section) Interworking { return Interworking{} }
