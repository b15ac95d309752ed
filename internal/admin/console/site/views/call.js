// One call: why it ended, its record, and its ladder.

import * as api from "../lib/api.js";
import {callerOf, partyOf, release, stateOf} from "../lib/calls.js";
import {causeText, locations, story, toneOf} from "../lib/causes.js";
import {fill, h, refresh} from "../lib/dom.js";
import {between, count, dateTime, duration, sentence} from "../lib/format.js";
import {badge, card, empty, facts, heading, loading, problem} from "../lib/parts.js";
import {ladderView} from "./ladder.js";

export default function (page) {
  const [id] = page.parts, top = h("div.stack", loading()), bottom = h("div"), view = ladderView(page);
  // The last messages, such as an RLC, come a little after a call has ended.
  let roundsLeft = 3, heard = false;
  page.show(top, bottom);
  page.every(2, async asked => {
    if (roundsLeft <= 0) return;
    const ladder = await api.get(api.path`/traces/${id}`).catch(error => error);
    const traced = !(ladder instanceof Error), call = await find(ladder.call ?? id, ladder.live);
    if (heard && (ladder.status === 0 || call.status === 0)) return;
    heard = true;
    if (!call.state && call.status !== 0) roundsLeft--;
    const pcap = traced && h("a.button", {href: api.url(api.path`/traces/${id}/pcap`), download: true}, "Download pcap");
    (asked ? fill : refresh)(top, call instanceof Error ? [heading("Call", id, pcap), problem(call)] : [
      heading(`${callerOf(call)} → ${call.dialled}`, `${dateTime(call.started)} · ${call.id}`, call.state && release(page, call), pcap),
      card(null, [verdict(call), factsOf(call)]),
    ]);
    if (!traced) return fill(bottom, card(null, empty("This call has no ladder", sentence(ladder.message))));
    if (!bottom.contains(view.element)) fill(bottom, view.element);
    view.update(ladder);
  });
}

// find returns the call in progress, or its record, or why there is neither.
function find(id, live) {
  const [first, second] = live ? ["calls", "records"] : ["records", "calls"];
  return api.get(api.path`/${first}/${id}`).catch(error => api.get(api.path`/${second}/${id}`).catch(() => error));
}

function verdict(call) {
  if (call.state) return h("div.verdict", stateOf(call), h("p", `In progress for ${duration(Math.floor(between(call.started)))}.`));
  const [headline, text] = story(call);
  return h("div.verdict", badge(headline, toneOf(call)), h("p", text));
}

function factsOf(call) {
  const {from, to, started, ringing, answered, ended, cause} = call;
  const identifiers = [["Caller's", from], ["Called side's", to ?? {}]].flatMap(([whose, party]) => [
    [`${whose} Call-ID`, party.call_id], [`${whose} dialogue`, party.dialogue], [`${whose} voice`, quality(party)],
  ]);
  return facts([
    ["From", partyOf(from)],
    ["To", partyOf(to)],
    ["Circuit", call.parts?.length > 0 && partyOf(call.parts.flatMap(part => [part.from, part.to]).find(party => party?.kind === "trunk"))],
    ["Sent on as", call.called !== call.dialled && call.called],
    ["Service", call.service],
    ["Ringing after", ringing && duration(between(started, ringing))],
    ["Answered after", answered && duration(between(started, answered))],
    ["Talked", answered && ended && duration(between(answered, ended))],
    ["Cause", cause > 0 && [causeText(cause), h("div.label", locations[call.location])]],
    ["Dialogue with the SCP", call.service_dialogue],
    ...identifiers.map(([name, value]) => [name, value && h(value.length > 16 ? "span.long" : "span", value)]),
  ]);
}

function quality({packets, lost = 0, jitter_us: jitter = 0, round_trip_us: roundTrip}) {
  const ms = micros => `${(micros / 1000).toFixed(1)} ms`;
  return packets > 0 && `${count(packets)} packets, ${count(lost)} lost, jitter ${ms(jitter)}${roundTrip ? `, round trip ${ms(roundTrip)}` : ""}`;
}
