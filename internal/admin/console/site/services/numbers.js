import * as api from "../lib/api.js";
import {fill, h} from "../lib/dom.js";
import {form, formDialog} from "../lib/form.js";
import {count, sentence} from "../lib/format.js";
import {action, badge, card, dialog, heading, notice} from "../lib/parts.js";
import {table} from "../lib/table.js";
import {toast} from "../lib/toast.js";

const tones = {allocated: "good", moving: "warn"};
const nameOf = ({number, last}) => last ? `${number}..${last}` : number;
const entries = n => `${count(n)} ${n === 1 ? "entry" : "entries"}`;

function destination({state, network, routing, translation}) {
  if (translation) return `becomes ${translation}`;
  if (network === "ip") return routing;
  return routing ? `circuit, by ${routing}` : state === "allocated" && "circuit, not ported";
}

const routeFields = ({routing, translation} = {}) => [
  {name: "routing", label: "Routing number or SIP URI", value: routing, autocapitalize: "none", hint: "In a URI, {number} stands for the called one. Empty if it is not ported."},
  {name: "translation", label: "Or a number that replaces it", type: "tel", value: translation, hint: "For freephone and the like."},
];

const holdingFields = (entry = {}) => [
  {name: "state", label: "State", value: entry.state, options: ["allocated", "free", "unallocated"].map(state => [state, sentence(state)])},
  ...routeFields(entry),
];

export default function (page) {
  const path = api.path`/services/${page.service.name}/numbers`, at = entry => path + api.path`/${nameOf(entry)}`;
  const add = () => formDialog("Add a number or a range", [
    {name: "number", label: "Number", type: "tel", required: true},
    {name: "last", label: "Last number", type: "tel", hint: "Only for a range."},
    {name: "operator", label: "Operator", required: true}, ...holdingFields(),
  ], "Save", ({number, last, ...holding}) => api.put(at({number, last}), holding).then(page.update));
  const columns = [
    {title: "Number", cell: e => [e.number, e.last && h("span.muted", ` to ${e.last}`)]},
    {title: "Operator", cell: e => [e.operator, e.recipient && h("span.muted", ` → ${e.recipient}`)]},
    {title: "State", cell: e => badge(e.state, tones[e.state])},
    {title: "Calls go to", cell: destination},
    page.mayChange && {title: "", kind: "actions", cell: e => changes(page, e, at(e))},
  ];
  const {search, from} = page.query;
  const applying = async () => {
    const entry = await api.get(at({number: search})).catch(error => error.status === 404 ? null : Promise.reject(error));
    const within = page.mayChange && entry?.last && entry.state === "allocated" && !search.includes("..");
    return card(`What applies to ${search}`, table(columns, entry ? [entry] : [], {none: "No entry has this number", hint: "A call to it goes on to the route's next entry."}),
      within && action("Port this number alone", () => release(page, search, at({number: search}))));
  };
  page.show(
    heading(page.service.name, "Number translation and portability", h("a.button", {href: api.url(`${path}/export`)}, "Export CSV"),
      page.mayChange && [action("Import CSV", () => importFile(page, path)), action("Add", add, {kind: "primary"})]),
    form([{name: "search", label: "Number", type: "search", value: search}], "Look up",
      ({search}) => location.hash = page.href({search, from: ""}), {inline: true}),
    page.live(async () => {
      if (search) return applying();
      const list = await api.get(path, {from, limit: 50});
      return card(entries(list.total), table(columns, list.entries, {none: "No numbers yet", hint: "Add one, or import a CSV file."}),
        from && h("a.button", {href: page.href({from: ""})}, "First"), list.next && h("a.button", {href: page.href({from: list.next})}, "Next"));
    }, 5));
}

function changes(page, entry, at) {
  const name = nameOf(entry), button = (label, run, options) => action(label, run, {kind: "quiet", name: `${label} ${name}`, ...options});
  if (entry.state === "moving") return [
    button("Accept", () => formDialog(`Accept ${name} as ${entry.recipient}`, routeFields(), "Accept", route => api.post(`${at}/accept`, route).then(page.update))),
    button("Cancel port", () => api.post(`${at}/cancel`).then(page.update)),
  ];
  return [
    button("Edit", () => formDialog(name, holdingFields(entry), "Save", holding => api.put(at, holding).then(page.update))),
    entry.state === "allocated" && button("Port", () => release(page, name, at)),
    button("Delete", () => api.del(at).then(page.update), {confirm: `Delete ${name}?`}),
  ];
}

const release = (page, name, at) => formDialog(`Port ${name}`,
  [{name: "recipient", label: "To the operator", required: true, hint: "It takes no calls until that operator accepts it."}],
  "Release", to => api.post(`${at}/release`, to).then(page.update));

function importFile(page, path) {
  const report = h("div", {role: "status"});
  const box = dialog("Import CSV", form([
    {name: "file", label: "File", type: "file", required: true, hint: "Headings: number, operator, and any of last, state, network, routing, translation and note."},
    {name: "bare", label: "Numbers with no plus and no prefix", options: [["", "Refuse them"], ["international", "Are international"], ["national", "Are national"]]},
    {name: "replace", label: "Remove the entries that the file lacks", type: "checkbox"},
  ], "Import", submit, {extra: h("button", {type: "button", onclick: () => box.close()}, "Close")}), report);

  async function submit({file, ...query}) {
    let running = true;
    const watch = async () => {
      const progress = (await api.get(path, {limit: 1}).catch(() => null))?.import;
      if (running && progress) fill(report, notice(`${progress.saving ? "Saving" : "Checked"} ${count(progress.rows)} rows…`));
      if (running) setTimeout(watch, 500);
    };
    fill(report);
    setTimeout(watch, 500);
    try {
      const {added, changed, unchanged, removed} = await api.post(`${path}/import`, file, query);
      box.close();
      toast(`${count(added)} added, ${count(changed)} changed, ${count(unchanged)} unchanged, ${count(removed)} removed`);
      page.update();
    } catch (error) {
      if (!error.status) throw error;
      fill(report, notice("Nothing was imported.", "bad"), h("ul", error.message.split("\n").map(fault => h("li", sentence(fault)))));
    } finally {
      running = false;
    }
  }
}
