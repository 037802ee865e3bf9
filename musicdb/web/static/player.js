// @ts-check
// The player in the bar at the foot of the page. It plays a piece, or a stretch of one.
import { fill, h, request, url } from "./common.js";

/**
 * @typedef {object} Playable
 * @property {string} id
 * @property {number | null} [start]
 * @property {number} [end] Where playing stops.
 * @property {string} [about]
 */

/** @type {HTMLAudioElement} */
const audio = h("audio", { controls: true });
const note = h("span", { role: "status" });
/** @type {{ piece: Playable, end?: number, done?: () => void } | null} */
let playing = null;
let timer = 0;

/**
 * Why audio does not play, in the server's words, since a browser tells only that it does not.
 * @param {string} address
 * @returns {Promise<string>}
 */
export const whySilent = (address) => request(address).then(() => "This browser cannot play it.", (error) => error.message);

function markButtons() {
  for (const button of document.querySelectorAll("button.play")) {
    const isOn = button.getAttribute("data-id") === playing?.piece.id && !audio.paused && !audio.error;
    button.textContent = isOn ? "❚❚" : "▶";
    button.setAttribute("aria-pressed", `${isOn}`);
  }
}

/** A stretch ends once. After that, Play goes on through the piece. */
function finish() {
  const done = playing?.done;
  playing &&= { piece: playing.piece };
  done?.();
}

/** A timer, because `timeupdate` comes only four times a second. */
function watchEnd() {
  clearTimeout(timer);
  if (playing?.end == null || audio.paused) return;
  const left = (playing.end - audio.currentTime) / audio.playbackRate;
  if (left > 0.005) timer = setTimeout(watchEnd, Math.min(200, 1000 * left));
  else {
    audio.pause();
    finish();
  }
}

for (const name of ["play", "pause", "error"]) audio.addEventListener(name, markButtons);
audio.addEventListener("playing", watchEnd);
audio.addEventListener("ended", () => {
  if (playing?.end != null) return finish();
  // A listing plays through.
  const buttons = [...document.querySelectorAll(".listing .play")];
  const at = buttons.findIndex((button) => button.getAttribute("data-id") === playing?.piece.id), next = buttons[at + 1];
  if (at >= 0 && next instanceof HTMLElement) next.click();
});
audio.addEventListener("error", async () => {
  const failed = playing, reason = await whySilent(audio.src);
  if (playing !== failed) return;
  fill(note, reason).className = "error";
  finish();
});

/**
 * Plays a piece from its `start`, or pauses it. `done` is called when its `end` is reached or cannot be.
 * @param {Playable} piece
 * @param {{ toggle?: boolean, done?: () => void }} [options]
 */
export function play(piece, { toggle = true, done } = {}) {
  const isLoaded = playing?.piece.id === piece.id && !audio.error;
  if (isLoaded && toggle) {
    if (!audio.paused) return audio.pause();
  } else {
    playing = { piece, end: piece.end, done };
    if (!isLoaded) audio.src = url("/api/audio", { id: piece.id });
    audio.currentTime = piece.start ?? 0;
    fill(note, piece.about).className = "quiet";
    const bar = /** @type {HTMLElement} */ (document.querySelector("#player"));
    if (!bar.firstChild) bar.append(audio, h("a"), note);
    bar.children[1].replaceWith(h("a", { href: url("/piece", { id: piece.id }) }, piece.id));
    bar.hidden = false;
  }
  audio.play().then(watchEnd, () => {}); // the "error" event tells of a failure
}

export const pause = () => audio.pause();

/**
 * @param {Playable} piece
 * @returns {HTMLButtonElement}
 */
export const playButton = (piece) =>
  h("button", { class: "play", "data-id": piece.id, "aria-label": `Play ${piece.id}`, onclick: () => play(piece) }, "▶");
