// Says in plain words why a call ended.

import {between, duration, sentence} from "./format.js";
import {badge} from "./parts.js";

// Q.850's causes: a name, and what it means for an operator.
export const causes = {
  1: ["unallocated number", "The number is not in use."],
  2: ["no route to network", "There is no way to the transit network that was asked for."],
  3: ["no route", "No route leads to the number."],
  16: ["normal clearing", ""],
  17: ["busy", "The called party was busy."],
  18: ["no response", "The called party gave no sign of life in time."],
  19: ["no answer", "It rang, and nobody answered."],
  20: ["subscriber absent", "The called party is switched off, or not registered."],
  21: ["rejected", "The call was turned down."],
  22: ["number changed", "The number has been changed."],
  23: ["redirected", "The call was sent to another destination."],
  25: ["routing error", "The call had made too many hops, as it does in a loop."],
  26: ["answered elsewhere", "Another phone took the call."],
  27: ["destination out of order", "The called party's line or equipment could not be reached."],
  28: ["invalid number", "The number was incomplete, or in the wrong format."],
  29: ["facility rejected", "A service that the call asked for was refused."],
  31: ["normal, unspecified", "No particular reason was given."],
  34: ["no circuit", "No circuit or channel was free."],
  38: ["network out of order", "The way on is out of order, and is likely to stay so."],
  41: ["temporary failure", "Something on the way failed, and another try may work."],
  42: ["congestion", "A switch on the way was overloaded."],
  44: ["circuit unavailable", "The circuit that was chosen could not be used."],
  47: ["resource unavailable", "Something that the call needed, such as a media port, was not to be had."],
  55: ["barred in closed user group", "The called party takes no calls within its closed user group."],
  57: ["bearer not authorised", "The caller may not make this kind of call."],
  58: ["bearer unavailable", "This kind of call cannot be carried at present."],
  63: ["service unavailable", "A service that the call needed was not available."],
  65: ["bearer not implemented", "This kind of call, or its codec, is not supported."],
  69: ["facility not implemented", "A service that the call asked for is not supported."],
  79: ["service not implemented", "A service or option that the call needed is not supported."],
  87: ["not in closed user group", "The two parties are not in the same closed user group."],
  88: ["incompatible destination", "The called party cannot take this kind of call."],
  95: ["invalid message", "A message made no sense to its receiver."],
  97: ["unknown message", "A message was of a type that its receiver does not know."],
  99: ["unknown parameter", "A message had a parameter that its receiver does not know."],
  102: ["timer expired", "A reply that was due did not come in time."],
  111: ["protocol error", "One side broke the rules of the protocol."],
  127: ["interworking", "Another network ended the call, and its reason has no equivalent."],
};

export const locations = {
  0: "user", 1: "local private network", 2: "local public network", 3: "transit network",
  4: "remote public network", 5: "remote private network", 7: "international network", 10: "beyond interworking",
};

// These are people's doing, and no fault of the network.
const everyday = [16, 17, 19, 20, 21, 26, 31];

export const causeText = value => `${value} ${causes[value]?.[0] ?? ""}`.trim();

export function toneOf({cause, answered}) {
  if (!cause) return "plain";
  if (!everyday.includes(cause)) return "bad";
  return answered ? "good" : "warn";
}

export const outcome = record => badge(record.cause ? causeText(record.cause) : "left to the switch", toneOf(record));

// story returns a headline and a sentence or two.
export function story(record) {
  const {cause, answered, ringing, started, ended, from, to} = record;
  if (!cause) return ["Left to the switch", "Tandem gave its instruction, and the switch carried on with the call by itself."];
  const who = {caller: `The caller's side (${from.name})`, callee: `The called side (${to?.name})`}[record.released_by] ?? "Tandem";
  const when = answered ? `${duration(between(answered, ended))} after the answer`
    : ringing ? `after ${duration(between(ringing, ended))} of ringing` : `${duration(between(started, ended))} after it began`;
  const [name = `cause ${cause}`, meaning = ""] = causes[cause] ?? [];
  const normal = answered ? "Answered, and ended normally" : record.released_by === "caller" ? "The caller gave up" : "Ended before an answer";
  const headline = cause === 16 ? normal : answered ? `Answered, then ended: ${name}` : sentence(name);
  return [headline, `${meaning} ${who} released the call ${when}, with cause ${cause}.`.trim()];
}
