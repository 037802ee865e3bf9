// Plays the current piece from its excerpt, while the next one loads.
import { h, url } from "./common.js";
import { whySilent } from "./player.js";
import { clock } from "./widgets.js";

export function excerptPlayer() {
  const loaded = new Map();
  let current = null, start = 0;
  const button = h("button", { class: "play", "aria-label": "Play", onclick: toggle }, "▶");
  const slider = h("input", {
    type: "range", class: "grow", "aria-label": "Position", min: 0, step: "any",
    oninput: () => current && (current.currentTime = slider.value),
    onpointerup: () => setTimeout(() => slider.blur()), // or it would keep the arrow keys
  });
  const time = h("span", { class: "quiet" }), note = h("span", { class: "quiet" });

  function draw() {
    const length = current?.duration || 0, isOn = Boolean(current && !current.paused && !current.error);
    button.disabled = slider.disabled = !current;
    button.textContent = isOn ? "❚❚" : "▶";
    button.setAttribute("aria-pressed", isOn);
    Object.assign(slider, { max: length, value: current?.currentTime ?? 0 });
    time.textContent = length ? `${clock(current.currentTime)} / ${clock(length)}` : "";
  }

  function load(card) {
    const audio = h("audio", { preload: "auto", src: url("/api/audio", { id: card.id }) });
    audio.currentTime = card.start;
    for (const name of ["play", "pause", "timeupdate", "durationchange", "error"]) audio.addEventListener(name, draw);
    loaded.set(card.id, audio);
  }

  function play() {
    const audio = current, say = (text) => audio === current && (note.textContent = text);
    say("");
    if (audio?.error) (audio.load(), (audio.currentTime = start));
    audio?.play().catch((error) => {
      if (error.name === "NotAllowedError") say("Press Space to play.");
      else if (error.name !== "AbortError") whySilent(audio.src).then(say);
    });
  }

  function toggle() {
    if (current?.paused || current?.error) play();
    else current?.pause();
  }

  function replay() {
    if (current && current.currentTime !== start) current.currentTime = start;
    play();
  }

  draw();
  return {
    element: h("div", { class: "bar transport" }, button, slider, time, note),
    toggle,
    replay,
    /** Either card may be missing. No other audio is kept, since each holds one of the browser's few connections. */
    cue(card, next) {
      const wanted = [card, next].filter((each) => each?.audio);
      for (const [id, audio] of loaded) {
        if (wanted.some((each) => each.id === id)) continue;
        audio.removeAttribute("src");
        audio.load();
        loaded.delete(id);
      }
      wanted.filter((each) => !loaded.has(each.id)).forEach(load);
      const audio = loaded.get(card?.id) ?? null;
      if (audio !== current) {
        current?.pause();
        [current, start] = [audio, card?.start];
        replay();
        draw();
      }
      if (!audio) note.textContent = card ? "It has no audio." : "";
    },
  };
}
