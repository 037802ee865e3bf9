// The points that marks snap to and that clicks sound on: a lane's, or detected beats or onsets.
import { fill, h, request, url } from "./common.js";
import { labelKey } from "./piece-owners.js";
import { kept, toast } from "./widgets.js";

const DETECTED = { Beat: "detected beats", Onset: "detected onsets" };
const REACH_S = 0.5, REACH_PX = 8, LEAST_GAP_PX = 8;

export function guides(piece, tracks, view, { fail, changed }) {
  const grid = h("div", { class: "grid" });
  const detected = Object.entries(piece.audio ? DETECTED : {}).map(([label, name]) => ({ key: name, name, label, points: null }));
  let sources = [];

  async function detect(source) {
    source.points = [];
    toast(`Listening for ${source.label.toLowerCase()}s…`);
    try {
      source.points = (await request(url("/api/detected", { id: piece.id, label: source.label }))).map((start) => ({ start }));
      toast(`${source.points.length || "No"} ${source.name}.`);
      draw();
    } catch (error) {
      fail(error);
    }
  }

  /** The choice holds from piece to piece. Where its lane is missing, the next best of its label stands in. */
  function choice(name, hint) {
    let wanted = kept.get(name), offered;
    const best = (label) => sources.find((source) => labelKey(source.label) === labelKey(label));
    const chosen = () => wanted && (sources.find((source) => source.key === wanted.key) ?? best(wanted.label));
    const choose = (source) => {
      kept.set(name, (wanted = source ? { key: source.key, label: source.label } : null));
      draw();
      changed();
    };
    const select = h("select", { onchange: () => choose(sources.find((source) => source.key === select.value)) });
    return {
      element: h("label", { class: "quiet", title: `Key: ${hint}` }, `${name} `, select),
      chosen,
      toggle: (own) => choose(chosen() ? null : own ?? best("Beat") ?? sources[0]),
      draw() {
        const keys = sources.map((source) => source.key).join(), source = chosen();
        if (keys !== offered) fill(select, h("option", { value: "" }, "nothing"), sources.map(({ key, name }) => h("option", { value: key }, name)));
        [offered, select.value] = [keys, source?.key ?? ""];
        if (source && !source.points) detect(source);
      },
    };
  }
  const snapping = choice("Snap to", "G"), clicking = choice("Clicks on", "C");
  const ofCurrentLane = () => sources.find((source) => source.key === tracks.current()?.key);

  function draw() {
    sources = tracks.all().map(({ key, label, by, predicted, fields }) => ({
      key, label, name: `${label}${by ? ` by ${by.replace("model:", "")}` : ""}${predicted ? " (predicted)" : ""}`,
      points: fields.filter((field) => field.start === field.end),
    })).filter((source) => source.points.length).concat(detected);
    snapping.draw();
    clicking.draw();
    const shown = snapping.chosen() ?? (detected.includes(clicking.chosen()) ? clicking.chosen() : null);
    const lines = (shown?.points ?? []).filter(({ start }) => start >= view.start && start <= view.end);
    fill(grid, lines.length * LEAST_GAP_PX < grid.clientWidth && lines.map(({ start }) => h("i", { style: `left:${(100 * (start - view.start)) / (view.end - view.start)}%` })));
  }

  return {
    grid, draw, snapChoice: snapping.element, clickChoice: clicking.element,
    toggleSnap: () => snapping.toggle(), toggleClicks: () => clicking.toggle(ofCurrentLane()),
    clicked: () => clicking.chosen()?.points ?? [],
    /** The nearest point, if one is near. A lane does not snap to itself. */
    snap(time, lane) {
      const source = snapping.chosen();
      if (!source || source.key === lane?.key) return time;
      const gap = (at) => Math.abs(at - time), reach = Math.max(REACH_S, (REACH_PX * (view.end - view.start)) / grid.clientWidth);
      const nearest = source.points.reduce((best, { start }) => (gap(start) < gap(best) ? start : best), Infinity);
      return gap(nearest) <= reach ? nearest : time;
    },
  };
}
