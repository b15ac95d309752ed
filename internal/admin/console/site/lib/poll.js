// What a poll's public page shares with the console.

import {bars} from "./chart.js";
import {h} from "./dom.js";
import {dateTime, plural} from "./format.js";
import {badge} from "./parts.js";
import {table} from "./table.js";

const tones = {scheduled: "info", open: "good", closed: "plain"};

export const state = poll => badge(poll.state, tones[poll.state]);
export const shares = results => bars(results.options.map(({label, votes}) => ({label, value: votes})));

export function summary({state, opens, closes, votes}) {
  if (state === "scheduled") return `Opens ${dateTime(opens)}`;
  return plural(votes, "vote") + (closes ? ` · ${state === "open" ? "closes" : "closed"} ${dateTime(closes)}` : "");
}

export const ways = results => table([
  {title: "Option", cell: o => o.label},
  {title: "Number", cell: o => h("a", {href: `tel:${o.number}`}, o.number)},
  {title: "SIP address", cell: o => `sip:${o.sip}@${location.hostname}`},
], results.options);
