// One piece: hear it, see it, and annotate it.
import { fill, h, url } from "./common.js";
import { clicks } from "./clicks.js";
import { Draft } from "./draft.js";
import { forms, labelBox } from "./forms.js";
import { genreGram } from "./genregram.js";
import { guides } from "./guides.js";
import { isPredicted, laneNamed, lanes, rounded } from "./lanes.js";
import { picture } from "./picture.js";
import { curveLanes } from "./piece-curves.js";
import { isAnothers } from "./piece-owners.js";
import { startPlaying } from "./piece-playing.js";
import { pressOnce } from "./piece-presses.js";
import { drawDoubt, drawMissing, neighboursOf, placeLink } from "./piece-queue.js";
import { questions } from "./questions.js";
import { clock, kept, params, shortcuts, table, toast } from "./widgets.js";

const SPEEDS = [0.5, 0.75, 1, 1.25, 1.5, 2];
const MARKS = /^([Bb]eat|[Dd]ownbeat|[Oo]nset|[Hh]it)s?$|[a-z](On|Off)$|[ _-](on|off)$/, REPEATING = ["zoomIn", "zoomOut"];
const HELP = [
  ["Space", "play or pause"], ["← →", "a second back or on; with Shift, ten"], ["+ − 0", "zoom in, out, to the whole; also Ctrl and the wheel"],
  ["< >", "play slower or faster"], ["C", "clicks over the beats, or over the chosen lane's points"], ["G", "snap to them; Alt while dragging does not"],
  ["L", "loop the selected interval, or what is in view"], ["↑ ↓", "choose a lane"], [", .", "select the previous or next interval"],
  ["M", "mark: start an interval here, then end it"], ["O", "mark a point"], ["[ ]", "move the selected start or end here"],
  ["Enter", "type the selected value; Esc comes back"], ["Delete", "delete the selected interval"], ["A R", "accept or reject the selected prediction"],
  ["S", "save"], ["U", "undo, also after saving; with Shift, redo"], ["N P", "save, and go to the next or previous piece"],
];

export async function show(main, info) {
  const { id, q, sort, run, agreement, truth, predicted } = params(), among = { q, sort, run, agreement, truth, predicted }, editable = !info.read_only;
  const neighbours = neighboursOf(id, among);
  let draft;
  try {
    draft = await Draft.load(id, info);
  } catch (error) {
    return shortcuts(drawMissing(main, error, await neighbours.catch(() => Promise.reject(error)), among));
  }
  const { piece } = draft, length = piece.length || 60;
  const audio = h("audio", { src: piece.audio && url("/api/audio", { id }), preload: "auto" });
  const view = { start: 0, end: length };
  let time = 0, loop = null, markedFrom = null;

  const alert = h("div", { class: "card error", role: "alert", hidden: true });
  const warnings = h("div", { class: "card warning", role: "status", hidden: true });
  const warn = () => { // of the last save or undo, which may have been that of the piece before
    const last = kept.get("warnings");
    if (!last) return;
    kept.set("warnings", null);
    warnings.hidden = !last.texts.length;
    const where = last.id === id ? `${last.done ?? "Saved"}, but:` : [last.done ? `${last.done}: ` : "Saved ", h("a", { href: url("/piece", { id: last.id, ...among }) }, last.id), ", but:"];
    fill(warnings, where, h("ul", {}, last.texts.map((text) => h("li", {}, text))));
  };
  const fail = (error) => {
    alert.hidden = false;
    if (error.skip) return fill(alert, error.message, "\n", h("button", { onclick: trying(error.skip) }, "Skip this step"));
    fill(alert, error.message, error.status === 409 && [". Nothing was overwritten, and your edits are kept. ", h("button", { onclick: trying(merge) }, "Load the newer version")]);
  };
  const trying = (action) => async (event) => {
    alert.hidden = true;
    if (event?.detail) event.currentTarget.blur(); // after a click, Space should still play
    try { await action(event); } catch (error) { fail(error); }
  };
  const merge = async () => {
    await draft.merge();
    if (draft.dirty && !draft.clashes.length) toast("Your edits are merged into the newer version, and not saved yet.");
  };
  const asked = questions(draft, trying);

  const image = picture(piece, fail), playhead = h("div", { class: "playhead" }), pending = h("div", { class: "pending", hidden: true });
  const gram = genreGram(id, info.models, { length, seek, audible: piece.audio });
  const tracks = lanes(draft, view, { length, editable, seek, snap: (at, lane) => guide.snap(at, lane), isMark: (label) => info.known[label]?.[0] === "timed" || MARKS.test(label) });
  const curves = curveLanes(() => draft.piece, view, { fail, pressed: (event) => seek(timeAt(event)) });
  const guide = guides(piece, tracks, view, { fail, changed: () => clicker.restart() });
  const clicker = clicks(audio, () => guide.clicked().filter((point) => !loop || point.start < loop[1]));
  const snapped = (at) => rounded(guide.snap(at, tracks.current()));
  const redrawLanes = () => (tracks.draw(), curves.draw(), guide.draw());
  const boxes = forms(draft, info, { redrawLanes, copyLane: trying(tracks.copy), predictionsBeside: tracks.predictionsBeside, judge: (verdict, fields) => trying(() => asked.judge(verdict, fields)) });
  const speed = h("select", { "aria-label": "Speed", title: "Keys: < and >", onchange: () => setSpeed(+speed.value) }, SPEEDS.map((rate) => h("option", { value: rate }, `${rate}×`)));
  const setSpeed = (rate) => rate && kept.set("speed", (speed.value = audio.defaultPlaybackRate = audio.playbackRate = rate));
  const stepSpeed = (by) => () => setSpeed(SPEEDS[SPEEDS.indexOf(audio.playbackRate) + by]);
  setSpeed(kept.get("speed") ?? 1);
  const slider = h("input", { type: "range", class: "pan", min: 0, step: "any", "aria-label": "Scroll", oninput: () => look(+slider.value, view.end - view.start) });
  const now = h("output", { class: "now" }), state = h("span", { class: "quiet", role: "status" }), queue = h("span", { class: "quiet" });

  function look(start, seconds) {
    seconds = Math.min(Math.max(seconds, 0.2), length);
    view.start = Math.min(Math.max(start, 0), length - seconds);
    view.end = view.start + seconds;
    Object.assign(slider, { max: length - seconds, value: view.start, disabled: seconds === length });
    image.draw(view);
    redrawLanes();
    follow(false);
  }
  const zoom = (factor, at = time) => look(at - (at - view.start) * factor, (view.end - view.start) * factor);

  function seek(to) {
    audio.currentTime = time = Math.min(Math.max(to, 0), length);
    follow(true);
  }

  function follow(scroll) {
    if (scroll && (time < view.start || time > view.end)) return look(time - (view.end - view.start) / 10, view.end - view.start);
    const percent = (seconds) => Math.min(100, Math.max(0, (100 * (seconds - view.start)) / (view.end - view.start)));
    playhead.style.left = `${percent(time)}%`;
    playhead.hidden = time < view.start || time > view.end;
    const shaded = markedFrom == null ? loop : [Math.min(markedFrom, time), Math.max(markedFrom, time)];
    pending.hidden = !shaded;
    if (shaded) pending.style.cssText = `left:${percent(shaded[0])}%;right:${100 - percent(shaded[1])}%`;
    now.textContent = `${clock(time, 2)} / ${clock(length)}`;
    gram.move(time);
  }

  function keepUp() {
    if (loop && (audio.currentTime >= loop[1] || audio.ended)) (audio.currentTime = loop[0], startPlaying(audio).catch(fail));
    const watched = time >= view.start && time <= view.end; // else the user has scrolled elsewhere
    time = audio.currentTime;
    follow(watched);
  }

  function tick() {
    keepUp();
    if (!audio.paused && !audio.error) requestAnimationFrame(tick);
  }

  const store = async () => {
    const wasDirty = draft.dirty;
    await draft.save(); // which also waits for any request that is under way
    if (wasDirty) toast("Saved.");
  };
  const save = async () => (await store(), warn());
  const leave = (to) => async () => {
    const around = await neighbours;
    await store();
    if (draft.dirty) (toast("Saved, and edited again since. You are still on this piece."), warn());
    else if (around[to]) location.href = url("/piece", { id: around[to], ...among });
    else warn();
  };
  const ownSelected = () => editable && draft.selected && !isPredicted(draft.selected, draft) && !isAnothers(draft.selected, piece.signer) && draft.selected;
  const stepMark = (by) => () => {
    const field = tracks.stepMark(by, time);
    if (field) (draft.select(field), seek(field.start));
  };
  const moveEnd = (side) => () => ownSelected() && draft.edit(() => {
    const { start, end } = draft.selected, at = snapped(time);
    const ends = side === "start" && start === end ? [at] : Object.values({ start, end, [side]: at });
    Object.assign(draft.selected, { start: Math.min(...ends), end: Math.max(...ends) });
  });
  const judge = (verdict) => () => editable && isPredicted(draft.selected, draft) && asked.judge(verdict, [draft.selected]);
  const actions = {
    play: () => piece.audio && (audio.paused || audio.error ? startPlaying(audio) : audio.pause()),
    loop() {
      const field = draft.selected;
      loop = loop ? null : field?.end > field?.start ? [field.start, field.end] : [view.start, view.end];
      buttons.loop.setAttribute("aria-pressed", !!loop);
      loop ? seek(loop[0]) : follow(false);
    },
    mark() {
      if (!editable) return;
      const from = markedFrom;
      markedFrom = from == null ? snapped(time) : null;
      buttons.mark.setAttribute("aria-pressed", from == null);
      follow(false);
      if (from != null) tracks.make({ start: Math.min(from, snapped(time)), end: Math.max(from, snapped(time)) });
    },
    zoomIn: () => zoom(0.5), zoomOut: () => zoom(2), save, undo: async () => (await draft.undo(), warn()), redo: async () => (await draft.redo(), warn()),
    write: async () => (toast((await draft.write()) ? "Written to the annotation file." : "There was nothing to write."), warn()),
    previous: leave("previous"), next: leave("next"),
  };
  const NAMES = { play: ["Play", "Space"], loop: ["Loop", "L"], mark: ["Mark", "M"], zoomIn: ["Zoom in", "+"], zoomOut: ["Zoom out", "−"], undo: ["Undo", "U"], redo: ["Redo", "Shift+U"], save: ["Save", "S"], write: ["Write to file"], previous: ["Previous", "P"], next: ["Next", "N"] };
  const buttons = Object.fromEntries(Object.entries(NAMES).map(([key, [name, hint]]) =>
    [key, h("button", { onclick: trying(actions[key]), title: hint && `Key: ${hint}`, "data-repeats": REPEATING.includes(key), class: key === "save" && "primary" }, name)]));
  const keys = {
    " ": actions.play, l: actions.loop, m: actions.mark, "+": actions.zoomIn, "=": actions.zoomIn, "-": actions.zoomOut, 0: () => look(0, length),
    "<": stepSpeed(-1), ">": stepSpeed(1), c: guide.toggleClicks, g: () => editable && guide.toggleSnap(),
    U: (event) => (event.shiftKey ? actions.redo() : actions.undo()), "Ctrl+Z": actions.redo, "Ctrl+y": actions.redo,
    s: save, "Ctrl+s": save, u: actions.undo, "Ctrl+z": (event) => (event.shiftKey ? actions.redo() : actions.undo()), n: actions.next, p: actions.previous, a: judge("accept"), r: judge("reject"),
    o: () => editable && tracks.make({ start: snapped(time), end: snapped(time) }), "[": moveEnd("start"), "]": moveEnd("end"), ",": stepMark(-1), ".": stepMark(1),
    ArrowLeft: (event) => seek(time - (event.shiftKey ? 10 : 1)), ArrowRight: (event) => seek(time + (event.shiftKey ? 10 : 1)),
    ArrowUp: () => tracks.stepLane(-1), ArrowDown: () => tracks.stepLane(1), Enter: () => document.querySelector("#selected-value")?.focus(),
    Delete: () => ownSelected() && draft.remove(draft.selected), Backspace: () => keys.Delete(),
  };
  shortcuts(Object.fromEntries(Object.entries(keys).map(([key, action]) => [key, trying(action)])));
  pressOnce(main);
  main.addEventListener("keydown", (event) => {
    const done = event.key === "Escape" || (event.key === "Enter" && !event.target.form);
    if (done && event.target.matches("input") && !event.defaultPrevented) (event.preventDefault(), event.target.blur());
  });

  const timeAt = (event) => view.start + ((event.clientX - image.element.getBoundingClientRect().left) / image.element.clientWidth) * (view.end - view.start);
  image.element.addEventListener("pointerdown", (event) => seek(timeAt(event)));
  const stage = h("section", { class: "card stage" },
    h("div", { class: "signal" }, image.element), curves.element, tracks.element, h("div", { class: "overlay" }, guide.grid, pending, playhead));
  stage.addEventListener("wheel", (event) => {
    const sideways = event.deltaX || (event.shiftKey && event.deltaY), seconds = view.end - view.start;
    if (event.ctrlKey) zoom(Math.exp(event.deltaY / 300), timeAt(event));
    else if (sideways) look(view.start + (sideways * seconds) / image.element.clientWidth, seconds);
    else return;
    event.preventDefault();
  }, { passive: false });
  const newLane = labelBox(info, { placeholder: "Add a lane: DrumsOn…", "aria-label": "Add a lane" });
  const addLane = (event) => {
    event.preventDefault();
    const typed = newLane.value.trim();
    if (typed) tracks.add(laneNamed(typed, [...info.labels, ...Object.keys(info.known)]), { keep: true });
    newLane.value = "";
    newLane.blur();
  };

  const heading = h("h1"), byline = h("span", { class: "quiet grow" });
  const drawHeading = () => {
    const [title, artist] = ["title", "artist"].map((key) => draft.piece.annotations.find((field) => field.label.toLowerCase() === key)?.value);
    fill(heading, title || id);
    fill(byline, [artist, title && id, !piece.audio && "no audio"].filter(Boolean).join(" · "));
  };
  const doubt = h("div", { class: "card proposal", hidden: true });
  document.title = `${id} · musicdb`;
  fill(main,
    h("div", { class: "bar" }, heading, byline, queue, buttons.previous, buttons.next),
    doubt, alert, asked.clashes, warnings,
    h("div", { class: "bar" }, buttons.play, now, piece.audio && speed, buttons.loop, editable && buttons.mark, buttons.zoomIn, buttons.zoomOut, h("span", { class: "grow" }),
      editable && [state, buttons.undo, buttons.redo, buttons.save, buttons.write]),
    stage,
    h("div", { class: "bar" }, editable && h("form", { onsubmit: trying(addLane) }, newLane), editable && guide.snapChoice, piece.audio && guide.clickChoice, slider),
    boxes.selection,
    h("div", { class: "halves" }, boxes.whole, h("div", { class: "stack" }, piece.audio && gram.element,
      h("details", { class: "card" }, h("summary", {}, "Keys"), table(["Key", "Does"], HELP.map(([key, does]) => [h("kbd", {}, key), does]))))),
    asked.dialog, audio);

  const touched = () => {
    state.textContent = draft.dirty ? "Unsaved changes" : "";
    [buttons.save.disabled, buttons.undo.disabled, buttons.redo.disabled] = [!draft.dirty, !draft.canUndo, !draft.canRedo];
    drawHeading();
  };
  const changed = () => (redrawLanes(), boxes.draw(), asked.draw(), touched());
  warn();
  draft.addEventListener("touch", touched);
  draft.addEventListener("change", changed);
  audio.onplay = () => ((buttons.play.textContent = "Pause"), tick());
  audio.onpause = audio.onerror = () => (buttons.play.textContent = "Play");
  audio.onended = tick;
  audio.ontimeupdate = () => audio.paused || keepUp(); // a hidden tab gets no animation frames
  buttons.play.disabled = !piece.audio;
  addEventListener("beforeunload", (event) => draft.dirty && event.preventDefault());
  if (editable && !kept.get("added lanes") && !piece.annotations.some((field) => field.start != null)) tracks.add({ label: "Representative" });
  changed();
  new ResizeObserver(() => look(view.start, view.end - view.start)).observe(image.element);

  const around = await neighbours;
  [buttons.previous.disabled, buttons.next.disabled] = [!around.previous, !around.next];
  fill(queue, placeLink(around, among));
  drawDoubt(doubt, around);
  if (around.doubt) draft.addEventListener("stored", async () => drawDoubt(doubt, await neighboursOf(id, among)));
}
