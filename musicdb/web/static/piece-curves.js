// @ts-check
// A lane for each curve. The server gives the lowest and highest value of each column in view.
import { fill, h, url } from "./common.js";
import { colourOf } from "./lanes.js";
import { latest } from "./widgets.js";
/** @import { CurveName, View } from "./piece-types.js" */

/** @typedef {{ low: (number | null)[], high: (number | null)[], range: [number, number] }} Columns */
/** @typedef {{ id: string, revision: string, curves: CurveName[] }} Piece */

const MARGIN = 5, MOST_COLUMNS = 4000, SETTLE_MS = 120;

/**
 * @param {HTMLCanvasElement} canvas
 * @param {View} view
 * @param {Columns} columns
 * @param {View} fetched The seconds of the columns, which are drawn where they now lie.
 */
function paint(canvas, view, { low, high, range: [least, most] }, fetched) {
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  if (!pen) return;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  const scale = width / (view.end - view.start), left = (fetched.start - view.start) * scale;
  const step = ((fetched.end - fetched.start) * scale) / low.length;
  /** @param {number} value */
  const y = (value) => MARGIN + (height - 2 * MARGIN) * (most > least ? (most - value) / (most - least) : 0.5);
  pen.fillStyle = getComputedStyle(canvas).color;
  low.forEach((bottom, at) => {
    const top = high[at];
    if (bottom != null && top != null) pen.fillRect(left + at * step, y(top) - 1, Math.max(1, step), y(bottom) - y(top) + 2);
  });
}

/** @param {CurveName} curve */
function laneOf({ key, label, by, predicted }) {
  /** @type {HTMLCanvasElement} */
  const canvas = h("canvas", { role: "img", "aria-label": `Curve of ${label}` });
  const limits = [h("small"), h("small")];
  const who = by && h("small", { class: "quiet" }, ` ${by.replace("model:", predicted ? "predicted by " : "by ")}`);
  const element = h("div", { class: `lane curve${predicted ? " predicted" : ""}`, style: `--colour:${colourOf(label)}` },
    h("div", { class: "name", title: by }, label, who), h("div", { class: "graph" }, canvas, limits));
  return { key, canvas, limits, element };
}

/**
 * @param {() => Piece} current
 * @param {View} view
 * @param {{ fail: (error: Error) => void, pressed: (event: PointerEvent) => void }} page
 */
export function curveLanes(current, view, { fail, pressed }) {
  const element = h("div"), fetchLatest = latest();
  /** @type {ReturnType<typeof laneOf>[]} */
  let lanes = [];
  /** @type {{ view: View, columns: Record<string, Columns | undefined> } | undefined} */
  let held;
  let names = "", asked = "", timer = 0;

  function paintAll() {
    for (const { key, canvas, limits } of lanes) {
      const columns = held?.columns[key];
      if (!held || !columns) continue;
      paint(canvas, view, columns, held.view);
      limits.forEach((limit, at) => fill(limit, String(+columns.range[1 - at].toPrecision(4))));
      canvas.dataset.shown = `${held.view.start}-${held.view.end}`;
    }
  }

  /** @param {number} width */
  async function fetchView(width) {
    const wanted = { ...view };
    held = { view: wanted, columns: await fetchLatest(url("/api/curves", { id: current().id, ...wanted, width })) };
    paintAll();
  }

  function draw() {
    const { curves, revision } = current();
    if (names !== JSON.stringify(curves)) {
      names = JSON.stringify(curves);
      lanes = curves.map(laneOf).sort((a, b) => a.key.localeCompare(b.key));
      lanes.forEach(({ canvas }) => canvas.addEventListener("pointerdown", pressed));
      fill(element, lanes.map((lane) => lane.element));
    }
    const width = Math.min(MOST_COLUMNS, lanes.at(0)?.canvas.clientWidth ?? 0);
    const wanted = JSON.stringify([names, revision, view, width]);
    if (!width || wanted === asked) return;
    asked = wanted;
    paintAll();
    clearTimeout(timer);
    timer = setTimeout(() => fetchView(width).catch(fail), held ? SETTLE_MS : 0);
  }

  return { element, draw };
}
