import * as api from "../lib/api.js";
import {callHref, liveColumns} from "../lib/calls.js";
import {chart} from "../lib/chart.js";
import {h} from "../lib/dom.js";
import {between, count, dateTime, duration, percent, plural, sentence} from "../lib/format.js";
import {action, badge, card, heading, notice, stat} from "../lib/parts.js";
import {table} from "../lib/table.js";

const stepsShown = 90;
const linkTones = {active: "good", standby: "info", starting: "warn", down: "bad", stopped: "plain"};

const sum = numbers => numbers.reduce((a, b) => a + b, 0);

export default function (page) {
  page.show(page.live(async () => {
    const [status, {alarms}, {links}, {peers}, {trunks}, {calls}] = await Promise.all([
      ...["/status", "/alarms", "/links", "/peers", "/trunks"].map(path => api.get(path)), api.get("/calls", {limit: 5})]);
    return [
      heading("Overview", `Up for ${duration(status.uptime_seconds)} · ${status.version}`, page.mayChange && controls(page, status)),
      status.draining && notice(`Draining: new calls are refused. ${plural(status.calls, "call")} still in progress.`, "warn"),
      alarms.length > 0 && card("Alarms", table(alarmColumns, alarms)),
      figures(status, links, trunks, alarms),
      charts(status.history),
      h("div.columns",
        card("Links", table(linkColumns, links, {none: "No links are configured"})),
        card("SIP peers", table(peerColumns, peers, {none: "No peers are configured"}))),
      card("Calls in progress", table(liveColumns, calls, {link: callHref, none: "No calls just now"}),
        status.calls > calls.length && h("a", {href: "#/live"}, `All ${count(status.calls)}`)),
    ];
  }));
}

const controls = (page, {draining}) => [
  action("Reload", () => api.post("/reload").then(page.update), {done: "The configuration was read again."}),
  draining ? action("Take calls again", () => api.del("/drain").then(page.update), {kind: "primary"})
    : action("Drain", () => api.post("/drain").then(page.update), {kind: "danger", confirm: "Refuse all new calls? Those in progress go on."}),
];

function figures({calls, history}, links, trunks, alarms) {
  const circuits = state => sum(trunks.map(trunk => trunk.counts[state]));
  const all = sum(trunks.flatMap(trunk => Object.values(trunk.counts))), unusable = all - circuits("idle") - circuits("busy");
  const active = links.filter(link => link.state === "active").length, down = links.filter(link => link.state === "down").length;
  const attempts = sum(history.attempts), answers = Math.min(sum(history.answers), attempts);
  return h("div.stats",
    stat("Calls in progress", count(calls), `${count(sum(history.attempts.slice(-60)))} new in the last minute`),
    stat("Answered in 15 min", percent(answers, attempts), `${count(answers)} of ${plural(attempts, "call")}`),
    all > 0 && stat("Circuits busy", [count(circuits("busy")), h("small", ` / ${count(all)}`)],
      unusable ? h("a", {href: "#/circuits"}, badge(`${count(unusable)} out of use`, "warn")) : "all in service"),
    links.length > 0 && stat("Links active", [active, h("small", ` / ${links.length}`)], down ? badge(`${down} down`, "bad") : "none down"),
    stat("Alarms", alarms.length, alarms.length ? badge(`for ${duration(between(alarms[0].since))}`, "bad") : "none raised"));
}

// The steps are aligned to the clock, so that the curve slides and does not shimmer. They are shorter
// while the gateway has little history.
function charts(history) {
  const step = [2, 4].find(seconds => history.attempts.length < seconds * stepsShown) ?? 10, span = step * stepsShown;
  const end = Math.floor(new Date(history.until) / 1000), spare = end % step, until = (end - spare) * 1000;
  const steps = (counts, seconds) => Array.from({length: stepsShown}, (_, i) => {
    const stop = counts.length - spare - span + (i + 1) * step;
    return stop > 0 ? counts.slice(Math.max(0, stop - seconds), stop) : null;
  });
  const rates = steps(history.attempts, 10).map(counts => counts && sum(counts) / 10);
  // An answer comes well after its attempt, so the ratio needs a longer stretch.
  const answers = steps(history.answers, 60);
  const ratios = steps(history.attempts, 60).map((counts, i) => counts && sum(counts) ? Math.min(1, sum(answers[i]) / sum(counts)) : null);
  return h("div.columns",
    card("Call rate", chart(rates, {label: "New calls a second", until, step, format: n => count(Number(n.toFixed(1)))}),
      h("span.label", "new calls a second")),
    card("Answer ratio", chart(ratios, {label: "The answer ratio", until, step, max: 1, format: n => percent(n, 1), tone: "good"}),
      h("span.label", "over the minute before")));
}

const alarmColumns = [
  {title: "Alarm", cell: alarm => badge(alarm.kind, "bad")},
  {title: "Subject", cell: alarm => alarm.subject},
  {title: "What is wrong", cell: alarm => sentence(alarm.text)},
  {title: "For", cell: alarm => h("span", {title: `since ${dateTime(alarm.since)}`}, duration(between(alarm.since))), kind: "number"},
];

const named = (name, ...notes) => [name, h("div.label", notes.filter(Boolean).join(" · "))];

const linkColumns = [
  {title: "Link", cell: link => named(link.name, link.protocol, link.peer)},
  {title: "State", cell: link => badge(link.state, linkTones[link.state])},
  {title: "Reaches", cell: link => link.reaches?.join(", ") || "–"},
  {title: "In / out", cell: link => `${count(link.received)} / ${count(link.sent)}`, kind: "number"},
  {title: "Failures", cell: link => count(link.failures), kind: "number"},
];

const peerColumns = [
  {title: "Peer", cell: peer => named(peer.name, peer.address)},
  {title: "State", cell: peer => !peer.probed ? badge("not probed") : peer.up ? badge("up", "good") : badge("down", "bad")},
  {title: "Calls", cell: peer => count(peer.calls), kind: "number"},
  {title: "Refused", cell: peer => count(peer.refused), kind: "number"},
];
