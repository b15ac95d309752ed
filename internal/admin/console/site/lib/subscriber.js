// A subscriber's rules and features, as the subscriber's own page and the operator's both show them.

import * as api from "./api.js";
import {fill, h, stylesheet} from "./dom.js";
import {form, formDialog} from "./form.js";
import {dateTime, plural} from "./format.js";
import {action, card, empty, notice} from "./parts.js";
import {table} from "./table.js";
import {toast} from "./toast.js";

const registered = "registered";

export const styled = stylesheet("/services/subscribers.css");

// subscriberCards draws the subscriber who is at a path of the API. Each change is saved as it is made.
export async function subscriberCards(base, subscriber, mayChange) {
  const {sections} = mayChange ? await api.get(`${base}/sections`) : {sections: []};
  return [new Rules(base, subscriber, mayChange).element, phones(subscriber), sections.map(section => sectionCard(base, section))];
}

const phones = subscriber => card("Registered phones", table([
  {title: "Phone", cell: phone => phone.user_agent || "Unnamed"},
  {title: "Contact", cell: phone => phone.contact, kind: "mono"},
  {title: "q-value", cell: phone => String(phone.q), kind: "number"},
  {title: "Until", cell: phone => dateTime(phone.expires)},
], subscriber.phones, {none: "No phone is registered", hint: `A softphone registers as ${subscriber.name ?? subscriber.number}, with the password.`}));

// A device's name is the subscriber's own text, and so may be "constructor": ranks are maps here.
const readRanks = ranks => ranks && new Map(Object.entries(ranks));
const writeRanks = ranks => ranks && Object.fromEntries(ranks);

class Rules {
  element = h("div.stack.rules");
  #base;
  #mayChange;
  #rules;
  #saving = Promise.resolve();

  constructor(base, subscriber, mayChange) {
    this.#base = base;
    this.#mayChange = mayChange;
    this.#take(subscriber);
  }

  #take({rules: {devices = [], groups = [], everyone_else, ring_seconds}}) {
    this.#rules = {devices, ring_seconds, others: readRanks(everyone_else), groups: groups.map(g => ({...g, ranks: readRanks(g.ranks)}))};
    this.#draw();
  }

  // Changes are saved one after another, each on top of the last.
  #change(edit) {
    return this.#saving = this.#saving.catch(() => {}).then(async () => {
      const rules = structuredClone(this.#rules);
      edit(rules);
      const {others, groups, ...rest} = rules;
      this.#take(await api.put(`${this.#base}/rules`, {...rest, everyone_else: writeRanks(others), groups: groups.map(g => ({...g, ranks: writeRanks(g.ranks)}))}));
    });
  }

  #choice(label, name, options, value, edit) {
    const onchange = ({target}) => this.#change(rules => edit(rules, Number(target.value))).then(() => toast("Saved"), error => {
      toast(error.message, "bad");
      this.#draw();
    });
    return h("label.row", h("span", label), h("select", {"aria-label": name, disabled: !this.#mayChange, onchange},
      options.map(([key, text]) => h("option", {value: String(key), selected: key === value}, text))));
  }

  #button(...rest) {
    return this.#mayChange && action(...rest);
  }

  #draw() {
    const {devices, groups, others} = this.#rules;
    const focused = this.element.contains(document.activeElement) && document.activeElement.ariaLabel;
    fill(this.element,
      card("Devices", devices.length ? [devices.map(device => this.#device(device)), this.#ringTime()]
        : empty("No devices", "Calls ring the registered phones, or else the number's own line."),
      this.#button("Add a device", () => this.#addDevice(), {kind: "primary"})),
      groups.map(group => this.#group(group)),
      devices.length > 0 && card("Everyone else", others ? this.#ranks("everyone else", rules => rules.others)
        : [h("p.muted", "They ring the registered phones, or else the number's own line."), this.#button("Choose devices", () => this.#change(rules => rules.others = allFirst(rules)))],
      this.#button("Add a group", () => this.#editGroup())));
    [...this.element.querySelectorAll("select")].find(select => select.ariaLabel === focused)?.focus();
  }

  #device({name, to}) {
    const remove = () => this.#change(rules => {
      rules.devices = rules.devices.filter(device => device.name !== name);
      [rules.others, ...rules.groups.map(group => group.ranks)].forEach(ranks => ranks?.delete(name));
      if (!rules.devices.length) rules.others = undefined;
    });
    return h("div.row", h("span", h("strong", name), h("span.muted", to === registered ? "The registered phones" : to)),
      this.#button("Remove", remove, {kind: "danger", name: `Remove ${name}`, confirm: `Remove ${name}?`}));
  }

  #ringTime() {
    const now = this.#rules.ring_seconds ?? 0, times = [...new Set([0, 10, 15, 20, 30, 45, 60, now])].sort((a, b) => a - b);
    return this.#choice("Before the next rings", "Ring time", times.map(s => [s, s ? `${s} seconds` : "The usual time"]), now, (rules, s) => rules.ring_seconds = s);
  }

  #addDevice() {
    formDialog("Add a device", [
      {name: "name", label: "Name", required: true, placeholder: "Mobile"},
      {name: "to", label: "Number or SIP address", autocapitalize: "none", hint: "Leave it empty for the registered phones."},
    ], "Add", ({name, to}) => this.#change(rules => {
      rules.devices.push({name, to: to || registered});
      (rules.others ??= new Map()).set(name, 1);
    }));
  }

  #ranks(whom, ranksIn) {
    const {devices} = this.#rules, ranks = ranksIn(this.#rules);
    const turns = Array.from({length: Math.max(devices.length, ...ranks.values())}, (_, i) => [i + 1, `Rings ${["1st", "2nd", "3rd"][i] ?? `${i + 1}th`}`]);
    return [
      devices.map(({name}) => this.#choice(name, `${name}, for ${whom}`, [...turns, [0, "Does not ring"]], ranks.get(name) ?? 0,
        (rules, rank) => rank ? ranksIn(rules).set(name, rank) : ranksIn(rules).delete(name))),
      ranks.size === 0 && notice("Nothing rings, so these calls are declined.", "warn"),
    ];
  }

  #group(group) {
    const {name, contacts} = group, shown = 4;
    const remove = () => this.#change(rules => rules.groups = rules.groups.filter(other => other.name !== name));
    return card(name, [
      h("p.muted", contacts.slice(0, shown).join(", ") || "No contacts", contacts.length > shown && ` and ${plural(contacts.length - shown, "other")}`),
      this.#ranks(name, rules => rules.groups.find(other => other.name === name).ranks),
    ], this.#button("Edit", () => this.#editGroup(group), {name: `Edit ${name}`}),
    this.#button("Remove", remove, {kind: "danger", name: `Remove the group ${name}`, confirm: `Remove the group ${name}?`}));
  }

  #editGroup(group) {
    formDialog(group ? "Edit the group" : "Add a group", [
      {name: "name", label: "Name", required: true, value: group?.name, placeholder: "Family"},
      {name: "contacts", label: "Contacts", type: "textarea", rows: 6, value: group?.contacts.join("\n"), hint: "A number or a SIP address on each line."},
    ], "Save", ({name, contacts}) => this.#change(rules => {
      const edited = {name, contacts: contacts.split("\n").filter(line => line.trim())};
      if (group) Object.assign(rules.groups.find(other => other.name === group.name), edited);
      else rules.groups.push({...edited, ranks: allFirst(rules)});
    }));
  }
}

const allFirst = rules => new Map(rules.devices.map(({name}) => [name, 1]));

function sectionCard(base, {id, title, help, status = [], fields}) {
  const element = card(title, [help && h("p.muted", help), status.map(line => h("p", line)), form(fields.flatMap(controls), "Save", save)]);
  async function save(_, {elements}) {
    const values = [];
    for (const {name, kind} of fields) {
      const control = elements.namedItem(name);
      if (kind === "file" && control.files[0]) values.push([name, await textOf(control.files[0])]);
      // A document keeps its blank lines, so that an error's line is the one that is seen.
      else if (kind !== "file") values.push([name, kind === "document" ? control.value : control.value.trim()]);
    }
    const {sections} = await api.put(base + api.path`/sections/${id}`, {values: Object.fromEntries(values)});
    element.replaceWith(sectionCard(base, sections.find(section => section.id === id)));
    toast("Saved");
  }
  return element;
}

function controls({name, label, kind, value, help: hint, choices}) {
  if (kind === "file") return {name, label, hint, type: "file"};
  if (kind !== "document") return {name, label, hint, value, options: choices?.map(choice => [choice, choice]), autocapitalize: "none"};
  const onchange = async ({target}) => target.files[0] && (target.form.elements.namedItem(name).value = await textOf(target.files[0]));
  return [{name, label, hint, value, type: "textarea", rows: 8, spellcheck: "false"}, {name: `${name}-file`, label: "Or take it from a file", type: "file", onchange}];
}

// textOf also reads the UTF-16 that some editors save, and the encoding that a script declares.
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["'](?!utf)([\w-]+)/i.exec(String.fromCharCode(...bytes.subarray(0, 200)))?.[1];
  return new TextDecoder({0xff: "utf-16le", 0xfe: "utf-16be"}[bytes[0]] ?? declared ?? "utf-8").decode(bytes);
}
