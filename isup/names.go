package isup

func (n Nature) String() string       { return natureNames.of(uint8(n)) }
func (p Presentation) String() string { return presentationNames.of(uint8(p)) }
func (s Screening) String() string    { return screeningNames.of(uint8(s)) }
func (l Location) String() string     { return locationNames.of(uint8(l)) }
func (s CalledStatus) String() string { return statusNames.of(uint8(s)) }
func (e Event) String() string        { return eventNames.of(uint8(e)) }
func (m Medium) String() string       { return mediumNames.of(uint8(m)) }
func (c Category) String() string     { return categoryNames.of(uint8(c)) }

// The meanings in numbers.
var (
	natureNames       = names{1: "subscriber", 2: "unknown", 3: "national", 4: "international", 5: "network-specific"}
	planNames         = names{0: "unknown", PlanISDN: "E.164", 3: "X.121", 4: "F.69", 5: "private"}
	presentationNames = names{0: "allowed", 1: "restricted", 2: "not available"}
	screeningNames    = names{
		0: "user provided, not verified", 1: "user provided, verified and passed",
		2: "user provided, verified and failed", 3: "network provided",
	}
	qualifierNames = names{
		0: "dialled digits", 1: "additional called number", 5: "additional connected number",
		6: "additional calling party number", 7: "additional original called number",
		8: "additional redirecting number", 9: "additional redirection number",
	}
	addressTypeNames = names{
		0: "dialled number", 1: "destination number", 2: "supplemental calling address, failed screening",
		3: "supplemental calling address, not screened", 4: "completion number", 0xc0: "ported number",
	}
	chargeNatureNames = names{
		1: "calling party, subscriber", 2: "not available", 3: "calling party, national",
		5: "called party, subscriber", 6: "called party, no number", 7: "called party, national",
	}
)

// The meanings in a call's indicators.
var (
	categoryNames = names{
		0: "unknown", 1: "operator, French", 2: "operator, English", 3: "operator, German",
		4: "operator, Russian", 5: "operator, Spanish", 10: "ordinary subscriber",
		11: "subscriber with priority", 12: "data call", 13: "test call", 14: "IEPS call",
		15: "payphone", 16: "mobile in its home network", 17: "mobile in a visited network",
	}
	statusNames      = names{0: "no indication", 1: "subscriber free", 2: "connect when free", 3: "excessive delay"}
	endToEndNames    = names{0: "none", 1: "pass-along", 2: "SCCP", 3: "pass-along and SCCP"}
	sccpMethodNames  = names{0: "no indication", 1: "connectionless", 2: "connection-oriented", 3: "both"}
	echoDeviceNames  = names{0: "no information", 1: "not available", 2: "included", 3: "available, not included"}
	echoRequestNames = names{0: "no information", 1: "activate", 2: "deactivate"}
	eventNames       = names{
		1: "alerting", 2: "progress", 3: "in-band information", 4: "forwarded on busy",
		5: "forwarded on no reply", 6: "forwarded unconditionally",
	}
	notificationNames = names{
		0: "user suspended", 1: "user resumed", 2: "bearer service change", 4: "call completion delay",
		66: "conference established", 67: "conference disconnected", 68: "other party added",
		69: "isolated", 70: "reattached", 71: "other party isolated", 72: "other party reattached",
		73: "other party split", 74: "other party disconnected", 75: "conference floating",
		96: "waiting call", 104: "diversion activated", 105: "call transfer, alerting",
		106: "call transfer, active", 121: "remote hold", 122: "remote retrieval", 123: "call is diverting",
	}
	redirectingNames = names{
		0: "no redirection", 1: "rerouted", 2: "rerouted, all information restricted",
		3: "diverted", 4: "diverted, all information restricted",
		5: "rerouted, redirection number restricted", 6: "diverted, redirection number restricted",
	}
	redirectionReasonNames = names{
		0: "unknown", 1: "user busy", 2: "no reply", 3: "unconditional", 4: "deflection during alerting",
		5: "immediate deflection", 6: "mobile subscriber not reachable",
	}
	locationNames = names{
		0: "user", 1: "local private network", 2: "local public network", 3: "transit network",
		4: "remote public network", 5: "remote private network", 7: "international network",
		10: "beyond an interworking point",
	}
	standardNames  = names{0: "ITU", 1: "ISO/IEC", 2: "national", 3: "network-specific"}
	broadbandNames = names{0: "pass on", 1: "discard message", 2: "release call", 3: "discard parameter"}
)

// The meanings in a bearer.
var (
	mediumNames = names{
		0: "speech", 2: "64 kbit/s unrestricted", 3: "3.1 kHz audio", 6: "64 kbit/s preferred",
		7: "2 x 64 kbit/s unrestricted", 8: "384 kbit/s unrestricted", 9: "1536 kbit/s unrestricted",
		10: "1920 kbit/s unrestricted",
	}
	capabilityNames = names{
		0x00: "speech", 0x08: "unrestricted digital", 0x09: "restricted digital", 0x10: "3.1 kHz audio",
		0x11: "unrestricted digital with tones", 0x18: "video",
	}
	rateNames = names{
		0x00: "packet mode", 0x10: "64 kbit/s", 0x11: "2 x 64 kbit/s", 0x13: "384 kbit/s",
		0x15: "1536 kbit/s", 0x17: "1920 kbit/s", 0x18: "multirate",
	}
	layer1Names = names{
		1: "V.110", 2: "G.711 µ-law", 3: "G.711 A-law", 4: "G.721", 5: "H.221 and H.242",
		6: "H.223 and H.245", 7: "non-ITU rate adaption", 8: "V.120", 9: "X.31",
	}
)

// The meanings in a circuit's state.
var (
	outOfServiceNames = names{0: "transient", 3: "unequipped"}
	callStateNames    = names{1: "incoming busy", 2: "outgoing busy", 3: "idle"}
	blockerNames      = names{1: "locally", 2: "remotely", 3: "locally and remotely"}
)
