package config

import (
	"fmt"
	"strings"
)

const maxE164Digits = 15

type diallingPrefixes struct{ national, international string }

// unusualPrefixes has, by country code, the large plans that do not dial 0 and 00.
var unusualPrefixes = map[string]diallingPrefixes{
	"":   {},
	"1":  {"1", "011"},
	"7":  {"8", "810"},
	"39": {"", "00"},
	"61": {"0", "0011"},
	"81": {"0", "010"},
}

func readNumbering(f *field) Numbering {
	s := f.section("country_code", "area_code", "national_prefix", "international_prefix", "subscriber_digits")
	country := read(s.key("country_code"), "", parseCountryCode)
	usual, ok := unusualPrefixes[country]
	if !ok {
		usual = diallingPrefixes{"0", "00"}
	}
	n := Numbering{
		CountryCode:         country,
		AreaCode:            read(s.key("area_code"), "", parseDigits),
		NationalPrefix:      read(s.key("national_prefix"), usual.national, parseDigits),
		InternationalPrefix: read(s.key("international_prefix"), usual.international, parseDigits),
		SubscriberDigits:    read(s.key("subscriber_digits"), Range{5, 8}, rangeWithin(1, maxE164Digits)),
	}
	if !s.sound() {
		return n
	}
	if n.AreaCode != "" && country == "" {
		s.key("area_code").fail("needs country_code: add that too")
	} else if n.NationalPrefix == "0" && strings.HasPrefix(n.AreaCode, "0") {
		s.key("area_code").fail("%s starts with the national prefix: leave out the 0", n.AreaCode)
	}
	if n.NationalPrefix != "" && n.NationalPrefix == n.InternationalPrefix {
		s.fail("national_prefix and international_prefix are both %s: make them differ", n.NationalPrefix)
	}
	return n
}

func parseCountryCode(text string) (string, error) {
	code := strings.TrimPrefix(text, "+")
	if len(code) > 3 || !consistsOf(code, decimal) || strings.HasPrefix(code, "0") || text == "+" {
		return "", fmt.Errorf("%q is not a country code: give 1 to 3 digits with no leading 0, like 44", text)
	}
	return code, nil
}
