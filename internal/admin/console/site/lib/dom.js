// Builds elements. A string only ever becomes text, so nothing that a caller sends can become markup.

// h("a.button.primary", {href, onclick}, "text", [more]) makes an element. The attributes may be left
// out. An attribute or a child that is null, undefined or false is skipped.
export const h = (name, ...rest) => build("http://www.w3.org/1999/xhtml", name, rest);
export const svg = (name, ...rest) => build("http://www.w3.org/2000/svg", name, rest);

const present = value => value !== null && value !== undefined && value !== false;
const nodes = children => children.flat(Infinity).filter(present);

function build(namespace, name, rest) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElementNS(namespace, tag);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [key, value] of Object.entries(attributes).filter(([, value]) => present(value))) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    // The policy refuses the attribute, so a style is an object: {width: "40%"}.
    else if (key === "style") Object.entries(value).forEach(pair => element.style.setProperty(...pair));
    else element.setAttribute(key, value === true ? "" : value);
  }
  element.classList.add(...classes.filter(Boolean));
  element.append(...nodes(rest));
  return element;
}

// fill replaces an element's children. The focus moves to the new link or button that is like the old.
export function fill(parent, ...children) {
  const likeness = element => element.getAttribute("aria-label") ?? element.getAttribute("href") ?? element.textContent;
  const focused = parent.contains(document.activeElement) ? likeness(document.activeElement) : null;
  parent.replaceChildren(...nodes(children));
  if (focused) [...parent.querySelectorAll("a, button")].find(e => likeness(e) === focused)?.focus({preventScroll: true});
  return parent;
}

const turnsSkipped = new WeakMap(), mostSkipped = 5;

// refresh is fill for what is drawn again and again. It leaves alone what is being clicked or selected, but
// only for a few turns: a forgotten selection must not hide a link's failure.
export function refresh(parent, ...children) {
  const selection = getSelection(), skipped = turnsSkipped.get(parent) ?? 0;
  const inUse = parent.matches(":active") || !selection.isCollapsed && parent.contains(selection.anchorNode);
  const skip = inUse && skipped < mostSkipped;
  turnsSkipped.set(parent, skip ? skipped + 1 : 0);
  return skip ? parent : fill(parent, children);
}

// stylesheet loads a page's own styles, such as "/services/voting.css".
export const stylesheet = href => new Promise(done => {
  document.head.append(h("link", {rel: "stylesheet", href, onload: done, onerror: done}));
});
