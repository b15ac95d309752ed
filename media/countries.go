package media

// A toneTable gives one kind of tone by E.164 country code.
type toneTable map[string]*pattern

// elsewhere stands for every country that a table does not list.
const elsewhere = ""

func (t toneTable) in(countryCode string) Tone {
	if pattern, ok := t[countryCode]; ok {
		return Tone{pattern}
	}
	return Tone{t[elsewhere]}
}

var ringingTones = toneTable{
	elsewhere: hertz(425).timed(1000, 4000),

	"1":   hertz(440, 480).timed(2000, 4000),                  // North America
	"32":  hertz(425).timed(1000, 3000),                       // Belgium
	"33":  hertz(440).timed(1500, 3500),                       // France
	"34":  hertz(425).timed(1500, 3000),                       // Spain
	"36":  hertz(425).timed(1250, 3750),                       // Hungary
	"44":  hertz(400, 450).timed(400, 200, 400, 2000),         // United Kingdom
	"46":  hertz(425).timed(1000, 5000),                       // Sweden
	"56":  hertz(400).timed(1000, 3000),                       // Chile
	"60":  hertz(425).timed(400, 200, 400, 2000),              // Malaysia
	"61":  hertz(413, 438).timed(400, 200, 400, 2000),         // Australia
	"63":  hertz(425, 480).timed(1000, 4000),                  // Philippines
	"64":  hertz(400, 450).timed(400, 200, 400, 2000),         // New Zealand
	"65":  hertz(425).swelling(24).timed(400, 200, 400, 2000), // Singapore
	"81":  hertz(400).swelling(15).timed(1000, 2000),          // Japan
	"86":  hertz(450).timed(1000, 4000),                       // China
	"91":  hertz(400).swelling(25).timed(400, 200, 400, 2000), // India
	"351": hertz(425).timed(1000, 5000),                       // Portugal
	"353": hertz(400, 450).timed(400, 200, 400, 2000),         // Ireland
	"972": hertz(414).timed(1000, 3000),                       // Israel
}

var busyTones = toneTable{
	elsewhere: hertz(425).timed(500, 500),

	"1":  hertz(480, 620).timed(500, 500), // North America
	"7":  hertz(425).timed(350, 350),      // Russia
	"33": hertz(440).timed(500, 500),      // France
	"34": hertz(425).timed(200, 200),      // Spain
	"44": hertz(400).timed(375, 375),      // United Kingdom
	"46": hertz(425).timed(250, 250),      // Sweden
	"49": hertz(425).timed(480, 480),      // Germany
	"52": hertz(425).timed(250, 250),      // Mexico
	"55": hertz(425).timed(250, 250),      // Brazil
	"61": hertz(425).timed(375, 375),      // Australia
	"64": hertz(400).timed(500, 500),      // New Zealand
	"81": hertz(400).timed(500, 500),      // Japan
	"86": hertz(450).timed(350, 350),      // China
	"91": hertz(400).timed(750, 750),      // India
}

var congestionTones = toneTable{
	elsewhere: hertz(425).timed(250, 250),

	"1":  hertz(480, 620).timed(250, 250),                // North America
	"7":  hertz(425).timed(175, 175),                     // Russia
	"33": hertz(440).timed(250, 250),                     // France
	"34": hertz(425).timed(200, 200, 200, 200, 200, 600), // Spain
	"39": hertz(425).timed(200, 200),                     // Italy
	"44": hertz(400).timed(400, 350, 225, 525),           // United Kingdom
	"46": hertz(425).timed(250, 750),                     // Sweden
	"49": hertz(425).timed(240, 240),                     // Germany
	"55": hertz(425).timed(250, 250, 750, 250),           // Brazil
	"64": hertz(400).timed(250, 250),                     // New Zealand
	"86": hertz(450).timed(700, 700),                     // China
	"91": hertz(400).timed(250, 250),                     // India
}
