// A poll's results, for anyone, at /poll/SERVICE/POLL.

import * as api from "../lib/api.js";
import {Page} from "../lib/page.js";
import {card, heading} from "../lib/parts.js";
import {shares, state, summary, ways} from "../lib/poll.js";

const [service = "", poll = ""] = location.pathname.split("/").slice(2).map(decodeURIComponent);
const page = new Page(document.querySelector("main"));

page.show(page.live(async () => {
  const results = await api.get(api.path`/services/${service}/polls/${poll}/results`);
  document.title = results.title;
  return [heading(results.title, summary(results), state(results)), card(null, shares(results)), results.state !== "closed" && card("How to vote", ways(results))];
}));
