import * as api from "../lib/api.js";
import {h} from "../lib/dom.js";
import {formDialog} from "../lib/form.js";
import {dateTime, plural} from "../lib/format.js";
import {action, card, facts, heading} from "../lib/parts.js";
import {shares, state, summary, ways} from "../lib/poll.js";
import {table} from "../lib/table.js";

const rules = [["never", "Never"], ["interval", "After an interval"], ["always", "Always"]];
const repeats = poll => poll.repeats === "interval" ? `after ${plural(poll.interval_seconds, "second")}` : poll.repeats;

export default page => (page.parts[0] ? showPoll : showList)(page, api.path`/services/${page.service.name}`);

function showList(page, service) {
  const columns = [
    {title: "Poll", cell: poll => poll.title},
    {title: "State", cell: state},
    {title: "Options", cell: poll => poll.options.length, kind: "number"},
    {title: "Opens", cell: poll => poll.opens && dateTime(poll.opens)},
    {title: "Closes", cell: poll => poll.closes && dateTime(poll.closes)},
    {title: "Repeats", cell: repeats},
  ];
  const create = () => edit("New poll", {}, "Create", async poll => {
    await api.post(`${service}/polls`, poll);
    location.hash = `#${service}/${poll.name}`;
  });
  page.show(
    heading(page.service.name, "Televoting", page.mayChange && action("New poll", create, {kind: "primary"})),
    card(null, page.live(async () => table(columns, (await api.get(`${service}/polls`)).polls, {
      link: poll => `#${service}/${poll.name}`, none: "No polls", hint: "Each option of a poll has a number, which needs a route to this service.",
    }))));
}

function showPoll(page, service) {
  const name = page.parts[0], path = service + api.path`/polls/${name}`;
  const changes = (poll, results) => [
    action("Edit", () => edit("Edit the poll", poll, "Save", changed => api.put(path, {...changed, name}).then(page.update))),
    results.state !== "closed" && action("Close", () => api.post(`${path}/close`).then(page.update), {confirm: "Count no more votes?"}),
    action("Delete", () => api.del(path).then(() => location.hash = `#${service}`), {kind: "danger", confirm: "Delete the poll, with all its votes?"}),
  ];
  page.show(page.live(async () => {
    const [poll, results] = await Promise.all([api.get(path), api.get(`${path}/results`)]);
    return [
      heading(poll.title, summary(results), h("a.button", {href: api.path`/poll/${page.service.name}/${name}`}, "Public page"), page.mayChange && changes(poll, results)),
      card("Results", shares(results), state(results)),
      card("Options", ways(results)),
      card("Rules", facts([["Repeats", repeats(poll)], ["Callers", poll.verified_only ? "verified only" : "any"], ["Opens", poll.opens && dateTime(poll.opens)]])),
    ];
  }));
}

function edit(title, poll, label, save) {
  const time = key => ({name: key, type: "datetime-local", step: 1, value: poll[key] && dateTime(poll[key]).replace(" ", "T")});
  const instant = text => text ? new Date(text).toISOString() : undefined;
  formDialog(title, [
    !poll.name && {name: "name", label: "Name", required: true, hint: "For its addresses, such as final"},
    {name: "title", label: "Title", value: poll.title},
    {
      name: "options", label: "Options", type: "textarea", rows: 4, required: true, placeholder: "Red; +441632960001; red",
      hint: "One on each line: label; number; SIP name, if you want to choose it",
      value: poll.options?.map(o => `${o.label}; ${o.number}; ${o.sip}`).join("\n"),
    },
    {...time("opens"), label: "Opens", hint: "At once, if blank"},
    {...time("closes"), label: "Closes", hint: "Never, if blank"},
    {name: "repeats", label: "A caller may vote again", options: rules, value: poll.repeats},
    {name: "interval_seconds", label: "The interval, in seconds", type: "number", min: 1, value: poll.interval_seconds},
    {name: "verified_only", label: "Only callers that a network vouches for", type: "checkbox", value: poll.verified_only},
  ].filter(Boolean), label, values => save({
    ...values, opens: instant(values.opens), closes: instant(values.closes),
    interval_seconds: values.repeats === "interval" ? values.interval_seconds : undefined,
    options: values.options.split("\n").filter(line => line.trim()).map(readOption),
  }));
}

// readOption works from the end of the line, since a label may hold a semicolon.
function readOption(line) {
  const parts = line.replace(/;\s*$/, "").split(";");
  const sip = parts.length > 2 && /^\s*[a-z]/i.test(parts.at(-1)) ? parts.pop().trim() : undefined;
  const number = parts.length > 1 ? parts.pop().trim() : "";
  return {label: parts.join(";").trim(), number, sip};
}
