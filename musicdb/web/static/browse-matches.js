// @ts-check
// Where a query holds in each row of Browse, and playing those matches one after another, from page to page.
import { h } from "./common.js";
import { pause, play } from "./player.js";
import { clock, count, toast } from "./widgets.js";

/**
 * @typedef {{ start: number, end: number, matched: string, annotator: string | null }} Match
 * @typedef {{ id: string, audio: boolean, matches: Match[], match_count: number }} Row
 */

const SHOWN = 6;
/** A point is heard with these seconds around it. */
const BEFORE = 0.5, AFTER = 1;
/** Milliseconds of silence between two matches. */
const GAP = 350;
/** How many pages one step may turn in search of a match with audio. */
const MOST_TURNS = 10;

/** @param {(by: number) => Promise<boolean>} turnPage Shows the next or the previous page, if there is one. */
export function matchPlayer(turnPage) {
  /** @type {Row[]} */
  let rows = [];
  /** @type {{ row: Row, match: Match }[]} */
  let audible = [];
  /** @type {Map<Row, { cell: HTMLElement, buttons: HTMLElement[] }>} */
  const drawn = new Map();
  let at = -1, timer = 0, playsAll = false, isTurning = false;
  const all = h("button", { title: "Key: A", "aria-pressed": "false", onclick: toggleAll }, "Play all");
  const tally = h("span", { class: "quiet grow" });
  const element = h("div", { class: "bar match-bar" },
    h("button", { title: "Key: B", "data-repeats": true, onclick: () => step(-1) }, "Back"),
    h("button", { title: "Key: N", "data-repeats": true, onclick: () => step(1) }, "Next match"), all, tally);

  /** @param {boolean} isOn */
  function setAll(isOn) {
    clearTimeout(timer);
    all.setAttribute("aria-pressed", `${(playsAll = isOn)}`);
  }

  function toggleAll() {
    setAll(!playsAll && rows.some((row) => row.match_count));
    if (playsAll) step(1);
    else pause();
  }

  /** @param {number} index */
  function visit(index) {
    clearTimeout(timer);
    const { row, match } = audible[(at = index)], isPoint = match.start === match.end;
    document.querySelector(".match[aria-current]")?.removeAttribute("aria-current");
    const place = row.matches.indexOf(match);
    if (place >= SHOWN) unfold(row);
    const button = drawn.get(row)?.buttons[place];
    button?.setAttribute("aria-current", "true");
    button?.scrollIntoView({ block: "nearest", inline: "nearest" });
    play({
      id: row.id,
      start: isPoint ? Math.max(0, match.start - BEFORE) : match.start,
      end: isPoint ? match.end + AFTER : match.end,
      about: `${describe(match)} (${place + 1} of ${row.match_count})`,
    }, { toggle: false, done: () => playsAll && (timer = setTimeout(step, GAP, 1)) });
  }

  /** @param {number} by */
  async function step(by) {
    if (isTurning || !rows.some((row) => row.match_count)) return;
    if (audible[at + by]) return visit(at + by);
    isTurning = true;
    let turns = 0;
    try {
      for (; turns < MOST_TURNS && (await turnPage(by)); turns++) if (audible.length) return visit(by > 0 ? 0 : audible.length - 1);
    } finally {
      isTurning = false;
    }
    setAll(false);
    toast(turns < MOST_TURNS ? `There is no ${by > 0 ? "further" : "earlier"} match with audio.` : `These ${turns} pages had no match with audio.`);
  }

  /** @param {Match} match */
  function describe({ start, end, matched, annotator }) {
    return [start === end ? clock(start, 1) : `${clock(start)}–${clock(end)}`, matched, annotator && `by ${annotator}`].filter(Boolean).join(" ");
  }

  /**
   * @param {Row} row
   * @param {number} [most]
   */
  function unfold(row, most = Infinity) {
    const own = drawn.get(row);
    if (!own || own.buttons.length === row.matches.length) return;
    own.buttons = row.matches.slice(0, most).map((match) => h("button", {
      class: "match", disabled: !row.audio, title: row.audio ? describe(match) : "It has no audio.",
      onclick: () => visit(audible.findIndex((one) => one.match === match)),
    }, describe(match)));
    const more = (row.match_count - own.buttons.length).toLocaleString("en");
    own.cell.replaceChildren(...own.buttons);
    if (own.buttons.length < row.matches.length) own.cell.append(h("button", { class: "plain", onclick: () => unfold(row) }, `${more} more`));
    else if (own.buttons.length < row.match_count) own.cell.append(h("span", { class: "quiet" }, `${more} more are not listed or played`));
  }

  return {
    element,
    keys: { n: () => step(1), b: () => step(-1), a: toggleAll },
    /**
     * Takes a page's rows, and says whether any has a match.
     * @param {Row[]} shown
     */
    show(shown) {
      if (!isTurning) setAll(false);
      const last = audible[at];
      rows = shown;
      audible = rows.flatMap((row) => (row.audio ? row.matches.map((match) => ({ row, match })) : []));
      at = audible.findIndex(({ row, match }) => row.id === last?.row.id && describe(match) === describe(last.match) && match.start === last.match.start);
      drawn.clear();
      const total = rows.reduce((sum, row) => sum + row.match_count, 0);
      tally.textContent = `${total === 1 ? "1 match" : `${total.toLocaleString("en")} matches`} in ${count(rows.filter((row) => row.match_count).length, "piece")} on this page`;
      return total > 0;
    },
    /** @param {Row} row */
    cell(row) {
      const cell = h("div", { class: "matches" });
      drawn.set(row, { cell, buttons: [] });
      unfold(row, SHOWN);
      return cell;
    },
  };
}
