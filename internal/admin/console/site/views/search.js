import * as api from "../lib/api.js";
import {callHref, partyColumns} from "../lib/calls.js";
import {causes, causeText, outcome} from "../lib/causes.js";
import {h} from "../lib/dom.js";
import {form} from "../lib/form.js";
import {between, clock, dateTime, day, duration} from "../lib/format.js";
import {card, heading} from "../lib/parts.js";
import {pager, table} from "../lib/table.js";

const columns = [
  {title: "Started", cell: call => [dateTime(call.started), call.part_of && h("span.label", {title: "A stretch of another call"}, " part")]},
  {title: "Outcome", cell: outcome},
  ...partyColumns,
  {title: "Talked", cell: call => call.answered && duration(between(call.answered, call.ended)), kind: "number"},
];

// The address has times in UTC, so that it means the same to a colleague elsewhere.
const toField = time => time && `${day(time)}T${clock(time).slice(0, 5)}`;
const fromField = text => text && new Date(text).toISOString();

export default function (page) {
  const {number, since, until, cause, answered, next} = page.query;
  const filter = {number, since, until, cause, answered}, filtered = Object.values(filter).some(Boolean);
  const exportAs = (format, label) => h("a.button", {href: api.url("/records/export", {...filter, format}), download: true}, label);
  page.show(
    heading("Call search", "Calls that have ended, the latest first", exportAs("csv", "Export CSV"), exportAs("jsonl", "Export JSON Lines")),
    card(null, form(fieldsOf(filter), "Search", values => search(page, values), {inline: true, extra: filtered && h("a.button.quiet", {href: "#/calls"}, "Clear")})),
    page.live(async () => {
      const found = await api.get("/records", {...filter, next, limit: 50});
      return [card(null, table(columns, found.records, {link: callHref, ...nothing(filtered, found.next)})), pager(page, found.next)];
    }, 0));
}

function fieldsOf({number, since, until, cause, answered}) {
  const values = [...new Set([...Object.keys(causes), cause || "1"])];
  return [
    {name: "number", label: "Number", type: "search", value: number, maxlength: 64, placeholder: "Or its start"},
    {name: "since", label: "From", type: "datetime-local", value: toField(since)},
    {name: "until", label: "Until", type: "datetime-local", value: toField(until)},
    {name: "cause", label: "Cause", value: cause, options: [["", "Any"], ...values.map(value => [value, causeText(value)])]},
    {name: "answered", label: "Answered", value: answered, options: [["", "Either"], ["true", "Yes"], ["false", "No"]]},
  ];
}

function search(page, values) {
  const href = api.withQuery("#/calls", {...values, since: fromField(values.since), until: fromField(values.until)});
  if (href === location.hash) return page.update();
  location.hash = href;
}

function nothing(filtered, more) {
  if (more) return {none: "None so far", hint: "The search stopped part of the way back. Choose Older to go on."};
  if (filtered) return {none: "No call matches", hint: "Try fewer digits, or a longer time. Calls in progress are under Live calls."};
  return {none: "No calls have ended yet"};
}
