// @ts-check
// The edits that Browse has made in this tab. The latest can be undone until it is dismissed, whatever else happens.
import { fill, h, request } from "./common.js";
import { kept } from "./widgets.js";

/** @typedef {{ change: number, time: string, text: string }} RowEdit */

const KEY = "row edits", MOST = 50;

/** @param {() => void} changed Is called after an attempt to undo. */
export function undoBar(changed) {
  /** @type {RowEdit[]} */
  let edits = kept.get(KEY) ?? [];
  const element = h("div", { class: "stack undo", role: "status" });

  /**
   * @param {RowEdit[]} now
   * @param {HTMLElement | null} note
   */
  function show(now, note = null) {
    kept.set(KEY, (edits = now.slice(-MOST)));
    const last = edits.at(-1);
    const close = h("button", { onclick: () => show(edits.slice(0, -1)) }, "Close");
    const button = h("button", { onclick: () => last && undo(last, [button, close]) }, "Undo");
    fill(element, note, last && h("div", { class: "bar" }, h("span", { class: "grow" }, last.text), button, close));
  }

  /**
   * @param {RowEdit} edit
   * @param {HTMLButtonElement[]} buttons
   */
  async function undo(edit, buttons) {
    for (const button of buttons) button.disabled = true;
    try {
      await request("/api/rows/undo", { change: edit.change, time: edit.time });
      show(edits.filter((other) => other !== edit), h("p", {}, "Undone."));
    } catch (error) {
      show(edits, h("p", { class: "error" }, /** @type {Error} */ (error).message));
    }
    changed();
  }

  show(edits);
  return {
    element,
    /** @param {RowEdit} edit */
    add: (edit) => show([...edits, edit]),
    /** Takes "Undone." away, once the user has gone on. */
    tidy: () => element.querySelector(":disabled") || show(edits),
  };
}
