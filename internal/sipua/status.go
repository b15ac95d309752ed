package sipua

// A Status is a response code.
type Status int

// The statuses that Tandem gives or acts on by name.
const (
	Trying               Status = 100
	Ringing              Status = 180
	Forwarded            Status = 181
	SessionProgress      Status = 183
	OK                   Status = 200
	BadRequest           Status = 400
	Unauthorized         Status = 401
	Forbidden            Status = 403
	NotFound             Status = 404
	MethodNotAllowed     Status = 405
	ProxyUnauthorized    Status = 407
	RequestTimeout       Status = 408
	UnsupportedMediaType Status = 415
	UnsupportedScheme    Status = 416
	BadExtension         Status = 420
	ExtensionRequired    Status = 421
	IntervalTooSmall     Status = 422
	NoSuchCall           Status = 481
	LoopDetected         Status = 482
	TooManyHops          Status = 483
	Terminated           Status = 487
	NotAcceptableHere    Status = 488
	RequestPending       Status = 491
	ServerError          Status = 500
	NotImplemented       Status = 501
	Unavailable          Status = 503
	VersionNotSupported  Status = 505
)

var phrases = map[Status]string{
	100: "Trying", 180: "Ringing", 181: "Call Is Being Forwarded", 182: "Queued", 183: "Session Progress",
	200: "OK", 301: "Moved Permanently", 302: "Moved Temporarily",
	400: "Bad Request", 401: "Unauthorized", 402: "Payment Required", 403: "Forbidden", 404: "Not Found",
	405: "Method Not Allowed", 406: "Not Acceptable", 407: "Proxy Authentication Required", 408: "Request Timeout", 410: "Gone",
	415: "Unsupported Media Type", 416: "Unsupported URI Scheme", 420: "Bad Extension",
	421: "Extension Required", 422: "Session Interval Too Small", 423: "Interval Too Brief",
	480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected",
	483: "Too Many Hops", 484: "Address Incomplete", 486: "Busy Here", 487: "Request Terminated",
	488: "Not Acceptable Here", 491: "Request Pending",
	500: "Server Internal Error", 501: "Not Implemented", 502: "Bad Gateway", 503: "Service Unavailable",
	504: "Server Time-out", 505: "Version Not Supported",
	600: "Busy Everywhere", 603: "Decline", 604: "Does Not Exist Anywhere", 606: "Not Acceptable",
}

// Phrase returns the words that go with the code.
func (s Status) Phrase() string {
	if phrase, ok := phrases[s]; ok {
		return phrase
	}
	return "Call Failed"
}

func (s Status) final() bool   { return s >= 200 }
func (s Status) success() bool { return s >= 200 && s < 300 }

// endsDialog is for the response to a request in one (RFC 3261, 12.2.1.2).
func (s Status) endsDialog() bool { return s == NoSuchCall || s == RequestTimeout }
