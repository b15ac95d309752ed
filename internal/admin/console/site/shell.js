// Signs in, keeps the navigation and the gateway's state in view, and opens the page that the address names.

import * as api from "./lib/api.js";
import {fill, h, refresh} from "./lib/dom.js";
import {form} from "./lib/form.js";
import {clock, count, plural} from "./lib/format.js";
import {Page} from "./lib/page.js";
import {action, badge, empty, heading, loading, notice, problem} from "./lib/parts.js";

const views = [
  {path: "", title: "Overview", module: "overview"},
  {path: "circuits", title: "Circuits", module: "circuits"},
  {path: "live", title: "Live calls", module: "live"},
  {path: "calls", title: "Call search", module: "search"},
  {path: "audit", title: "Audit log", module: "audit"},
];

// The cookie is hidden from scripts, so this says whether it is worth asking for the session.
const signedIn = "tandem-signed-in";

const app = document.body.appendChild(h("div.app"));
const nav = h("nav", {"aria-label": "Main"}), state = h("div.state"), banner = h("div.banner"), main = h("main", {tabindex: -1});
const brand = () => h("a.brand", {href: "#/"}, h("img", {src: "/icon.svg", alt: ""}), "Tandem");

let token, status, alarms, heard, frame, page;

async function start() {
  if (!localStorage.getItem(signedIn)) return askForToken();
  try {
    await enter(await api.get("/session"));
  } catch (error) {
    if (error.status === 401) return askForToken();
    fill(app, h("div.gate", brand(), problem(error), h("p.muted", "Trying again…")));
    setTimeout(start, 2000);
  }
}

function askForToken(reason) {
  token = null;
  frame?.leave();
  leavePage();
  localStorage.removeItem(signedIn);
  document.title = "Sign in · Tandem";
  const field = {
    name: "token", label: "Token", type: "password", required: true, autocomplete: "current-password",
    hint: "The first one is in the file admin.token, in the gateway's data_dir.",
  };
  fill(app, h("main.gate", brand(), reason && notice(reason), form([field], "Sign in", async values => enter(await api.post("/session", values)))));
  app.querySelector("input").focus();
}

async function enter(session) {
  await hear();
  token = session;
  localStorage.setItem(signedIn, "yes");
  const signOut = action("Sign out", () => api.del("/session").then(() => askForToken()), {kind: "quiet"});
  const who = h("div.who", h("span", token.name, token.read_only && h("small.muted", " read-only")), signOut);
  fill(app, h("div.shell", h("aside.side", brand(), state, nav, who), h("div.content", banner, main)));
  frame = new Page(app);
  frame.every(2, watch);
  open();
}

async function hear() {
  [status, {alarms}] = await Promise.all([api.get("/status"), api.get("/alarms")]);
  heard = Date.now();
}

async function watch() {
  const wasAway = app.classList.contains("away"), away = await hear().then(() => false, () => true);
  app.classList.toggle("away", away);
  if (away !== wasAway) fill(banner, away && notice(`The gateway does not answer. This is how things stood at ${clock(heard)}. Trying again…`, "bad"));
  if (wasAway && !away) page?.update();
  refresh(state, h("span.muted", status.node), away ? badge("No answer", "bad") : condition());
  drawNavigation();
}

function condition() {
  if (status.draining) return badge("Draining", "warn");
  if (!status.ready) return badge("Not ready", "bad");
  return alarms.length ? badge(plural(alarms.length, "alarm"), "warn") : badge("In service", "good");
}

function drawNavigation() {
  const {parts: [first = "", second]} = address();
  const entry = (href, current, title, note) => h("a", {href, "aria-current": current && "page"}, h("span", title), note && h("small", note));
  refresh(nav,
    views.map(({path, title}) => entry(`#/${path}`, path === first, title, path === "live" && count(status.calls))),
    status.services.length > 0 && h("span.label", "Services"),
    status.services.map(({name, type}) => entry(api.path`#/services/${name}`, first === "services" && second === name, name, type !== name && type)));
}

function address() {
  const [, path, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  const decode = part => new URLSearchParams(`p=${part.replace(/[+&]/g, encodeURIComponent)}`).get("p"); // never throws
  return {parts: path.split("/").filter(Boolean).map(decode), query: Object.fromEntries(new URLSearchParams(query))};
}

function destination([first = "", ...parts]) {
  if (first === "calls" && parts.length) return {title: "Call", file: "./views/call.js", parts};
  const service = first === "services" && status.services.find(({name}) => name === parts[0]);
  if (service) return {title: service.name, file: api.path`./services/${service.type}.js`, parts: parts.slice(1), service};
  const view = views.find(({path}) => path === first);
  return view ? {title: view.title, file: `./views/${view.module}.js`, parts} : {title: "No such page"};
}

function leavePage() {
  page?.leave();
  document.querySelectorAll("dialog").forEach(box => box.close());
}

async function open() {
  if (!token) return;
  leavePage();
  const {parts: path, query} = address(), {title, file, parts, service} = destination(path);
  const opened = page = new Page(main, {parts, query, service, mayChange: !token.read_only});
  document.title = `${title} · ${status.node} · Tandem`;
  drawNavigation();
  if (!file) return opened.show(empty(title, h("a", {href: "#/"}, "Go to the overview")));
  opened.show(loading());
  main.focus({preventScroll: true});
  const module = await import(file).catch(reportError);
  if (!module) return opened.show(heading(title), empty("This page could not be loaded", action("Try again", () => location.reload())));
  try {
    await module.default(opened);
  } catch (error) {
    if (error.status === undefined) reportError(error);
    opened.show(heading(title, null, action("Try again", open)), problem(error));
  }
}

api.events.addEventListener("unauthorized", () => token && askForToken("The session has ended. Sign in again to go on where you were."));
addEventListener("hashchange", open);
start();
