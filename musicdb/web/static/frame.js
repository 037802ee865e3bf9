// @ts-check
// Safeguards that hold for a whole page: against double clicks, and against showing it to the wrong person.
import { h, request } from "./common.js";

const RECHECK = 2000;

/**
 * The second click of a double click does nothing, since it may land on what the first has just drawn.
 * A control that is meant to be clicked again and again has `data-repeats`.
 */
export function ignoreDoubleClicks() {
  addEventListener("click", (event) => {
    const control = event.target instanceof Element && event.target.closest("button, a");
    if (event.detail < 2 || !control || control.hasAttribute("data-repeats")) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }, true);
}

/**
 * Calls `refresh` when the user comes back from another window or tab, where they may have changed something.
 * @param {() => void} refresh
 */
export function onReturn(refresh) {
  addEventListener("focus", refresh);
  addEventListener("pageshow", (event) => event.persisted && refresh());
}

/** After signing out, and while the address serves someone else, the page is hidden and takes no keys. All its unsaved work stays. */
export function hideWhenDisplaced() {
  const notice = h("p", { id: "displaced", class: "card error", role: "alert" });
  const isHidden = () => notice.isConnected;
  const check = () => request("/api/user").then(() => notice.remove(), () => {});
  setInterval(() => isHidden() && check(), RECHECK);
  addEventListener("displaced", () => {
    notice.textContent = "This address no longer serves the annotator or database of this page. Open your own link again, and the page comes back.";
    document.body.prepend(notice);
  });
  addEventListener("keydown", (event) => isHidden() && event.stopImmediatePropagation(), true);
  onReturn(check);
}
