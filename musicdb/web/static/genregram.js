// GenreGram: a model's confidence in each class, moving as the piece plays.
import { fill, h, url } from "./common.js";
import { COLOURS, kept, latest } from "./widgets.js";

export function genreGram(id, models, { length, seek, audible }) {
  const body = h("div"), fetchLatest = latest();
  const choice = h("select", { "aria-label": "Model", onchange: load }, h("option", { value: "" }, "Choose a model"), models.map((name) => h("option", {}, name)));
  const cursor = h("div", { class: "playhead" });
  let steps = [], columns = [], now = 0;

  async function load() {
    steps = [];
    const model = choice.value;
    kept.set("model", model);
    fill(body, choice.value && h("p", { class: "quiet" }, "Listening…"));
    if (!choice.value) return;
    let found;
    try {
      found = await fetchLatest(url("/api/timeline", { id, model }));
    } catch (error) {
      return fill(body, h("p", { class: "error" }, error.message));
    }
    if (choice.value !== model) return;
    steps = found.timeline;
    columns = Object.keys(found.probabilities).map((name, at) => {
      const colour = COLOURS[at % COLOURS.length], level = h("div", { class: "level", style: `background:${colour}` }), figure = h("b");
      return { name, colour, level, figure, element: h("div", { class: "cylinder" }, figure, h("div", { class: "tube" }, level), h("span", {}, name)) };
    });
    const strip = h("canvas", { width: 600, height: 50, onclick: (event) => seek((event.offsetX / strip.clientWidth) * length) });
    fill(body, h("div", { class: "cylinders" }, columns.map((column) => column.element)), h("div", { class: "strip" }, strip, cursor),
      found.trained_on && h("p", { class: "quiet" }, "The model was trained on this piece."));
    const pen = strip.getContext("2d");
    for (let x = 0; x < strip.width; x++) {
      const chances = at((x / strip.width) * length);
      columns.reduce((y, { name, colour }) => {
        pen.fillStyle = colour;
        pen.fillRect(x, y, 1, 50 * (chances[name] ?? 0));
        return y + 50 * (chances[name] ?? 0);
      }, 0);
    }
    move(now);
  }

  /** The probabilities of the window whose middle is nearest. */
  function at(time) {
    const gap = (step) => Math.abs((step.start + step.end) / 2 - time);
    return steps.length ? steps.reduce((best, step) => (gap(step) < gap(best) ? step : best)).probabilities : {};
  }

  function move(time) {
    now = time;
    if (!steps.length) return;
    const chances = at(time);
    cursor.style.left = `${(100 * time) / length}%`;
    for (const { name, level, figure } of columns) figure.textContent = level.style.height = `${Math.round(100 * chances[name])}%`;
  }

  const element = h("section", { class: "card", "aria-label": "GenreGram" },
    h("div", { class: "bar" }, h("h2", { class: "grow" }, "GenreGram"), models.length > 0 && choice),
    models.length ? body : h("p", { class: "quiet" }, "Train a model with `musicdb train` to see its confidence as the piece plays."));
  if (audible && models.includes(kept.get("model"))) ((choice.value = kept.get("model")), load());
  return { element, move };
}
