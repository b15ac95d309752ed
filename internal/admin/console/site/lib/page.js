// A page is a module whose default export draws it. That of a service of type T is /services/T.js, and each
// such service has an entry in the navigation, at #/services/NAME.
//
//   import * as api from "../lib/api.js";
//   import {action, card, heading} from "../lib/parts.js";
//   import {table} from "../lib/table.js";
//
//   export default function (page) {
//     const poll = api.path`/polls/${page.service.name}`;
//     page.show(
//       heading(page.service.name, "Televoting", page.mayChange && action("Close", () => api.post(`${poll}/close`).then(page.update))),
//       card("Totals", page.live(async () => table([{title: "Choice", cell: c => c.name}], (await api.get(poll)).choices))));
//   }
//
// The function may be async, and what it throws is shown. A page that stands alone may make its own Page.

import {withQuery} from "./api.js";
import {fill, h, refresh} from "./dom.js";
import {loading, problem} from "./parts.js";

export class Page {
  parts = [];        // of the path, after the page's own: ["a", "b"] at #/services/NAME/a/b
  query = {};
  service;           // {name, type}, on a service's page
  mayChange = false; // false for a read-only token, which must see no button that it cannot use

  #root;
  #left = false;
  #tasks = [];

  constructor(root, properties) {
    this.#root = root;
    Object.assign(this, properties);
  }

  show(...children) {
    if (!this.#left) fill(this.#root, children);
  }

  // live returns an element that holds what draw returns, anew every so many seconds, or with 0 only at
  // update. While the gateway is away, what was last drawn stays.
  live(draw, seconds = 2) {
    const element = h("div.live", loading());
    let drawn = false;
    this.every(seconds, async asked => {
      try {
        (asked ? fill : refresh)(element, await draw());
        drawn = true;
      } catch (error) {
        if (error.status === undefined) reportError(error);
        if (error.status !== 0 || !drawn) fill(element, problem(error));
      }
    });
    return element;
  }

  // every runs a task now, and then at intervals while the page is in view. Runs never overlap.
  every(seconds, task) {
    let timer, last = Promise.resolve();
    const run = asked => last = last.then(async () => {
      clearTimeout(timer);
      if (this.#left) return;
      if (asked || !document.hidden) await task(asked);
    }).catch(error => error.status === undefined && reportError(error)).then(() => {
      if (seconds && !this.#left) timer = setTimeout(run, seconds * 1000, false);
    });
    this.#tasks.push(run);
    run(true);
  }

  // update draws all that is live at once, as after a change.
  update = () => Promise.all(this.#tasks.map(run => run(true)));

  // href is this page's address with changes to its query. An empty value takes a key out.
  href(changes) {
    return withQuery(location.hash.split("?")[0] || "#/", {...this.query, ...changes});
  }

  // remember puts changes in the address, with no new drawing and no new step in the history.
  remember(changes) {
    history.replaceState(null, "", this.href(changes));
    Object.assign(this.query, changes);
  }

  leave() {
    this.#left = true;
  }
}
