import * as api from "../lib/api.js";
import {h} from "../lib/dom.js";
import {form, formDialog} from "../lib/form.js";
import {count, plural} from "../lib/format.js";
import {action, badge, card, heading} from "../lib/parts.js";
import {styled, subscriberCards} from "../lib/subscriber.js";
import {table} from "../lib/table.js";

const nameField = {name: "name", label: "Name for SIP", autocapitalize: "none", hint: "Optional. With alice, sip:alice@ this gateway reaches them too."};
const passwordField = {name: "password", label: "Password", type: "password", autocomplete: "new-password", minlength: 10};

const columns = [
  {title: "Number", cell: s => s.number},
  {title: "Name", cell: s => s.name},
  {title: "Phones", cell: s => s.phones.length ? badge(`${s.phones.length} registered`, "good") : badge(s.has_password ? "None registered" : "No password")},
  {title: "Devices", cell: s => count(s.rules.devices?.length ?? 0), kind: "number"},
  {title: "Groups", cell: s => count(s.rules.groups?.length ?? 0), kind: "number"},
];

export default async function (page) {
  await styled;
  const path = api.path`/services/${page.service.name}`;
  return page.parts.length ? one(page, path) : list(page, path);
}

function list(page, path) {
  const link = ({number}) => `#${path}` + api.path`/${number}`, own = api.path`/me/${page.service.name}`;
  const add = () => formDialog("Add a subscriber", [
    {name: "number", label: "Number", type: "tel", required: true}, nameField,
    {...passwordField, hint: "For their phones and their page. Without one they have neither."},
  ], "Add", async ({number, ...account}) => {
    const at = path + api.path`/subscribers/${number}`;
    if (await api.get(at).catch(() => null)) throw new Error(`${number} is a subscriber already.`);
    location.hash = link(await api.put(at, account));
  });
  page.show(
    heading(page.service.name, ["Subscribers sign in at ", h("a", {href: own}, location.origin + own)], page.mayChange && action("Add a subscriber", add, {kind: "primary"})),
    form([{name: "search", label: "Number or name", type: "search", value: page.query.search}], "Search",
      ({search}) => location.hash = page.href({search, next: ""}), {inline: true}),
    page.live(async () => {
      const {subscribers, total, next} = await api.get(`${path}/subscribers`, {search: page.query.search, next: page.query.next, limit: 50});
      return card(plural(total, "subscriber"), table(columns, subscribers, {link, none: page.query.search ? "Nobody matches" : "No subscribers yet"}),
        page.query.next && h("a.button", {href: page.href({next: ""})}, "First"), next && h("a.button", {href: page.href({next})}, "Next"));
    }, 5));
}

async function one(page, path) {
  const at = path + api.path`/subscribers/${page.parts[0]}`, subscriber = await api.get(at), {number, name} = subscriber;
  const edit = () => formDialog("Name and password", [
    {...nameField, value: name}, {...passwordField, hint: "A new name needs one. It ends their sessions and registrations."},
  ], "Save", account => api.put(at, account).then(() => one(page, path)));
  const remove = () => api.del(at).then(() => location.hash = `#${path}`);
  page.show(h("div.stack.subscriber",
    heading(number, [name && `${name}, in `, h("a", {href: `#${path}`}, page.service.name)], page.mayChange && [
      action("Name and password", edit), action("Delete", remove, {kind: "danger", confirm: `Delete ${number}, with all their rules?`}),
    ]),
    await subscriberCards(at, subscriber, page.mayChange)));
}
