// GenreSpace: the queried pieces in three principal components.
import { fill, h, url } from "./common.js";
import { queryBox } from "./complete.js";
import { play } from "./player.js";
import { COLOURS, count, params, shortcuts } from "./widgets.js";

const STEP = Math.PI / 18;
// Plotly reads tags and %{...} in its texts.
const plain = (text) => text.replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);
const axes = (points) => ({ x: points.map((p) => p[0]), y: points.map((p) => p[1]), z: points.map((p) => p[2]) });

export async function show(main, info) {
  const plotly = new Promise((onload, onerror) => document.head.append(h("script", { src: "/plotly.js", onload, onerror })));
  const go = (changes) => {
    history.pushState(null, "", url("/space", { ...params(), ...changes }));
    load();
  };
  const box = queryBox(info, (q) => go({ q }));
  const names = [...info.labels, ...info.splits.map((name) => `Split.${name}`)];
  const by = h("select", { onchange: () => go({ by: by.value }) }, names.map((name) => h("option", {}, name)));
  const level = h("select", { onchange: () => go({ level: level.value }) }, [1, 2, 3].map((n) => h("option", {}, `${n}`)));
  const plot = h("div", { class: "plot", tabindex: 0, role: "group", "aria-label": "GenreSpace; the arrow keys turn it" }), status = h("span", { class: "grow quiet", role: "status" });
  let points = [], at = -1;

  function visit(index) {
    if (!points[index]) return;
    at = index;
    const point = points[at], { x, y, z } = axes([point.at]);
    play(point, { toggle: false });
    fill(status, `${at + 1} of ${points.length} along the curve: `, h("a", { href: url("/piece", { id: point.id, q: params().q }) }, point.about || point.id), ` (${point.group})`);
    // Redrawing from within Plotly's click handler would fire it again.
    setTimeout(() => Plotly.restyle(plot, { x: [x], y: [y], z: [z] }, plot.data.length - 1), 150);
  }

  /** Turns the camera about the upright axis, tilts it, and moves it nearer or away. */
  function orbit({ turn = 0, tilt = 0, zoom = 1 }) {
    if (!plot.layout) return;
    const { eye, center } = plot.layout.scene.camera, [x, y, z] = [..."xyz"].map((axis) => eye[axis] - center[axis]);
    const far = Math.min(Math.max(zoom * Math.hypot(x, y, z), 0.3), 20), around = Math.atan2(y, x) + turn;
    const up = Math.min(Math.max(Math.atan2(z, Math.hypot(x, y)) + tilt, -1.5), 1.5), flat = far * Math.cos(up);
    Plotly.relayout(plot, { "scene.camera.eye": { x: center.x + flat * Math.cos(around), y: center.y + flat * Math.sin(around), z: center.z + far * Math.sin(up) } });
  }

  async function load() {
    const { q = "", ...chosen } = params();
    box.input.value = q;
    by.value = chosen.by ?? (names.includes("Genre") ? "Genre" : names[0]);
    level.value = chosen.level ?? 1;
    fill(status, "Listening to the pieces. The first time takes a while…");
    const [found] = await Promise.all([box.ask(url("/api/space", { q, by: by.value, level: level.value })), plotly]);
    [points, at] = [found?.points ?? [], -1];
    if (!found) return Plotly.purge(plot), fill(status);
    const sizes = Map.groupBy(points, (point) => point.group);
    const largest = [...sizes.keys()].sort((a, b) => sizes.get(b).length - sizes.get(a).length).slice(0, sizes.size > 10 ? 9 : 10).sort();
    const groups = Map.groupBy(points, (point) => (largest.includes(point.group) ? point.group : "(others)"));
    const ink = getComputedStyle(plot).color, common = { type: "scatter3d", hoverinfo: "skip" };
    const traces = [...largest, "(others)"].filter((name) => groups.has(name)).map((name, index) => ({
      ...common, ...axes(groups.get(name).map((point) => point.at)), mode: "markers", name: plain(name), hoverinfo: "text",
      marker: { size: 4, color: COLOURS[index], opacity: 0.85 },
      text: groups.get(name).map((point) => plain(`${point.about || point.id} (${point.group})`)),
      customdata: groups.get(name).map((point) => points.indexOf(point)),
    }));
    traces.push({ ...common, ...axes(found.curve), mode: "lines", name: "principal curve", line: { width: 5, color: ink } });
    traces.push({ ...common, ...axes([]), mode: "markers", showlegend: false, marker: { size: 11, symbol: "circle-open", color: ink } });
    const away = 1.8 * Math.max(1, plot.clientHeight / plot.clientWidth);
    const axis = (n) => ({ title: { text: `PC${n + 1} (${Math.round(100 * found.explained[n])}%)` }, showticklabels: false, showspikes: false, gridcolor: "#b8c0cc", zeroline: false });
    await Plotly.react(plot, traces, {
      margin: { l: 0, r: 0, t: 0, b: 0 }, paper_bgcolor: "#0000", font: { color: ink }, uirevision: "kept",
      legend: { orientation: "h", y: 1, itemsizing: "constant" }, scene: { xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectmode: "cube", camera: { center: { x: 0, y: 0, z: -0.15 }, eye: { x: away / 3, y: away, z: away / 2 } } },
    }, { responsive: true, displaylogo: false, modeBarButtons: [["resetCameraDefault3d", "toImage"]] });
    plot.removeAllListeners("plotly_click");
    plot.on("plotly_click", (event) => event.points[0].customdata !== at && visit(event.points[0].customdata));
    fill(status, `${count(points.length, "piece")}. Drag or ← → ↑ ↓ rotate, scroll or + − zoom, a click plays.`);
  }

  document.title = "GenreSpace · musicdb";
  fill(main, box.element, h("section", { class: "card" },
    h("div", { class: "bar" }, h("label", {}, "Colour by ", by), h("label", {}, "at level ", level), status,
      h("button", { title: "Key: P", "data-repeats": true, onclick: () => visit(at - 1) }, "Back"), h("button", { title: "Key: N", "data-repeats": true, onclick: () => visit(at + 1) }, "Next along the curve")),
    plot));
  const moves = { ArrowLeft: { turn: STEP }, ArrowRight: { turn: -STEP }, ArrowUp: { tilt: -STEP }, ArrowDown: { tilt: STEP }, "+": { zoom: 0.8 }, "=": { zoom: 0.8 }, "-": { zoom: 1.25 } };
  shortcuts({
    n: () => visit(at + 1), p: () => visit(at - 1), "/": () => box.input.focus(),
    ...Object.fromEntries(Object.entries(moves).map(([key, move]) => [key, () => orbit(move)])),
  });
  addEventListener("popstate", load);
  await load();
}
