// The pieces that pages are made of. A tone is "good", "warn", "bad", "info" or "plain".

import {h} from "./dom.js";
import {sentence} from "./format.js";
import {toast} from "./toast.js";

export const heading = (title, note, ...actions) =>
  h("header.heading", h("div", h("h1", title), note && h("p.muted", note)), h("div.actions", actions));

export const card = (title, body, ...actions) =>
  h("section.card", title && h("header", h("h2", title), h("div.actions", actions)), body);

// A badge has a shape for its tone, as well as a colour.
export const badge = (text, tone = "plain") => h(`span.badge.${tone}`, text);
export const notice = (text, tone = "info") => h(`p.notice.${tone}`, {role: tone === "bad" && "alert"}, text);
export const empty = (title, hint) => h("div.empty", h("strong", title), hint && h("p", hint));
export const loading = () => h("div.empty.loading", {role: "status"}, "Loading…");
export const problem = error => notice(sentence(error.message), "bad");

// A stat is one large figure. Put several in a div.stats.
export const stat = (label, value, note) => h("div.stat", h("span.label", label), h("strong", value), note && h("span.muted", note));

// facts lists [name, value] pairs, but for those with no value.
export const facts = pairs =>
  h("dl.facts", pairs.filter(([, value]) => value || value === 0).map(([name, value]) => h("div", h("dt", name), h("dd", value))));

// action is a button that runs a function, waits for it, and shows its failure. The options are kind
// ("primary", "danger" or "quiet"), confirm (a question to ask first), done (a toast for success), and name
// (for a screen reader, where many buttons have one label).
export function action(label, run, {kind = "", confirm, done, name} = {}) {
  const button = h(`button.${kind}`, {type: "button", "aria-label": name, onclick}, label);
  async function onclick() {
    if (button.ariaBusy || confirm && !await ask(confirm, label, kind)) return;
    button.ariaBusy = "true";
    try {
      await run();
      if (done) toast(done);
    } catch (error) {
      toast(error.message, "bad");
    }
    button.ariaBusy = null;
  }
  return button;
}

// dialog shows something over the page, until Escape or its close().
export function dialog(title, ...body) {
  const box = h("dialog", {"aria-label": title, onclose: () => box.remove()}, h("h2", title), body);
  document.body.appendChild(box).showModal();
  return box;
}

function ask(question, label, kind) {
  return new Promise(answer => {
    const box = dialog(label, h("p", question), h("form.actions", {method: "dialog"},
      h("button", "Cancel"), h(`button.${kind === "danger" ? kind : "primary"}`, {value: "yes"}, label)));
    box.addEventListener("close", () => answer(box.returnValue === "yes"));
  });
}
