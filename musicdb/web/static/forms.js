// The selected interval, and the fields that hold for the whole piece, as text boxes.
import { fill, h } from "./common.js";
import { completing, labelNames, startsLike, termsOf } from "./complete.js";
import { isPredicted } from "./lanes.js";
import { clock } from "./widgets.js";

export const labelBox = (info, props) => completing(h("input", { "aria-label": "Label", ...props }), async (before) =>
  ({ from: 0, options: startsLike(labelNames(info), before) }));

/** A field's value and time, in words. */
export function describe({ value, start, end }) {
  if (start == null) return value;
  const time = end > start ? `${clock(start, 2)} – ${clock(end, 2)}` : clock(start, 2);
  return value === "sample" ? time : `${value}, ${time}`;
}

export function forms(draft, info, { redrawLanes, predictionsBeside, judge }) {
  const selection = h("section", { class: "card bar selection", "aria-label": "Selected interval" });
  const whole = h("section", { class: "card", "aria-label": "Whole piece" });
  const readonly = info.read_only;

  /** Typing changes the draft without drawing the boxes again, so that the focus stays. */
  const setter = (field, key, read = (text) => text.trim()) => (event) => {
    const value = read(event.target.value);
    if (value === (field[key] ?? null) || Number.isNaN(value)) return;
    draft.edit(() => Object.assign(field, { [key]: value }, key === "value" && { parts: null }), { quietly: true });
    redrawLanes();
  };
  const box = (field, key, name, props = {}, read = undefined) =>
    h("input", { value: field[key], "aria-label": name, readonly, onchange: setter(field, key, read), ...props });
  const valueBox = (field, props) => completing(box(field, "value", `Value of ${field.label}`, props), async (before) => {
    const [kind, parts] = info.known[field.label] ?? [], term = kind === "text" ? before : before.split(/[,;]/).at(-1).trimStart();
    const label = parts?.length && kind !== "list" ? `${field.label}.${before.split(";").length}` : field.label;
    return { from: before.length - term.length, options: await termsOf(label, term) };
  });
  const commentBox = (field) => box(field, "comment", "Comment", { placeholder: "comment" }, (text) => text.trim() || null);
  const timeBox = (field, key) => h("label", { class: "quiet" }, `${key} `,
    box(field, key, key, { type: "number", min: 0, step: "any", class: "time" }, (text) => (text === "" ? NaN : +text)));
  const verdicts = (fields, suffix = "") => !readonly && [["accept", "Accept"], ["reject", "Reject"]].map(([verdict, name]) =>
    h("button", { onclick: judge(verdict, fields) }, name + suffix));
  const sure = (field) => field.confidence != null && ` (${Math.round(100 * field.confidence)}%)`;

  function drawSelection() {
    const field = draft.selected;
    if (!field) {
      return fill(selection, h("span", { class: "quiet" }, readonly ? "Click an interval to see it." : "Drag in a lane to mark an interval; click one to change it."));
    }
    if (isPredicted(field, draft)) {
      return fill(selection, h("b", {}, field.label),
        h("span", { class: "grow" }, describe(field), sure(field)),
        verdicts([field]), verdicts(predictionsBeside(), " lane"));
    }
    fill(selection, h("b", {}, field.label), valueBox(field, { id: "selected-value", class: "grow", placeholder: "value" }),
      timeBox(field, "start"), timeBox(field, "end"), commentBox(field),
      !readonly && h("button", { onclick: () => draft.remove(field) }, "Delete"));
  }

  function drawWhole() {
    const add = () => {
      draft.edit((fields) => fields.push({ label: "", value: "", start: null, end: null }));
      [...whole.querySelectorAll(".field input:first-child")].at(-1).focus();
    };
    fill(whole, h("h2", {}, "Whole piece"),
      draft.fields.filter((field) => field.start == null).map((field) => h("div", { class: "field" },
        labelBox(info, { value: field.label, placeholder: "label", readonly, onchange: setter(field, "label") }),
        valueBox(field, { placeholder: "value" }), commentBox(field),
        !readonly && h("button", { class: "plain", "aria-label": `Delete ${field.label}`, onclick: () => draft.remove(field) }, "✕"),
        (field.opinion ?? field.annotator) && h("small", { class: "quiet" }, `by ${field.opinion ?? field.annotator}`))),
      draft.predictions.filter((field) => field.start == null).map((field) => h("div", { class: "bar proposal" },
        h("span", { class: "grow" }, `${field.origin.replace("model:", "")} predicts ${field.label} = `, h("b", {}, field.value), sure(field)),
        verdicts([field]))),
      !readonly && h("button", { onclick: add }, "Add a field"));
  }

  return { selection, whole, draw: () => (drawSelection(), drawWhole()) };
}
