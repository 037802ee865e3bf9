// @ts-check
// A queue's place and marks. The server keeps them; what it has not yet confirmed waits in localStorage.
import { request, url } from "./common.js";

/**
 * @typedef {object} Mark What has happened at one place.
 * @property {string[]} [answer]
 * @property {boolean} [adds]
 * @property {boolean} [skipped]
 * @property {{ values: string[], whole: boolean }} [draft] Values that are toggled and not saved.
 *
 * @typedef {{ name: string, ids: string[], at?: number, marks?: Record<number, Mark> }} Stored
 * @typedef {{ at: number, marks: Record<number, Mark> }} Move
 * @typedef {{ user: string }} Info
 */

const PAUSE = 200, RETRY = 2000;

/** @param {Info} info */
const prefixOf = (info) => `musicdb:${info.user}:place:`;

/**
 * @param {string} key
 * @returns {Move | null}
 */
const waiting = (key) => JSON.parse(localStorage.getItem(key) ?? "null");

/**
 * Sends what waits for one queue, and says whether the server has dealt with it.
 * @param {Info} info
 * @param {string} name
 */
async function deliver(info, name) {
  const key = prefixOf(info) + name, sent = waiting(key);
  if (!sent) return true;
  try {
    await request("/api/label/place", { name, ...sent });
  } catch (error) {
    if (/** @type {{ status?: number }} */ (error).status !== 400) return false; // else the queue has been forgotten
  }
  const now = waiting(key);
  if (!now) return true;
  const later = Object.entries(now.marks).filter(([place, mark]) => JSON.stringify(mark) !== JSON.stringify(sent.marks[+place]));
  if (later.length || now.at !== sent.at) localStorage.setItem(key, JSON.stringify({ at: now.at, marks: Object.fromEntries(later) }));
  else localStorage.removeItem(key);
  return true;
}

/**
 * Sends what earlier pages have left.
 * @param {Info} info
 */
export function deliverPlaces(info) {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(prefixOf(info)));
  return Promise.all(keys.map((key) => deliver(info, key.slice(prefixOf(info).length))));
}

/**
 * @param {Info} info
 * @param {Stored} stored A queue, as the server gives it.
 */
export function openQueue(info, stored) {
  const { name, ids } = stored, key = prefixOf(info) + name, left = waiting(key);
  const marks = new Map(Object.entries({ ...stored.marks, ...left?.marks }).map(([place, mark]) => [+place, mark]));
  /** @type {Set<number>} The places whose answers have since been taken back. */
  let undone = new Set();
  /** @type {Map<number, number>} When each place was last answered, by `clock`. */
  const answered = new Map();
  let at = left?.at ?? stored.at ?? 0, clock = 0, isDue = false;

  function sendSoon(pause = PAUSE) {
    if (isDue) return;
    isDue = true;
    setTimeout(async () => {
      const isDelivered = await deliver(info, name);
      isDue = false;
      if (waiting(key)) sendSoon(isDelivered ? PAUSE : RETRY);
    }, pause);
  }

  /** @param {Record<number, Mark>} changed */
  function keep(changed) {
    localStorage.setItem(key, JSON.stringify({ at, marks: { ...waiting(key)?.marks, ...changed } }));
    sendSoon();
  }

  if (left) sendSoon();
  return {
    ids,
    settings: stored,
    get at() {
      return at;
    },
    /** @param {number} place */
    go(place) {
      at = place;
      keep({});
    },
    /**
     * @param {number} place
     * @returns {Mark}
     */
    markOf: (place) => marks.get(place) ?? {},
    /**
     * @param {number} place
     * @param {Mark} mark
     */
    mark(place, mark) {
      if (mark.answer !== marks.get(place)?.answer) {
        undone.delete(place);
        answered.set(place, ++clock);
      }
      marks.set(place, mark);
      keep({ [place]: mark });
    },
    /** The places that are labelled, that are skipped, and that have toggled values. */
    tally() {
      /** @type {Record<"labelled" | "skipped" | "unsaved", number[]>} */
      const found = { labelled: [], skipped: [], unsaved: [] };
      for (const [place, mark] of marks) {
        if (mark.answer && !undone.has(place)) found.labelled.push(place);
        else if (mark.skipped) found.skipped.push(place);
        if (mark.draft) found.unsaved.push(place);
      }
      return found;
    },
    /**
     * Asks the server which answers have been undone.
     * @param {Set<string>} due The ids whose answers have yet to reach it.
     */
    async recount(due) {
      const began = clock;
      await deliver(info, name);
      /** @type {number[]} */
      const found = await request(url("/api/label/undone", { name }));
      undone = new Set(found.filter((place) => !due.has(ids[place]) && (answered.get(place) ?? 0) <= began));
    },
  };
}
