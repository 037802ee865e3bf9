// A listener's page: questionnaire, familiarisation, trials. The server holds all the state.

import { fill, h, request } from "./common.js";

const DELAY = 0.5; // seconds from the press to the sound
const KEYS = "1234567890";
const link = location.pathname;
const main = document.querySelector("main");
let about, listener, audio;
let onKey = () => {};

/** The tab's own listener survives a reload; the browser's survives the tab. */
function remember(key) {
  listener = key;
  history.replaceState({ listener }, "");
  try {
    if (key) localStorage.setItem(link, key);
    else localStorage.removeItem(link);
  } catch { /* storage is turned off */ }
}

function remembered() {
  try { return localStorage.getItem(link); } catch { return null; }
}

const ask = (what, body) => request(`${link}/${listener}/${what}`, body);
const breakable = (name) => h("span", {}, name.split("/").map((part, at) => [at > 0 && ["/", h("wbr")], part]));
const length = (ms) => `${ms / 1000} s`;

function show(...children) {
  onKey = () => {};
  fill(main, ...children);
  scrollTo(0, 0);
}

function notice(title, lines, ...buttons) {
  show(h("section", { class: "card" }, h("h1", {}, title), lines.map((line) => h("p", {}, line)), buttons));
  main.querySelector(".primary")?.focus();
}

const proceed = (text, onclick) => h("button", { class: "primary", onclick }, text);
const anew = (text) => h("button", { class: "plain", onclick: () => { remember(null); welcome(); } }, text);

function welcome() {
  const field = ({ key, text, options }) => h("label", {}, text, options.length
    ? h("select", { name: key }, h("option", { value: "" }), options.map((o) => h("option", {}, o)))
    : h("input", { type: "text", name: key, maxlength: about.longest, autocomplete: "off" }));
  const ofClass = (question) => question.key.startsWith("knows:");
  const mean = about.durations.reduce((a, b) => a + b) / about.durations.length / 1000;
  const minutes = Math.ceil((about.trials + about.practice) * (mean + 8) / 60);
  const error = h("p", { class: "error", role: "alert", hidden: true });
  const start = h("button", { class: "primary" }, "Start");

  async function join(event) {
    event.preventDefault();
    const questionnaire = Object.fromEntries(new FormData(event.target));
    start.disabled = true;
    try {
      const state = await request(`${link}/join`, { questionnaire, scripted: Boolean(navigator.webdriver) });
      remember(state.listener);
      advance(state);
    } catch (failure) {
      fill(error, failure.message).hidden = start.disabled = false;
    }
  }

  show(h("form", { onsubmit: join },
    h("section", { class: "card" },
      h("h1", {}, "Listening experiment"),
      h("p", {}, `You will hear ${about.trials} short excerpts of music, and choose the ${about.target.toLowerCase()} of each. It takes about ${minutes} min. Use headphones in a quiet place if you can.`),
      h("p", { class: "quiet" }, "Each answer is saved at once, so you can stop and come back to this link in the same browser. Whoever runs the experiment sees your answers. The questions below are optional.")),
    h("section", { class: "card" }, h("h2", {}, "About you"),
      h("div", { class: "fields" }, about.questions.filter((q) => !ofClass(q)).map(field))),
    h("section", { class: "card" }, h("h2", {}, "What do you know of these?"),
      h("p", { class: "quiet" }, "Name an artist, or a word that is typical of each. Leave it blank if you do not know it."),
      h("div", { class: "fields" }, about.questions.filter(ofClass).map(field))),
    error, start));
}

/** Show what comes next, with a pause before each stage and block. */
function advance(state, previous) {
  const next = state.trial, go = () => trial(state);
  if (!next) {
    notice("Thank you", ["That was the last one. Your answers are saved, and you can close this page."], anew("Start for another listener"));
  } else if (!next.done && !next.played && next.practice) {
    notice("Practice", [
      `First come ${next.total} excerpts that do not count. After each you see the right answer.`,
      "Play them as often as you like. Set a comfortable volume now, and keep it to the end.",
    ], proceed("Begin the practice", go));
  } else if (!next.done && !next.played) {
    notice("The experiment", [
      `Each of the ${next.total} excerpts plays once, half a second after you press Play. The right answer is not shown.`,
      "If you are unsure, guess. Go at your own pace, and rest whenever you like.",
    ], proceed("Begin the experiment", go));
  } else if (previous && previous.block !== next.block) {
    notice(`Block ${previous.block} of ${next.blocks} is done`, [`This is a good time for a rest. The next excerpts last ${length(next.ms)}.`], proceed("Go on", go));
  } else go();
}

async function fetchSound(number) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ number }) };
  const response = await fetch(`${link}/${listener}/play`, post).catch(() => {
    throw new Error("The server does not answer. Try again in a moment.");
  });
  if (response.ok) return audio.decodeAudioData(await response.arrayBuffer());
  const { error } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error ?? "The excerpt did not arrive. Try again."), { status: response.status });
}

async function sound(number) {
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // past a phone's mute switch
  audio ??= new AudioContext();
  await audio.resume(); // first, so that a play is not spent on a browser that stays silent
  const onset = audio.currentTime + DELAY;
  const source = new AudioBufferSourceNode(audio, { buffer: await fetchSound(number) });
  source.connect(audio.destination);
  source.start(onset);
  await new Promise((resolve) => { source.onended = resolve; });
}

function trial(state) {
  const { number, ms, practice, done, total } = state.trial;
  const question = `Which ${about.target.toLowerCase()} was it?`;
  let played = state.trial.played, busy = false, following = null;

  const status = h("p", { id: "status", role: "status" });
  const play = h("button", { id: "play", onclick: listen });
  const next = h("button", { id: "next", class: "primary", onclick: submit });
  const skip = h("button", { id: "skip", class: "plain", hidden: !played || practice, onclick: pass }, "I did not hear it");
  const radios = state.buttons.map((name) => h("input", { type: "radio", name: "answer", value: name, onchange: update }));
  // The group takes the focus, since a ring on its first choice would suggest an answer.
  const choices = h("fieldset", { "aria-label": question, tabindex: -1 }, radios.map((radio, at) =>
    h("label", { class: "choice" }, radio, at < KEYS.length && h("kbd", { "aria-hidden": "true" }, KEYS[at]), breakable(state.buttons[at]))));
  const chosen = () => radios.find((radio) => radio.checked);
  const tell = (text, kind = "") => { fill(status, text).className = kind; };

  function update() {
    play.disabled = busy || (played && !practice) || Boolean(following);
    play.classList.toggle("primary", !played);
    const sounding = play.classList.contains("sounding");
    const label = sounding ? "Listen…" : !played ? `Play ${length(ms)}` : practice && !following ? "Play again" : "Played";
    fill(play, label, !play.disabled && h("kbd", { "aria-hidden": "true" }, "Space"));
    choices.disabled = busy || !played || Boolean(following);
    next.disabled = busy || !chosen();
    fill(next, practice && !following ? "Check" : "Next", h("kbd", { "aria-hidden": "true" }, "Enter"));
    skip.disabled = busy;
  }

  /** Run one request at a time. If another tab got ahead, catch up with it. */
  async function attempt(action) {
    busy = true;
    update();
    try {
      await action();
    } catch (failure) {
      if (failure.status === 409 || failure.status === 404) return resume();
      tell(failure.message + (failure.status === 410 ? " Try again, or skip it." : ""), "wrong");
      if (failure.status === 410) fill(skip, "Skip this one").hidden = false;
    }
    busy = false;
    play.classList.remove("sounding");
    update();
    (following || chosen() ? next : played ? choices : play).focus({ preventScroll: true });
  }

  function listen() {
    play.classList.add("sounding");
    tell("");
    attempt(async () => {
      await sound(number);
      played = skip.hidden = true;
      tell(question);
    });
  }

  function pass() {
    attempt(async () => advance(await ask("skip", { number }), state.trial));
  }

  function submit() {
    if (following) return advance(following, state.trial);
    const answer = chosen().value;
    attempt(async () => {
      const reply = await ask("answer", { number, answer });
      if (!practice) return advance(reply, state.trial);
      following = reply;
      const right = reply.feedback === answer;
      tell(`${right ? "Right" : "No"}, it was ${reply.feedback}.`, right ? "right" : "wrong");
      chosen().parentElement.classList.add("wrong");
      radios[state.buttons.indexOf(reply.feedback)].parentElement.className = "choice right";
    });
  }

  const kinds = about.classes.filter(([, below]) => below.length);
  show(
    h("div", { class: "bar" },
      h("h1", { class: "grow" }, practice ? "Practice" : `Block ${state.trial.block} of ${state.trial.blocks}`),
      h("span", { id: "count", class: "quiet" }, `${done + 1} of ${total}`)),
    h("progress", { max: total, value: done, "aria-label": "Progress" }),
    h("section", { class: "card" }, play, status, choices, next, skip),
    kinds.length > 0 && h("details", {}, h("summary", {}, "What the choices include"),
      h("dl", {}, kinds.map(([name, below]) => [h("dt", {}, name), h("dd", {}, below.join(", "))]))),
    state.scripted && h("p", { class: "quiet" }, "This browser is under automation, so its answers are stored as scripted."));
  tell(played ? `This one has been played. ${question}` : practice ? "Press Play, and listen." : "It plays once.");
  update();
  (played ? choices : play).focus({ preventScroll: true });

  onKey = (event) => {
    const enters = event.target === choices && event.key.startsWith("Arrow");
    const radio = radios[enters ? 0 : KEYS.indexOf(event.key)];
    const elsewhere = event.target.matches("summary, button:enabled");
    if (radio && !choices.disabled) {
      radio.click();
      radio.focus({ preventScroll: true });
    } else if (event.key === "Enter" && !elsewhere) next.click();
    else if (event.key === " " && !elsewhere && (!play.disabled || !radios.includes(event.target))) play.click();
    else return;
    event.preventDefault();
  };
}

async function resume() {
  try {
    about ??= await request(`${link}/about`);
    const own = history.state?.listener;
    listener = own ?? remembered();
    const state = listener && await ask("state").catch(async (failure) => {
      if (failure.status !== 404) throw failure;
      await request(`${link}/about`);
    });
    if (!state) return welcome();
    const go = () => { remember(listener); advance(state); };
    if (own || !state.trial) go();
    else notice("Welcome back", ["An experiment was begun in this browser, and its answers are saved."], proceed("Go on where I stopped", go), anew("I am another listener"));
  } catch (failure) {
    notice("Listening experiment", [failure.message], failure.status !== 404 && proceed("Try again", resume));
  }
}

addEventListener("keydown", (event) => {
  if (event.repeat && [" ", "Enter"].includes(event.key) && !event.target.matches("[type=text]")) event.preventDefault();
  else if (!(event.ctrlKey || event.metaKey || event.altKey)) onKey(event);
});
resume();
