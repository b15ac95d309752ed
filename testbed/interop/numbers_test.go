//go:build linux

package interop

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
)

const portedNumbers = `number,last,operator,state,routing,translation
+441632960000,+441632960999,Alpha Telecom
+441632960001,,Beta,,+441632950000
+441632960100,+441632960199,Gamma,,sip:{number}@gamma.example
+441632960150,,Gamma,free
+448001570000,,Alpha Telecom,,,+441632960001
`

func startNumbers(t *testing.T, s setup) *tandem {
	g := runTandem(t, s.Host, s.text()+fmt.Sprintf("services: {name: ported, type: numbers, listen: \"%s:5300\", ttl: 5m}\n", s.Host))
	start(t, tandemPath(t), "numbers", "import", "ported", write(t, t.TempDir(), "numbers.csv", portedNumbers), "-c", g.cmd.Args[len(g.cmd.Args)-1]).awaitSuccess()
	return g
}

func TestKdigReadsOurENUMAnswers(t *testing.T) {
	t.Parallel()
	kdig, s := testenv.Program(t, "kdig", "knot-dnsutils"), behindSwitch()
	g := startNumbers(t, s)
	const (
		block  = ".0.6.9.2.3.6.1.4.4.e164.arpa"
		soa    = "e164.arpa. 300 IN SOA e164.arpa. nobody.invalid. 1 "
		ported = `300 IN NAPTR 100 1 "u" "E2U+pstn:tel" "!^.*$!tel:+441632960001;npdi;rn=+441632950000!" .`
	)
	for question, wanted := range map[string][]string{
		"NAPTR 1.0.0" + block:                     {"NOERROR", "Flags: qr aa rd;", ported},
		"NAPTR 1.0.0" + block + " +tcp":           {"(TCP)", ported},
		"NAPTR 2.0.0" + block + " +edns":          {"UDP size: 1232 B", "!tel:+441632960002;npdi!"},
		"NAPTR 3.2.1" + block:                     {`"E2U+sip" "!^.*$!sip:+441632960123@gamma.example!"`},
		"NAPTR 0.0.0.0.7.5.1.0.0.8.4.4.e164.arpa": {ported},
		"NAPTR 0.5.1" + block:                     {"NOERROR", "ANSWER: 0", soa},
		"NAPTR 7" + block:                         {"NOERROR", "ANSWER: 0", soa},
		"A 1.0.0" + block:                         {"NOERROR", "ANSWER: 0", soa},
		"NAPTR 5.4.4.e164.arpa":                   {"NXDOMAIN", "Flags: qr aa rd;", soa},
		"NAPTR 1.1.0.0" + block:                   {"NXDOMAIN"},
		"SOA e164.arpa":                           {"ANSWER: 1", soa},
		"SOA e164.arpa +edns=1":                   {"BADVERS"},
		"A example.net":                           {"REFUSED", "Flags: qr rd;"},
	} {
		out, err := exec.CommandContext(t.Context(), kdig, strings.Fields("@"+s.Host.String()+" -p 5300 "+question)...).CombinedOutput()
		for _, want := range wanted {
			if err != nil || !strings.Contains(strings.Join(strings.Fields(string(out)), " "), want) {
				t.Errorf("%s: %v, and no %s in\n%s", question, err, want, out)
			}
		}
	}
	g.finish()
}

func TestANumberIsPortedInTheConsole(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	b, g := startBrowser(t, s.Host), startNumbers(t, s)
	b.signIn("/#/services/ported", g.firstToken())
	b.click("button", "Port +441632960001")
	b.enter("recipient", "Gamma")
	b.click("dialog button", "Release")
	b.see("tr", "moving")
	b.picture("numbers")
	b.click("button", "Accept +441632960001")
	b.enter("routing", "sip:desk@gamma.example")
	b.click("dialog button", "Accept")
	b.see("tr", "sip:desk@gamma.example")

	upload := func(text string) {
		evaluate[bool](b, `text => {
			const chosen = new DataTransfer();
			chosen.items.add(new File([text], "numbers.csv"));
			return Boolean(document.querySelector("dialog [name=file]").files = chosen.files);
		}`, text)
		b.click("dialog button", "Import")
	}
	b.allow("422")
	b.click("button", "Import CSV")
	upload("number;operator\n4,41633E+11;Beta\n<b>1</b>;Beta")
	b.see("dialog li", `Row 3: number: "<b>1</b>"`)
	b.picture("numbers-import")
	upload("number;operator\n+44 20 7946 0000;Beta")
	b.see("h2", "6 entries")
	b.enter("search", "+441632960123")
	b.click("button", "Look up")
	b.see("button", "Port this number alone")
}
