import * as api from "../lib/api.js";
import {h} from "../lib/dom.js";
import {dateTime} from "../lib/format.js";
import {badge, card, facts, heading, notice} from "../lib/parts.js";

export default function (page) {
  const service = api.path`/services/${page.service.name}`;
  page.show(
    heading(page.service.name, "A web service that steers calls", h("a.button", {href: api.url(`${service}/gin?wsdl`)}, "WSDL")),
    page.live(async () => {
      const status = await api.get(`${service}/web`);
      return [
        status.failure && notice(status.failure, "bad"),
        card(null, facts([
          ["State", status.failure ? badge("failing", "bad") : status.last_asked ? badge("answering", "good") : badge("not asked yet")],
          ["Host", status.host], ["Requests", status.requests], ["Failures", status.failures], ["In flight", status.in_flight],
          ["Last asked", status.last_asked && dateTime(status.last_asked)],
        ])),
      ];
    }));
}
