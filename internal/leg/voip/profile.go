package voip

// A Profile is how calls are mapped for a peer.
type Profile struct{}
