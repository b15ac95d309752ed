package config

import (
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// SS7 is our signalling point and its links.
type SS7 struct {
	Variant   isup.Variant
	Format    mtp3.Format
	PointCode mtp3.PointCode
	Network   mtp3.Network
	Links     []Link
	Relay     []RoutingKey
}

var (
	variants = []choice[isup.Variant]{{"itu", isup.ITU}, {"ansi", isup.ANSI}}
	formats  = []choice[mtp3.Format]{{"14", mtp3.Bits14}, {"16", mtp3.Bits16}, {"24", mtp3.Bits24}}
	networks = []choice[mtp3.Network]{
		{"national", mtp3.National}, {"international", mtp3.International},
		{"national-spare", mtp3.NationalSpare}, {"international-spare", mtp3.InternationalSpare},
	}
)

func (l *loader) readSS7(f, trunks, in *field) {
	if len(trunks.items()) > 0 {
		f.required("our point_code and the links that the trunks' signalling takes")
	} else if in.present() && len(in.node.entries) > 0 {
		f.required(`our point_code and the links that the signalling of "in" takes`)
	}
	s := f.section("variant", "point_code_format", "point_code", "network", "links", "relay")
	l.readDialect(s.key("variant"), s.key("point_code_format"))
	l.SS7.Network = read(s.key("network"), mtp3.National, choose(networks))
	own, links := s.key("point_code"), s.key("links")
	if f.present() {
		l.SS7.PointCode = need(own, "our own point code, like 2 or 0-0-2", l.SS7.Format.Parse)
		links.required("at least one link").notEmpty("at least one link")
	}
	l.reach.own = own
	l.readLinks(links)
	l.readRelay(s.key("relay"))
}

// readDialect takes the widest variant and format in place of faulty ones, so that no circuit or
// point code is blamed for them.
func (l *loader) readDialect(variant, format *field) {
	l.SS7.Variant = read(variant, isup.ITU, choose(variants))
	if !variant.sound() {
		l.SS7.Variant = isup.ANSI
	}
	usual := mtp3.Bits14
	if l.SS7.Variant == isup.ANSI || !format.absent() {
		usual = mtp3.Bits24
	}
	l.SS7.Format = read(format, usual, choose(formats))
}
