import * as api from "../lib/api.js";
import {callHref, liveColumns, release} from "../lib/calls.js";
import {plural} from "../lib/format.js";
import {card, heading} from "../lib/parts.js";
import {pager, table} from "../lib/table.js";

export default function (page) {
  const columns = [...liveColumns, page.mayChange && {cell: call => release(page, call), kind: "actions"}];
  page.show(page.live(async () => {
    const {calls, total, next} = await api.get("/calls", {next: page.query.next, limit: 50});
    return [
      heading("Live calls", `${plural(total, "call")} in progress, the latest first`),
      card(null, table(columns, calls, {link: callHref, none: "No calls just now", hint: "They appear here as they begin."})),
      pager(page, next),
    ];
  }));
}
