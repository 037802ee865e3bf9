// Going through a queue. A key is handled at once and in full, so it lands on the piece that is shown.
import { fill, h, url } from "./common.js";
import { completing, termsOf } from "./complete.js";
import { onReturn } from "./frame.js";
import { openDeck } from "./label-deck.js";
import { excerptPlayer } from "./label-player.js";
import { count, toast } from "./widgets.js";

const KEYS = [..."1234567890abcdefghijklmnopqrstuvwxyz"];

/** Ratings such as 0 to 5 are their own keys. */
function keysOf(values) {
  const spare = KEYS.filter((key) => !(/\d/.test(key) && values.includes(key)));
  return values.map((value) => (/^\d$/.test(value) ? value : spare.shift()));
}

export function showSession(body, info, queue, outbox, saving) {
  const { settings, ids } = queue, { task } = settings, keys = keysOf(task.values), player = excerptPlayer();
  const deck = openDeck(queue, outbox, draw), warned = new Set();
  const id = () => ids[queue.at], mark = () => queue.markOf(queue.at), had = () => deck.own(id()).values ?? [];
  const chosen = () => (mark().draft?.whole ? mark().draft.values : [...new Set([...had(), ...(mark().draft?.values ?? [])])]);
  const recount = () => queue.recount(deck.due()).then(draw, () => {});

  function go(at) {
    if (at < 0 || at > ids.length) return;
    const isBack = at < queue.at;
    if (mark().draft) toast(`What you toggled for ${id()} is kept, but not saved.`);
    queue.go(at);
    draw();
    deck.fetch(isBack ? id() : null);
    if (at === ids.length) recount();
  }

  function answer(values, adds = false) {
    deck.save(id(), values, adds);
    queue.mark(queue.at, { answer: values, adds });
    go(queue.at + 1);
  }

  // Values toggled before the piece's own have arrived are added to those, and never replace them unseen.
  const isWhole = () => Boolean(mark().draft?.whole || deck.own(id()).isKnown);
  function choose(value) {
    if (!task.several) return answer([value]);
    const before = chosen(), values = before.includes(value) ? before.filter((other) => other !== value) : [...before, value];
    const isNews = JSON.stringify(values) !== JSON.stringify(had());
    queue.mark(queue.at, { ...mark(), draft: isNews ? { values, whole: isWhole() } : undefined });
    draw();
  }

  /** The suggestion, with the values that have been toggled on and without those toggled off. */
  function suggested() {
    const values = deck.card(id())?.suggestion?.values;
    if (!values || !mark().draft) return values;
    const now = chosen(), on = now.filter((value) => !had().includes(value)), off = had().filter((value) => !now.includes(value));
    return [...new Set([...on, ...values.filter((value) => !off.includes(value))])];
  }

  function take() {
    if (suggested()) answer(suggested());
    else if (settings.suggests) toast("No suggestion is shown for this piece.");
  }

  function clear() {
    deck.save(id(), null);
    queue.mark(queue.at, {});
    go(queue.at);
  }

  function skip() {
    queue.mark(queue.at, { ...mark(), skipped: true });
    go(queue.at + 1);
  }

  const enter = () => (task.several ? answer(chosen(), !isWhole()) : take());
  const previous = () => go(queue.at - 1);
  const button = (key, text, act, props = {}) => h("button", { type: "button", onclick: () => guarded(act), ...props },
    key && h("kbd", { "aria-hidden": "true" }, key), h("span", {}, text));
  // A click gives no button the focus, so that Enter and Space keep their meaning.
  body.parentElement.addEventListener("mousedown", (event) => event.target.closest("button") && event.preventDefault());

  function guarded(act) {
    try {
      act();
    } catch (error) {
      toast(`The browser could not keep that: ${error.message}`, true);
    }
  }

  const other = completing(h("input", { "aria-label": "Another value", placeholder: "Another value ( / )" }),
    async (before) => ({ from: 0, options: await termsOf(task.label, before) }));
  const typed = (event) => {
    event.preventDefault();
    const text = other.value.trim();
    other.value = "";
    other.blur();
    const offered = (term) => task.values.find((value) => value.toLowerCase() === term.toLowerCase());
    const terms = task.several && !offered(text) ? text.split(",").map((term) => term.trim()) : [text];
    for (const value of terms.filter(Boolean).map((term) => offered(term) ?? term)) {
      if (terms.length === 1 || !chosen().includes(value)) guarded(() => choose(value));
    }
  };
  const choices = task.values.map((value, at) => button(keys[at], value, () => choose(value)));
  const [place, tally, about, title, extras, opinions] = ["b", "span", "p", "h1", "div", "div"].map((tag) => h(tag));
  const meter = h("progress", { max: ids.length, "aria-label": "Progress" }), back = button("←", "Previous", previous);
  const save = task.several && button("Enter", "Save", enter, { class: "primary" });
  const unfinished = button(null, "", () => go(Math.min(...queue.tally().unsaved.filter((at) => at !== queue.at))), { class: "error unfinished" });
  const warnings = h("ul", { class: "card warning", hidden: true }), end = h("section", { class: "card stack" });
  [about.className, tally.className, extras.className, opinions.className] = ["quiet", "quiet grow", "extras", "opinions"];
  title.setAttribute("aria-live", "polite");
  const asked = h("section", { class: "card stack asked" },
    h("div", {}, title, about), player.element,
    h("div", { class: "choices", role: "group", "aria-label": task.label }, choices, extras),
    opinions,
    h("div", { class: "bar" }, save, back, button("→", "Skip", skip), button("⌫", "Clear", clear), button("↑", "Replay", player.replay),
      h("form", { class: "grow", onsubmit: typed }, other)));
  fill(body,
    h("div", { class: "bar" }, h("h2", {}, task.label, task.annotator && ` by ${task.annotator}`), place, tally, saving),
    meter, asked, end, unfinished, warnings,
    h("p", { class: "quiet" }, [settings.q || "All pieces", ...settings.notes].join(" · "), " · ", h("a", { href: url("/label", { q: settings.q }) }, "New queue")));

  function draw() {
    const card = deck.card(id()), isOver = queue.at === ids.length, { labelled, skipped, unsaved } = queue.tally(), left = unsaved.filter((at) => at !== queue.at);
    place.textContent = isOver ? "Done" : `${(queue.at + 1).toLocaleString("en")} of ${ids.length.toLocaleString("en")}`;
    tally.textContent = `${labelled.length} labelled, ${skipped.length} skipped`;
    unfinished.hidden = !left.length;
    unfinished.lastChild.textContent = `Return to ${count(left.length, "piece")} with unsaved choices`;
    [meter.value, asked.hidden, end.hidden, back.disabled] = [queue.at, isOver, !isOver, queue.at === 0];
    player.cue(card, deck.card(ids[queue.at + 1]));
    if (isOver) {
      return fill(end, h("h1", {}, `That was the last of ${count(ids.length, "piece")}`),
        h("p", {}, "Your labels are in the database once they are saved. ", h("code", {}, "musicdb write"), " puts them in the annotation files."),
        h("div", { class: "bar" }, button("←", "Previous", previous), skipped.length > 0 && button(null, "Go to the first skipped", () => go(skipped.reduce((a, b) => Math.min(a, b))))));
    }
    if (asked.dataset.id !== id()) fill(title, h("a", { href: url("/piece", { id: id() }) }, id()));
    Object.assign(asked, { ariaBusy: String(!card) }).dataset.id = id();
    about.textContent = card?.isGone ? "This piece is no longer in the database." : card?.about ?? deck.failure ?? "Loading…";
    const values = chosen(), suggestion = card?.suggestion;
    choices.forEach((choice, at) => {
      choice.setAttribute("aria-pressed", values.includes(task.values[at]));
      choice.classList.toggle("suggested", Boolean(suggestion?.values.includes(task.values[at])));
    });
    fill(extras, values.filter((value) => !task.values.includes(value)).map((value) => button(null, value, () => choose(value), { "aria-pressed": "true" })));
    if (save) save.lastChild.textContent = values.length ? "Save" : "Save as none";
    const own = deck.own(id()).values, listed = (some) => some.join(", ") || "none";
    fill(opinions,
      suggestion && button(task.several ? "." : "Enter", `Take ${listed(suggested())}`, take, { class: "suggested" }),
      suggestion && h("span", { class: "quiet" }, suggestion.by, suggestion.confidence != null && `, ${Math.round(suggestion.confidence * 100)}%`),
      own && h("span", {}, h("span", { class: "quiet" }, task.annotator ? "You: " : "Now: "), listed(own)),
      card?.others.map((opinion) => h("span", {}, h("span", { class: "quiet" }, `${opinion.by ?? "Unnamed"}: `), listed(opinion.values))));
  }

  outbox.addEventListener("saved", ({ detail: { save: { id: piece }, reply } }) => {
    for (const warning of reply.warnings) {
      const gist = warning.slice(piece.length);
      if (!warned.has(gist)) Object.assign(warnings, { hidden: false }).prepend(h("li", {}, warning));
      warned.add(gist);
    }
  });

  const commands = {
    Enter: enter, ".": take, ArrowRight: skip, ArrowLeft: previous, Backspace: clear, Delete: clear,
    ArrowUp: player.replay, " ": player.toggle, "/": () => other.focus(),
  };
  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if (event.repeat && ["Enter", " "].includes(key) && target !== other) return event.preventDefault();
    if (target === other) return key === "Escape" && other.blur();
    if (target.matches("input") ? key.startsWith("Arrow") : target.matches("a, button") && ["Enter", " "].includes(key)) return;
    // The row of digits counts by its place, since some layouts need Shift for it.
    const at = keys.indexOf(commands[key] ? null : event.code.match(/^Digit(\d)$/)?.[1] ?? key.toLowerCase());
    const act = at >= 0 ? () => choose(task.values[at]) : commands[key];
    if (!act) return;
    event.preventDefault();
    if (!event.repeat && (queue.at < ids.length || act === previous)) guarded(act);
  });
  document.title = `${task.label} · Label · musicdb`;
  document.activeElement.blur();
  draw();
  deck.fetch();
  recount();
  onReturn(() => (deck.fetch(id()), recount()));
}
