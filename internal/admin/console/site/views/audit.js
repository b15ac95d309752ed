import * as api from "../lib/api.js";
import {dateTime} from "../lib/format.js";
import {badge, card, heading} from "../lib/parts.js";
import {pager, table} from "../lib/table.js";

const columns = [
  {title: "Time", cell: entry => dateTime(entry.time)},
  {title: "Token", cell: entry => entry.token},
  {title: "Action", cell: entry => entry.action},
  {title: "Subject", cell: entry => entry.subject},
  {title: "Outcome", cell: ({outcome}) => outcome === "ok" ? badge("ok", "good") : [badge("refused", "bad"), " ", outcome]},
];

export default function (page) {
  page.show(heading("Audit log", "Every change that was asked for, and by whom"), page.live(async () => {
    const {entries, next} = await api.get("/audit", {next: page.query.next, limit: 50});
    return [card(null, table(columns, entries ?? [], {none: "No changes"})), pager(page, next)];
  }, 5));
}
