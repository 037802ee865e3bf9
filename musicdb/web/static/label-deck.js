// What is known of the pieces near the current one: their cards, fetched ahead, and the annotator's own answers.
import { request } from "./common.js";
import { isSameTarget } from "./label-outbox.js";

const AHEAD = 40, BEHIND = 5, RETRY = 2000;

/** `changed()` is called when there is news. */
export function openDeck(queue, outbox, changed) {
  const { ids, settings } = queue, { task } = settings, cards = new Map(), answers = new Map(), touched = new Map();
  const isOurs = (save) => isSameTarget(save, { ...task, id: save.id });
  const due = () => new Set(outbox.all().filter(isOurs).map((save) => save.id));
  let clock = 0, fetching = false, stale = null;

  // An answer that `adds` to values which have not arrived yet is itself only partly known.
  function note({ id, answer, adds }) {
    const before = answers.get(id), values = adds ? [...new Set([...(before?.values ?? []), ...answer])] : answer;
    answers.set(id, { values, isKnown: !adds || Boolean(before?.isKnown) });
    touched.set(id, ++clock);
  }

  async function fetchNear() {
    const near = (ahead) => ids.slice(Math.max(0, queue.at - BEHIND), queue.at + ahead).filter((id) => !cards.has(id) || id === stale);
    if (fetching || !near(AHEAD / 2).length) return;
    const wanted = near(AHEAD), began = clock, unsaved = due();
    [fetching, stale] = [true, null];
    try {
      const found = await request("/api/label/cards", { ...task, ids: wanted, others: settings.others, model: settings.suggests ? settings.model : null });
      for (const id of wanted) cards.set(id, { id, isGone: true, others: [] });
      for (const card of found) {
        cards.set(card.id, card);
        if (!unsaved.has(card.id) && !(touched.get(card.id) > began)) answers.set(card.id, { values: card.own, isKnown: true });
      }
      deck.failure = null;
    } catch (error) {
      deck.failure = error.message;
      changed();
      await new Promise((resolve) => setTimeout(resolve, RETRY));
    }
    fetching = false;
    changed();
    fetchNear();
  }

  const deck = {
    failure: null,
    due,
    card: (id) => cards.get(id),
    own: (id) => answers.get(id) ?? { values: null, isKnown: false },
    /** With `again`, that piece is fetched anew: it may have been changed elsewhere. */
    fetch(again = null) {
      stale = again ?? stale;
      fetchNear();
    },
    save(id, answer, adds = false) {
      outbox.add({ ...task, id, answer, adds });
      note({ id, answer, adds });
    },
  };
  outbox.all().filter(isOurs).forEach(note);
  outbox.addEventListener("saved", ({ detail: { save, reply } }) => {
    if (!isOurs(save) || due().has(save.id)) return;
    note({ id: save.id, answer: reply.own });
    if (save.id === ids[queue.at]) changed();
  });
  outbox.addEventListener("discarded", ({ detail: { save } }) => {
    if (!isOurs(save)) return;
    for (const known of [cards, answers]) known.delete(save.id);
    const place = ids.indexOf(save.id);
    if (place >= 0) queue.mark(place, {});
    changed();
    fetchNear();
  });
  return deck;
}
