import {h} from "./dom.js";
import {sentence} from "./format.js";

const most = 4;
const toasts = document.body.appendChild(h("div.toasts", {role: "status"}));

// toast says for a moment how an action went. With the tone "bad" it stays until it is dismissed.
export function toast(text, tone = "good") {
  const note = h(`div.toast.${tone}`, h("span", sentence(text)), h("button.quiet", {"aria-label": "Dismiss", onclick: () => note.remove()}, "×"));
  toasts.append(note);
  if (toasts.children.length > most) toasts.firstChild.remove();
  if (tone !== "bad") setTimeout(() => note.remove(), 5000);
}
