// Saves that the server has not confirmed. Each is in localStorage before the next piece is shown, and they are sent in order.
import { fill, h, request } from "./common.js";
import { count } from "./widgets.js";

const REFUSALS = [400, 409, 422], LONGEST_PAUSE = 5000, PATIENCE = 30_000;

export const isSameTarget = (a, b) => a.id === b.id && a.label === b.label && a.annotator.toLowerCase() === b.annotator.toLowerCase();

const storedUnder = (prefix) => Object.keys(localStorage).filter((key) => key.startsWith(prefix))
  .map((key) => JSON.parse(localStorage.getItem(key))).filter(Boolean);

/** Tells of each "change"; and of a save that is "saved" or "discarded", in the event's detail. */
export function openOutbox(info) {
  const prefix = `musicdb:${info.database}:save:`, outbox = new EventTarget();
  // What was answered under a server's or a link's name waits for that name, unseen by anyone else.
  const isOwn = (save) => (save.user ? save.user === info.user : !info.annotator || save.annotator.toLowerCase() === info.annotator.toLowerCase());
  const all = () => storedUnder(prefix).filter(isOwn).sort((a, b) => a.number - b.number);
  const put = (save) => localStorage.setItem(prefix + save.token, JSON.stringify(save));
  const drop = (save) => localStorage.removeItem(prefix + save.token);
  const tell = (name, detail) => outbox.dispatchEvent(new CustomEvent(name, { detail }));
  // A refused save holds up only the later ones of its own piece.
  const next = () => all().find((save, at, saves) => !saves.slice(0, at + 1).some((other) => other.refusal && isSameTarget(other, save)));
  let sending = false, failures = 0, timer;

  async function send() {
    if (sending) return;
    sending = true;
    clearTimeout(timer);
    for (let save; (save = next()); tell("change")) {
      const late = new Promise((_, reject) => setTimeout(reject, PATIENCE, new Error("The server takes too long.")));
      try {
        const reply = await Promise.race([request("/api/label/save", save), late]);
        drop(save);
        [outbox.failure, failures] = [null, 0];
        tell("saved", { save, reply });
      } catch (error) {
        if (!REFUSALS.includes(error.status)) {
          outbox.failure = error.message;
          timer = setTimeout(send, Math.min(LONGEST_PAUSE, 250 * 2 ** failures++));
          break;
        }
        outbox.failure = null;
        if (localStorage.getItem(prefix + save.token)) put({ ...save, refusal: error.message });
      }
    }
    sending = false;
    tell("change");
  }

  Object.assign(outbox, {
    all,
    failure: null,
    add(content) {
      const saves = all(), number = Math.max(Date.now(), (saves.at(-1)?.number ?? 0) + 1);
      put({ ...content, database: info.database, user: info.annotator && info.user, number, token: `${number}-${crypto.getRandomValues(new Uint32Array(2)).join("-")}` });
      if (!content.adds) saves.filter((save) => save.refusal && isSameTarget(save, content)).forEach(drop);
      tell("change");
      if (!outbox.failure) send();
    },
    retry() {
      for (const save of all()) if (save.refusal) put({ ...save, refusal: null });
      send();
    },
    discard(save) {
      drop(save);
      tell("discarded", { save });
      send();
    },
  });
  addEventListener("storage", () => tell("change"));
  outbox.retry();
  return outbox;
}

/** A few words on how saving stands, and a box that lists what is not saved if anything has failed. */
export function outboxStatus(outbox) {
  const summary = h("span"), trouble = h("section", { class: "card trouble", role: "alert", hidden: true });
  let drawn;
  const draw = () => {
    const saves = outbox.all(), failed = saves.filter((save) => outbox.failure || save.refusal);
    summary.className = failed.length ? "error" : "quiet";
    summary.textContent = failed.length ? `${failed.length} not saved` : saves.length ? `Saving ${saves.length}…` : "All saved";
    trouble.hidden = !failed.length;
    if (drawn === (drawn = JSON.stringify([failed, outbox.failure]))) return;
    fill(trouble,
      h("div", { class: "bar" },
        h("b", { class: "error grow" }, `${count(failed.length, "answer")} not saved`),
        h("button", { onclick: outbox.retry }, "Try again now")),
      h("p", {}, outbox.failure && `${outbox.failure} `, "This browser keeps your answers", outbox.failure ? " and tries again. You can go on." : "."),
      h("ul", {}, failed.map((save) => h("li", {},
        `${save.id}: ${save.label} `, save.answer ? `= ${save.answer.join(", ")}` : "cleared",
        save.refusal && [" ", h("span", { class: "error" }, save.refusal), " ", h("button", { onclick: () => outbox.discard(save) }, "Discard")]))));
  };
  outbox.addEventListener("change", draw);
  draw();
  return { summary, trouble };
}
