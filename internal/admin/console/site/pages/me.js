// A subscriber's own page, at /me/SERVICE.

import * as api from "../lib/api.js";
import {fill} from "../lib/dom.js";
import {form} from "../lib/form.js";
import {action, card, empty, heading, notice, problem} from "../lib/parts.js";
import {styled, subscriberCards} from "../lib/subscriber.js";

const main = document.querySelector("main"), service = location.pathname.split("/")[2], me = `/services/${service}/me`;

// The cookie is hidden from scripts, so this says whether it is worth asking for the session.
const signedIn = `tandem-subscriber-${service}`;

function askForPassword(reason) {
  localStorage.removeItem(signedIn);
  document.querySelectorAll("dialog").forEach(box => box.close());
  fill(main, heading("My number", "Choose which of your phones ring, and for whom."), reason && notice(reason), card(null, form([
    {name: "user", label: "Number or name", required: true, autocomplete: "username", autocapitalize: "none"},
    {name: "password", label: "Password", type: "password", required: true, autocomplete: "current-password"},
  ], "Sign in", (_, {elements: {user, password}}) => api.post(`${me}/session`, {user: user.value, password: password.value}).then(enter))));
}

async function enter() {
  localStorage.setItem(signedIn, "yes");
  const subscriber = await api.get(me);
  const signOut = action("Sign out", () => api.del(`${me}/session`).then(() => askForPassword()), {kind: "quiet"});
  fill(main, heading(subscriber.number, subscriber.name, signOut), await subscriberCards(me, subscriber, true));
}

api.events.addEventListener("unauthorized", () => localStorage.getItem(signedIn) && askForPassword("The session has ended. Sign in again."));
await styled;
if (!service) fill(main, empty("This address is not complete", "Ask your operator for the address of your page."));
else if (localStorage.getItem(signedIn)) enter().catch(error => error.status !== 401 && fill(main, problem(error)));
else askForPassword();
