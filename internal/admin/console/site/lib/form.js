import {fill, h} from "./dom.js";
import {dialog, problem} from "./parts.js";

// form has fields of {name, label, type, value, hint, options} and any other attributes of an input, such as
// required. The type may also be "textarea"; options, as [value, label] pairs, make a choice. submit gets the
// values by name: text, or a number (undefined if blank), a boolean or a File. What it throws is shown.
export function form(fields, label, submit, {inline = false, extra} = {}) {
  const button = h("button.primary", label), failure = h("div.failure");
  const element = h(inline ? "form.form.inline" : "form.form", {onsubmit}, fields.map(field), h("div.actions", button, extra), failure);
  async function onsubmit(event) {
    event.preventDefault();
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    fill(failure);
    try {
      await submit(Object.fromEntries(fields.map(({name}) => [name, valueOf(element.elements.namedItem(name))])), element);
    } catch (error) {
      fill(failure, problem(error));
    }
    button.ariaBusy = null;
  }
  return element;
}

// formDialog shows a form over the page, until it has been submitted with success.
export function formDialog(title, fields, label, submit) {
  const extra = h("button", {type: "button", onclick: () => box.close()}, "Cancel");
  const box = dialog(title, form(fields, label, async values => {
    await submit(values);
    box.close();
  }, {extra}));
}

function field({label, hint, ...control}) {
  return h(control.type === "checkbox" ? "label.field.check" : "label.field", h("span", label), input(control), hint && h("small.muted", hint));
}

function input({type = "text", value, options, ...attributes}) {
  if (options) return h("select", attributes, options.map(([key, text]) => h("option", {value: String(key), selected: String(key) === String(value)}, text)));
  if (type === "textarea") return h("textarea", attributes, value);
  return h("input", {type, ...attributes, [type === "checkbox" ? "checked" : "value"]: value});
}

function valueOf(control) {
  switch (control.type) {
    case "checkbox": return control.checked;
    case "file": return control.files[0];
    case "number": return control.value === "" ? undefined : control.valueAsNumber;
    default: return control.value.trim();
  }
}
