// The ruler, the waveform and the spectrogram of the stretch in view.
import { h, url } from "./common.js";
import { clock, latest } from "./widgets.js";

const STOPS = [[8, 6, 28], [64, 20, 110], [160, 45, 110], [240, 110, 70], [252, 235, 170]];
const PALETTE = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 256) * (STOPS.length - 1), low = Math.floor(place);
  return [...STOPS[low].map((c, i) => c + (STOPS[low + 1][i] - c) * (place - low)), 255];
});
const PITCHES = [[250, "250 Hz"], [1000, "1 kHz"], [3000, "3 kHz"], [8000, "8 kHz"]], mel = (hertz) => Math.log1p(hertz / 700);
const TICKS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];

export function picture(piece, fail) {
  const [RULER, WAVE, SPECTRUM] = [20, piece.audio ? 76 : 0, piece.audio ? 150 : 0];
  const canvas = h("canvas", { role: "img", "aria-label": "Waveform and spectrogram", style: `height:${RULER + WAVE + SPECTRUM}px` });
  const fetchLatest = latest();
  let view, held, timer;

  async function fetchView() {
    const wanted = { ...view }, width = Math.min(4000, canvas.clientWidth);
    const found = await fetchLatest(url("/api/picture", { id: piece.id, ...wanted, width }));
    const levels = atob(found.spectrogram), image = new ImageData(width, found.bands);
    for (let x = 0; x < width; x++) {
      for (let band = 0; band < found.bands; band++) {
        image.data.set(PALETTE[levels.charCodeAt(x * found.bands + band)], 4 * ((found.bands - 1 - band) * width + x));
      }
    }
    held = { ...wanted, peaks: found.peaks, image: await createImageBitmap(image) };
    canvas.dataset.drawn = `${wanted.start}-${wanted.end}`;
    paint();
  }

  /** Until the new stretch arrives, the old one is drawn where it now lies. */
  function paint() {
    const width = canvas.clientWidth, scale = width / (view.end - view.start), pen = canvas.getContext("2d");
    [canvas.width, canvas.height] = [width * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.fillStyle = getComputedStyle(canvas).color;
    pen.font = "11px system-ui";
    const tick = TICKS.find((seconds) => seconds * scale > 70) ?? 36000;
    for (let n = Math.ceil(view.start / tick); n * tick < view.end; n++) {
      const x = Math.round((n * tick - view.start) * scale);
      pen.fillRect(x, 4, 1, RULER - 4);
      pen.fillText(clock(n * tick, tick < 0.1 ? 2 : +(tick < 1)), x + 4, 14);
    }
    if (!held) return piece.audio && pen.fillText("Reading the audio…", 4, RULER + WAVE / 2);
    const left = (held.start - view.start) * scale, span = (held.end - held.start) * scale;
    const step = span / held.peaks.length, gain = (WAVE / 2 - 2) / Math.max(0.05, ...held.peaks);
    pen.fillStyle = "#3b82d6";
    held.peaks.forEach((peak, at) => pen.fillRect(left + at * step, RULER + WAVE / 2 - peak * gain, Math.max(1, step), Math.max(1, 2 * peak * gain)));
    pen.drawImage(held.image, left, RULER + WAVE, span, SPECTRUM);
    Object.assign(pen, { fillStyle: "#fff", shadowColor: "#000", shadowBlur: 3 });
    for (const [hertz, name] of PITCHES) {
      const y = Math.round(RULER + WAVE + SPECTRUM * (1 - mel(hertz) / mel(11025)));
      pen.fillRect(0, y, 4, 1);
      pen.fillText(name, 7, y + 4);
    }
  }

  return {
    element: canvas,
    draw(shown) {
      view = { ...shown };
      paint();
      clearTimeout(timer);
      if (piece.audio) timer = setTimeout(() => fetchView().catch(fail), held ? 120 : 0);
    },
  };
}
