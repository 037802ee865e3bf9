// @ts-check
// A run's predicted numbers against the annotated ones. A click plays the nearest piece.
import { fill, h, url } from "./common.js";
import { play } from "./player.js";
import { shortcuts } from "./widgets.js";

/** @typedef {{ id: string, truth: number, predicted: number, about?: string, audio?: boolean, start?: number | null, gone?: boolean }} Point */

const SIZE = 400, LOW = 54, HIGH = 10, REACH = 16;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function svg(tag, attributes, children = []) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/** @param {number} number */
const short = (number) => `${+number.toPrecision(5)}`;

/**
 * Round numbers at even steps, which enclose all of these.
 * @param {number[]} numbers
 */
function ticksAround(numbers) {
  const low = Math.min(...numbers), high = Math.max(...numbers), rough = (high - low || Math.abs(high) || 1) / 6;
  const power = 10 ** Math.floor(Math.log10(rough)), step = power * ([1, 2, 5].find((times) => times * power >= rough) ?? 10);
  const first = Math.ceil(low / step) - 1, last = Math.floor(high / step) + 1;
  return Array.from({ length: last - first + 1 }, (_, at) => +((first + at) * step).toPrecision(12));
}

/**
 * @param {string} target
 * @param {{ points: Point[], count: number, means: boolean }} scatter
 */
export function scatterPlot(target, { points: given, count, means }) {
  const points = given.toSorted((a, b) => Math.abs(b.predicted - b.truth) - Math.abs(a.predicted - a.truth));
  const ticks = ticksAround(points.flatMap((point) => [point.truth, point.predicted])), low = ticks[0], high = ticks[ticks.length - 1];
  /** @param {number} value */
  const x = (value) => LOW + ((value - low) / (high - low)) * (SIZE - LOW - HIGH);
  /** @param {number} value */
  const y = (value) => SIZE - x(value);
  const middle = (low + high) / 2, ring = svg("circle", { class: "chosen", r: 0 });
  const plot = svg("svg", { viewBox: `0 0 ${SIZE + HIGH} ${SIZE}`, role: "img", "aria-label": `Predicted against annotated ${target}` }, [
    ...ticks.flatMap((tick) => [
      svg("path", { d: `M${x(tick)} ${y(low)}V${y(high)}M${x(low)} ${y(tick)}H${x(high)}` }),
      svg("text", { x: x(tick), y: y(low) + 16, "text-anchor": "middle" }, [`${tick}`]),
      svg("text", { x: LOW - 6, y: y(tick) + 4, "text-anchor": "end" }, [`${tick}`]),
    ]),
    svg("path", { class: "diagonal", d: `M${x(low)} ${y(low)}L${x(high)} ${y(high)}` }),
    svg("text", { x: x(middle), y: SIZE - 16, "text-anchor": "middle" }, [`annotated ${target}`]),
    svg("text", { transform: `translate(12 ${y(middle)}) rotate(-90)`, "text-anchor": "middle" }, [`predicted ${target}`]),
    ...points.map((point) => svg("circle", { cx: x(point.truth), cy: y(point.predicted), r: points.length > 500 ? 2 : 4 }, [svg("title", {}, [point.id])])),
    ring,
  ]);
  const status = h("p", { role: "status" }, "Click a point to hear its piece.");
  let at = -1;

  /** @param {number} index */
  function visit(index) {
    const point = points[index];
    if (!point) return;
    at = index;
    for (const [name, value] of Object.entries({ cx: x(point.truth), cy: y(point.predicted), r: 8 })) ring.setAttribute(name, `${value}`);
    fill(status, point.gone ? point.id : h("a", { href: url("/piece", { id: point.id }) }, point.id), point.about && ` (${point.about})`,
      `: annotated ${short(point.truth)}, predicted ${short(point.predicted)}.`,
      point.gone ? " It is no longer in the database." : !point.audio && " It has no audio.");
    if (point.audio) play(point, { toggle: false });
  }

  plot.addEventListener("click", (event) => {
    const box = plot.getBoundingClientRect(), scale = SIZE / box.height;
    const [left, top] = [(event.clientX - box.left) * scale, (event.clientY - box.top) * scale];
    const distances = points.map((point) => Math.hypot(x(point.truth) - left, y(point.predicted) - top)), least = Math.min(...distances);
    // Further clicks go through the pieces that share a spot.
    const next = distances.indexOf(least, at + 1);
    if (least <= REACH && event.detail < 2) visit(next < 0 ? distances.indexOf(least) : next);
  });
  shortcuts({ n: () => visit(at + 1), b: () => visit(at - 1) });
  return h("div", { class: "scatter" }, plot, h("div", {}, status,
    h("p", { class: "quiet" }, h("kbd", {}, "N"), " and ", h("kbd", {}, "B"), " go on and back, from the largest error to the smallest.",
      means && " A curve is shown by its mean.",
      points.length < count && ` ${points.length.toLocaleString("en")} of ${count.toLocaleString("en")} tests are shown.`)));
}
