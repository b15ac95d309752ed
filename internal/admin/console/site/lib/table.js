import {h} from "./dom.js";
import {empty} from "./parts.js";

// table shows rows under columns of {title, cell: row => content, kind}, where kind is "number", "mono" or
// "actions". A column that is false is left out. With link: row => href, a click on a row follows it. With
// no rows it shows none, and hint. On a phone each row becomes a block.
export function table(columns, rows, {link, none = "Nothing yet", hint} = {}) {
  if (!rows.length) return empty(none, hint);
  const shown = columns.filter(Boolean);
  const cell = (row, {title, cell, kind = ""}, i) =>
    h(`td.${kind}`, {"data-title": title}, link && i === 0 ? h("a", {href: link(row)}, cell(row)) : cell(row));
  return h("div.table", h("table",
    h("thead", h("tr", shown.map(({title, kind = ""}) => h(`th.${kind}`, {scope: "col"}, title)))),
    h("tbody", rows.map(row => h(link ? "tr.linked" : "tr", {onclick: link && follow}, shown.map((c, i) => cell(row, c, i)))))));
}

function follow(event) {
  if (!event.target.closest("a, button, input, audio") && getSelection().isCollapsed) event.currentTarget.querySelector("a").click();
}

// pager links the first and the following page of a list whose operation has "next".
export function pager(page, next, onward = "Older") {
  if (!next && !page.query.next) return null;
  return h("nav.pager", {"aria-label": "Pages"},
    page.query.next && h("a.button", {href: page.href({next: ""})}, "Latest"),
    next ? h("a.button", {href: page.href({next}), rel: "next"}, onward) : null);
}
