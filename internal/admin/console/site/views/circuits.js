// The circuit map. Its cells are made once and changed in place, since there may be thousands.

import * as api from "../lib/api.js";
import {calledOf, callerOf, callHref, stateOf} from "../lib/calls.js";
import {fill, h, refresh} from "../lib/dom.js";
import {form} from "../lib/form.js";
import {clock, count, plural} from "../lib/format.js";
import {action, card, empty, facts, heading, notice} from "../lib/parts.js";
import {toast} from "../lib/toast.js";

const states = ["idle", "busy", "blocked", "releasing", "resetting", "testing"];
const roomy = 256; // the most circuits of a trunk whose cells are large enough for their codes

const isBlocked = circuit => Boolean(circuit.local_blocks || circuit.remote_blocks);
const lookOf = circuit => `cell ${circuit.state}${circuit.state !== "blocked" && isBlocked(circuit) ? " barred" : ""}`;
const swatch = look => h("span", {class: `${look} swatch`});

export default function (page) {
  const maps = h("div.stack"), panel = h("aside.card.panel", {"aria-label": "The chosen circuit"});
  let trunks = [], drawn = [], layout;

  function choose(trunk, cic) {
    page.remember({trunk, cic: String(cic)});
    return draw(fill);
  }

  async function draw(put) {
    const {trunk: name, cic} = page.query;
    drawn.forEach((map, i) => map.update(trunks[i], trunks[i].name === name ? cic : null));
    const circuit = trunks.find(trunk => trunk.name === name)?.circuits?.find(c => String(c.cic) === cic);
    const call = circuit?.call && await api.get(api.path`/calls/${circuit.call}`).catch(() => null);
    if (page.query.trunk !== name || page.query.cic !== cic) return;
    panel.classList.toggle("open", Boolean(circuit));
    put(panel, circuit ? details(page, name, circuit, call, () => choose("", "")) : empty("No circuit is chosen", "Click one, or move with the arrow keys."));
  }

  const trouble = page.live(async () => {
    ({trunks} = await api.get("/circuits"));
    const now = JSON.stringify(trunks.map(({name, circuits = []}) => [name, circuits.map(c => c.cic)]));
    if (now !== layout) {
      [layout, drawn] = [now, trunks.map(trunk => mapOf(page, trunk, choose))];
      fill(maps, trunks.length ? drawn.map(map => map.element) : card(null, empty("No trunks are configured")));
    }
    await draw(refresh);
  });

  const legend = h("div.legend", states.map(state => h("span", swatch(`cell ${state}`), state)), h("span", swatch("cell busy barred"), "busy and blocked"));
  page.show(heading("Circuits", null, legend), trouble, h("div.split.narrow", maps, panel));
}

function mapOf(page, {name, circuits = []}, choose) {
  const numbered = circuits.length <= roomy, counts = h("div.legend");
  const cells = circuits.map(({cic}) => h("button", {value: cic, tabindex: -1}, numbered && cic));
  const grid = h(numbered ? "div.map" : "div.map.dense", {role: "group", "aria-label": `The circuits of ${name}`, onclick, onkeydown}, cells);

  function onclick({target}) {
    if (target !== grid) choose(name, target.value);
  }

  function onkeydown(event) {
    const row = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
    const next = cells[cells.indexOf(event.target) + {ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row}[event.key]];
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.click();
  }

  function update(trunk, chosen) {
    const stop = cells.find(cell => cell.value === chosen) ?? cells[0];
    cells.forEach((cell, i) => {
      const circuit = trunk.circuits[i], look = lookOf(circuit) + (cell.value === chosen ? " chosen" : "");
      if (cell.className !== look) {
        cell.className = look;
        cell.title = cell.ariaLabel = `Circuit ${circuit.cic}: ${circuit.state}${look.includes("barred") ? " and blocked" : ""}`;
      }
      if ((cell.tabIndex === 0) !== (cell === stop)) cell.tabIndex = cell === stop ? 0 : -1;
    });
    refresh(counts, states.filter(state => trunk.counts[state]).map(state => h("span", swatch(`cell ${state}`), `${count(trunk.counts[state])} ${state}`)));
  }

  return {update, element: card(name, [grid, page.mayChange && several(page, name)], counts)};
}

function several(page, trunk) {
  const fields = [
    {name: "circuits", label: "Circuits", required: true, placeholder: "1-15,17-31 or all"},
    {name: "verb", label: "Order", options: [["block", "Block"], ["unblock", "Unblock"], ["reset", "Reset, which ends their calls"]]},
  ];
  return h("details", h("summary.label", "Several at once"), form(fields, "Send", async ({circuits, verb}) => {
    const ordered = await api.post(`/circuits/${verb}`, {trunk, circuits});
    toast(`The order to ${verb} ${plural(ordered.circuits, "circuit")} was given.`);
    await page.update();
  }, {inline: true}));
}

function details(page, trunk, circuit, call, close) {
  return [
    h("header", h("h2", `Circuit ${circuit.cic}`, h("span.label", ` of ${trunk}`)), h("button.quiet", {"aria-label": "Close", onclick: close}, "×")),
    facts([
      ["State", [swatch(lookOf(circuit)), " ", circuit.state]],
      ["Our block", circuit.local_blocks?.join(", ")],
      ["Their block", circuit.remote_blocks?.join(", ")],
      [circuit.outgoing ? "Outgoing call" : "Incoming call", call && stateOf(call)],
      ["Caller", call && callerOf(call)],
      ["Dialled", call && calledOf(call)],
      ["Since", call && clock(call.started)],
    ]),
    circuit.unconfirmed && notice("The exchange has yet to acknowledge the change.", "warn"),
    circuit.call && h("p", h("a", {href: callHref({id: circuit.call})}, "Open the call's ladder")),
    page.mayChange && h("div.actions", orders(page, trunk, circuit)),
  ];
}

function orders(page, trunk, {cic, call, local_blocks: blocks = []}) {
  const order = (verb, hardware) => () => api.post(`/circuits/${verb}`, {trunk, circuits: String(cic), hardware}).then(page.update);
  return [
    blocks.includes("maintenance") ? action("Unblock", order("unblock")) : action("Block", order("block")),
    blocks.includes("hardware") && action("Lift the hardware block", order("unblock", true)),
    action("Reset", order("reset"), {
      kind: "danger", done: `Circuit ${cic} is being reset.`, confirm: `Reset circuit ${cic} of ${trunk}? ${call ? "Its call" : "Any call on it"} is cut off.`,
    }),
  ];
}
