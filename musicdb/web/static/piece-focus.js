// @ts-check
// Text boxes that are drawn anew keep the focus and the caret, so that no letter becomes a shortcut.
/** @import { Field } from "./piece-types.js" */

/** @type {WeakMap<Element, { field: Field, key: keyof Field }>} */
const bound = new WeakMap();

/**
 * Notes that a box shows this part of a field.
 * @param {HTMLInputElement} input
 * @param {Field} field
 * @param {keyof Field} key
 */
export function bind(input, field, key) {
  bound.set(input, { field, key });
  return input;
}

/**
 * @param {HTMLElement} form
 * @param {() => void} draw Replaces the boxes of the form.
 * @param {(field: Field) => Field | null} successor The field that now stands for an earlier one.
 */
export function keepingFocus(form, draw, successor) {
  const old = document.activeElement;
  const was = old instanceof HTMLInputElement && form.contains(old) && bound.get(old);
  if (!was) return draw();
  const { value, selectionStart, selectionEnd } = old;
  draw();
  const field = successor(was.field);
  const input = [...form.querySelectorAll("input")].find((box) => bound.get(box)?.field === field && bound.get(box)?.key === was.key);
  if (!input) return;
  input.focus({ preventScroll: true });
  const isSame = input.value === value.trim();
  input.value = isSame ? value : input.value; // a space that was just typed is not in the field yet
  if (selectionStart != null && isSame) input.setSelectionRange(selectionStart, selectionEnd);
}
