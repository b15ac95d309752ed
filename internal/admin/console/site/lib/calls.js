// What the pages that show calls have in common.

import * as api from "./api.js";
import {h} from "./dom.js";
import {between, clock, duration} from "./format.js";
import {action, badge} from "./parts.js";

export const callHref = ({id}) => api.path`#/calls/${id}`;
export const callerOf = call => `${call.caller || "unknown"}${call.withheld ? " (withheld)" : ""}`;
export const calledOf = call => [call.dialled, call.called && call.called !== call.dialled && h("span.muted", ` → ${call.called}`)];
export const partyOf = party => party && [party.name || party.kind, party.circuit !== undefined && h("span.muted", ` · ${party.circuit}`)];
export const stateOf = ({state}) => badge(state === "setup" ? "setting up" : state, state === "answered" ? "good" : "info");

export const partyColumns = [
  {title: "Caller", cell: callerOf},
  {title: "Dialled", cell: calledOf},
  {title: "From", cell: call => partyOf(call.from)},
  {title: "To", cell: call => partyOf(call.to)},
];

export const liveColumns = [
  {title: "Started", cell: call => clock(call.started)},
  {title: "State", cell: stateOf},
  ...partyColumns,
  {title: "Length", cell: call => duration(Math.floor(between(call.started))), kind: "number"},
];

export const release = (page, call) => page.mayChange && action("Release", () => api.post(api.path`/calls/${call.id}/release`).then(page.update), {
  kind: "danger", name: `Release call ${call.id}`, done: "The call was released.",
  confirm: `End the call from ${callerOf(call)} to ${call.dialled}? Both parties are cut off.`,
});
