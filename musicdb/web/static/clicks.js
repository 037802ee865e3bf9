// Clicks over playing audio. Each is scheduled shortly ahead, from where the audio then is.
const EVERY_MS = 25, AHEAD_S = 0.15, LATE_S = 0.04, CLICK_S = 0.04;
// Slowing down at the same pitch repeats sound, so an attack comes early: in Chromium by this much at half speed.
const EARLY_S = 0.05;

/** `points()` gives the fields to click on, in order. One whose value is 1, a downbeat, sounds higher. */
export function clicks(audio, points) {
  const pending = new Set();
  let context, music, timer, done = -1; // `done` is the time in the piece up to which clicks are scheduled

  function sound(when, { value }) {
    const tone = new OscillatorNode(context, { frequency: value === "1" ? 2000 : 1400 }), level = new GainNode(context, { gain: 0 });
    level.gain.setValueAtTime(0.6, when).exponentialRampToValueAtTime(0.001, when + CLICK_S);
    tone.connect(level).connect(context.destination);
    tone.onended = () => (pending.delete(tone), level.disconnect());
    pending.add(tone);
    tone.start(when);
    tone.stop(when + CLICK_S);
  }

  function schedule() {
    const all = points();
    if (!all.length || audio.paused || audio.seeking || audio.readyState < audio.HAVE_FUTURE_DATA) return;
    context ??= new AudioContext();
    if (context.state !== "running") return context.resume();
    // The music takes the clicks' way to the speakers, so that both are delayed alike.
    music ??= context.createMediaElementSource(audio).connect(context.destination);
    const now = audio.currentTime, rate = audio.playbackRate, clock = context.currentTime;
    const from = Math.max(done, now - LATE_S * rate);
    const early = EARLY_S * Math.max(0, 1 / rate - 1);
    done = now + (AHEAD_S + early) * rate;
    for (const point of all) if (point.start > from && point.start <= done) sound(clock + Math.max(0, (point.start - now) / rate - early), point);
  }

  function restart() {
    clearInterval(timer);
    pending.forEach((tone) => tone.disconnect());
    done = -1;
    if (!audio.paused) (timer = setInterval(schedule, EVERY_MS), schedule());
  }

  for (const event of ["play", "pause", "waiting", "seeking", "ratechange"]) audio.addEventListener(event, restart);
  for (const event of ["playing", "seeked"]) audio.addEventListener(event, schedule);
  return { restart };
}
