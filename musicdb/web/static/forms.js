// The selected interval, and the fields that hold for the whole piece, as text boxes.
import { fill, h } from "./common.js";
import { completing, labelNames, startsLike, termsOf } from "./complete.js";
import { isPredicted } from "./lanes.js";
import { bind, keepingFocus } from "./piece-focus.js";
import { isAnothers } from "./piece-owners.js";
import { clock } from "./widgets.js";

export const labelBox = (info, props) => completing(h("input", { "aria-label": "Label", ...props }), async (before) =>
  ({ from: 0, options: startsLike(labelNames(info), before) }));

/** A field's value and time, in words. */
export function describe({ value, start, end }) {
  if (start == null) return value;
  const time = end > start ? `${clock(start, 2)} – ${clock(end, 2)}` : clock(start, 2);
  return value === "sample" ? time : `${value}, ${time}`;
}

export function forms(draft, info, { redrawLanes, predictionsBeside, judge, copyLane }) {
  const selection = h("section", { class: "card bar selection", "aria-label": "Selected interval" });
  const whole = h("section", { class: "card", "aria-label": "Whole piece" });
  const readonly = info.read_only;

  const { signer } = draft.piece, isLocked = (field) => readonly || isAnothers(field, signer);

  /** Each letter changes the draft, without drawing the boxes again. One visit to a box is one step of Undo. */
  function typedInto(field, key, read = (text) => text.trim()) {
    let visit = null;
    const set = ({ target }) => {
      const value = read(target.value);
      if (!target.isConnected || value === (field[key] ?? null) || Number.isNaN(value)) return;
      visit ??= { movesPoint: key === "start" && field.start === field.end };
      draft.edit(() => Object.assign(field, { [key]: value }, key === "value" && { parts: null }, visit.movesPoint && { end: value }), { typing: visit });
      if (visit.movesPoint) selection.querySelector("[aria-label=end]").value = value;
      if (field.start != null) redrawLanes();
    };
    return { oninput: set, onchange: set, onblur: () => (visit = null) };
  }
  const box = (field, key, name, props = {}, read = undefined) =>
    bind(h("input", { value: field[key], "aria-label": name, readonly: isLocked(field), ...typedInto(field, key, read), ...props }), field, key);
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
    fill(selection, h("b", {}, field.label), valueBox(field, { id: "selected-value", class: "grow", placeholder: field.value ? "value" : "type its name or value" }),
      !field.value && !isLocked(field) && h("button", { class: "nameless", onclick: () => draft.edit(() => (field.value ||= "sample")) }, "It only marks the time"),
      timeBox(field, "start"), timeBox(field, "end"), commentBox(field),
      !readonly && (isLocked(field)
        ? h("button", { onclick: copyLane }, "Copy this lane as mine")
        : h("button", { onclick: () => draft.remove(field) }, "Delete")));
  }

  function drawWhole() {
    const add = () => {
      draft.edit((fields) => fields.push({ label: "", value: "", start: null, end: null }));
      [...whole.querySelectorAll(".field input:first-child")].at(-1).focus();
    };
    fill(whole, h("h2", {}, "Whole piece"),
      draft.fields.filter((field) => field.start == null).map((field) => h("div", { class: "field" },
        bind(labelBox(info, { value: field.label, placeholder: "label", readonly: isLocked(field), ...typedInto(field, "label") }), field, "label"),
        valueBox(field, { placeholder: "value", readonly }), commentBox(field),
        !isLocked(field) && h("button", { class: "plain", "aria-label": `Delete ${field.label}`, onclick: () => draft.remove(field) }, "✕"),
        (field.opinion ?? field.annotator) && h("small", { class: "quiet" }, `by ${field.opinion ?? field.annotator}`,
          !readonly && isLocked(field) && "; a value that you type here is saved beside it, as yours"))),
      draft.predictions.filter((field) => field.start == null).map((field) => h("div", { class: "bar proposal" },
        h("span", { class: "grow" }, `${field.origin.replace("model:", "")} predicts ${field.label} = `, h("b", {}, field.value), sure(field)),
        verdicts([field]))),
      !readonly && h("button", { onclick: add }, "Add a field"));
  }

  const successor = (field) => draft.successor(field);
  return { selection, whole, draw: () => (keepingFocus(selection, drawSelection, successor), keepingFocus(whole, drawWhole, successor)) };
}
