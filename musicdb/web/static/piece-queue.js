// @ts-check
// A piece's place in a result or a review queue, and why a run has put it there.
import { fill, h, request, url } from "./common.js";

/** @typedef {{ q?: string, sort?: string, run?: string, agreement?: string, truth?: string, predicted?: string }} Among */
/**
 * @typedef {object} Neighbours
 * @property {number} place
 * @property {number} page
 * @property {number} count
 * @property {string | null} previous
 * @property {string | null} next
 * @property {{ annotated: string, predicted: string, confidence: number | null } | null} doubt
 * @property {boolean} scored
 * @property {{ label: string, value: string } | null} now
 */

/** @type {(id: string, among: Among) => Promise<Neighbours>} */
export const neighboursOf = (id, among) => request(url("/api/neighbours", { id, ...among }));

/** @type {(around: Neighbours, among: Among) => string} */
const listOf = ({ page }, { q, sort, ...result }) =>
  result.run || result.agreement ? url("/experiments", result) : url("/", { q, sort, page: page > 1 ? page : null });

/**
 * @param {Neighbours} around
 * @param {Among} among
 */
export function placeLink(around, among) {
  const text = `${among.run || among.agreement ? "Review queue: " : ""}${around.place} of ${around.count.toLocaleString("en")}`;
  return around.place > 0 && h("a", { href: listOf(around, among) }, text);
}

/**
 * A run keeps the label that it was given, which may have been corrected since.
 * @param {HTMLElement} banner
 * @param {Neighbours} around
 */
export function drawDoubt(banner, { doubt, scored, now }) {
  banner.hidden = !doubt;
  if (!doubt) return;
  fill(banner, "At the time of the run this was annotated as ", h("b", {}, doubt.annotated),
    scored ? ", but the model predicts " : ", but a model that never saw it hears ", h("b", {}, doubt.predicted),
    doubt.confidence == null ? "." : ` (${Math.round(100 * doubt.confidence)}%).`,
    now && now.value !== doubt.annotated && (now.value ? [` Its ${now.label} now reads `, h("b", {}, now.value), "."] : ` It now has no ${now.label}.`));
}

/**
 * In place of a piece that cannot be loaded: the reason, and the way on.
 * @param {HTMLElement} main
 * @param {Error} error
 * @param {Neighbours} around
 * @param {Among} among
 * @returns {Record<string, () => void>} The page's keys.
 */
export function drawMissing(main, error, around, among) {
  /** @type {(id: string | null, name: string) => HTMLElement | null} */
  const link = (id, name) => (id && around.place > 0 ? h("a", { class: "button", href: url("/piece", { id, ...among }) }, name) : null);
  const previous = link(around.previous, "Previous"), next = link(around.next, "Next");
  fill(main, h("p", { class: "card error", role: "alert" }, error.message),
    h("div", { class: "bar" }, previous, next, h("a", { href: listOf(around, among) }, "Back to the list")));
  return { p: () => previous?.click(), n: () => next?.click() };
}
