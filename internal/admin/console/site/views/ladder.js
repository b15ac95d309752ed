// A ladder diagram, and beside it the chosen message. Each step is a button, so it works by keyboard too.

import {fill, h} from "../lib/dom.js";
import {between, instant, plural} from "../lib/format.js";
import {empty, notice} from "../lib/parts.js";

const kinds = {tandem: "gateway", switch: "switch", scp: "SCP", sip: "SIP", dns: "name server", media_gateway: "media gateway"};
const families = {ISUP: "isup", INAP: "in", CAP: "in", TCAP: "in", SIP: "sip", DNS: "dns"};

const familyOf = step => families[step.protocol] ?? "plain";
const tag = step => h(`span.tag.${familyOf(step)}`, step.protocol);

export function ladderView(page) {
  const diagram = h("section.card.diagram"), panel = h("aside.card.panel", {"aria-label": "The chosen message"});
  let ladder, rows = [];

  function update(next) {
    if (ladder?.steps.length === next.steps.length && ladder.omitted === next.omitted) return;
    const focused = rows.indexOf(document.activeElement);
    ladder = next;
    rows = ladder.steps.map((step, i) => row(ladder, step, () => choose(i + 1)));
    fill(diagram,
      ladder.start_lost && notice("The first messages are no longer kept.", "warn"),
      ladder.omitted > 0 && notice(`${plural(ladder.omitted, "message")} from the middle are left out.`, "warn"),
      rows.length ? h("div.ladder", {style: {"--parties": ladder.parties.length}, onkeydown}, head(ladder), rows) : empty("No messages are kept"));
    rows[focused]?.focus({preventScroll: true});
    show();
  }

  function choose(step) {
    page.remember({step});
    show();
  }

  function show() {
    const chosen = page.query.step - 1, step = ladder.steps[chosen];
    rows.forEach((button, i) => {
      button.ariaCurrent = i === chosen ? "true" : null;
      button.tabIndex = i === (step ? chosen : 0) ? 0 : -1;
    });
    panel.classList.toggle("open", Boolean(step));
    fill(panel, step ? message(ladder, step, () => choose("")) : empty("No message is chosen", "Click an arrow, or move with ↑ and ↓."));
  }

  function onkeydown(event) {
    if (event.key === "Escape") return choose("");
    const at = rows.indexOf(event.target), next = rows[{ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: rows.length - 1}[event.key]];
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.click();
  }

  return {update, element: h("div.split", diagram, panel)};
}

const head = ({parties}) => h("div.parties", h("span.when", "seconds"), h("div.lanes", parties.map(party =>
  h("div", {title: party.address}, h("strong", party.name), h("span.label", kinds[party.kind])))));

function row({parties, steps}, step, onclick) {
  const {from, to, label, summary, repeat, malformed} = step;
  const arrow = h("span.arrow", {class: to < from && "leftward", style: {"--first": Math.min(from, to), "--across": Math.abs(to - from)}},
    h("span.words", tag(step), h("strong", label), h("span.muted", repeat ? "again" : summary?.replace(` ${label}`, ""))));
  return h(`button.step.${malformed ? "bad" : familyOf(step)}`, {
    onclick, class: repeat && "repeat", title: [label, summary].filter(Boolean).join(" "),
    "aria-label": `${step.protocol} ${label}, from ${parties[from].name} to ${parties[to].name}`,
  }, h("span.when", between(steps[0].time, step.time).toFixed(3)), h("span.lanes", arrow));
}

function message({parties}, step, close) {
  return [
    h("header", h("h2", tag(step), " ", step.label), h("button.quiet", {"aria-label": "Close", onclick: close}, "×")),
    h("p.label", `${parties[step.from].name} → ${parties[step.to].name} at ${instant(step.time)}${step.repeat ? ", a repeat" : ""}`),
    step.malformed && notice(`Malformed: ${step.malformed}`, "bad"),
    tree(step.fields ?? []),
    step.text && h("details", h("summary.label", "As it was sent"), h("pre", step.text)),
    step.hex && h("details", h("summary.label", plural(step.hex.length / 2, "octet")), h("pre", dump(step.hex))),
  ];
}

// ISUP's long lists of indicators start folded, or they would push the numbers out of sight.
const tree = nodes => h("ul.tree", nodes.map(({name, value, fields}) =>
  h("li", fields
    ? h("details", {open: !name.endsWith("indicators")}, h("summary", h("strong", name), value && h("span.mono", value)), tree(fields))
    : h("div", h("span.muted", name), value && h("span.mono", value)))));

const dump = hex => hex.match(/.{1,16}/g).map((line, i) => `${(i * 8).toString(16).padStart(4, "0")}  ${line.match(/../g).join(" ")}`).join("\n");
