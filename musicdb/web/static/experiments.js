// Stored runs and splits. A cell of the confusion matrix lists and plays its pieces.
import { fill, h, request, url } from "./common.js";
import { labelBox } from "./forms.js";
import { count, latest, params, play, playButton, table } from "./widgets.js";

export async function show(main, info) {
  const { runs, splits } = await request("/api/experiments");
  const number = params().run ?? runs[0]?.run;
  document.title = "Experiments · musicdb";
  fill(main, h("div", { class: "experiments" },
    h("div", { class: "stack" }, number ? await drawRun(number) : h("p", { class: "card quiet" }, "No run is stored yet. `musicdb evaluate` stores one."), splits.map(drawSplit)),
    h("div", { class: "stack" },
      runs.length > 0 && h("nav", { class: "card runs", "aria-label": "Runs" }, h("h2", {}, "Runs"), runs.map((run) =>
        h("a", { href: url("/experiments", { run: run.run }), "aria-current": run.run === +number && "page" },
          h("span", {}, `${run.run}. ${run.target}`, h("small", { class: "quiet" }, run.title)), h("b", {}, run.score.toFixed(3))))),
      !info.read_only && auditForm(info))));
}

async function drawRun(number) {
  const run = await request(url("/api/run", { number })), fetchLatest = latest();
  const listing = h("div", { class: "listing" }, h("p", { class: "quiet" }, "Click a cell to list and hear its pieces."));

  async function list(truth, predicted, n, button) {
    document.querySelectorAll(".matrix [aria-pressed]").forEach((other) => other.removeAttribute("aria-pressed"));
    button.setAttribute("aria-pressed", true);
    const pieces = await fetchLatest(url("/api/cell", { number, truth, predicted }));
    fill(listing, h("h2", {}, `${truth} taken for ${predicted} `, pieces.length < n && h("small", { class: "quiet" }, `${pieces.length} of ${n} listed`)), table(["", "id", "piece", "confidence"], pieces.map((piece) =>
      [playButton(piece), h("a", { href: url("/piece", { id: piece.id }) }, piece.id), piece.about, piece.confidence.toFixed(2)])));
    if (pieces.length) play(pieces[0], { toggle: false });
  }

  const matrix = run.confusion && table(["annotated ↓ predicted →", ...run.classes], run.confusion.map((row, at) => {
    const total = row.reduce((a, b) => a + b) || 1, truth = run.classes[at];
    return [truth, ...row.map((n, column) => h("button", {
      disabled: !n, style: `background:rgb(59 130 214 / ${(0.65 * n) / total})`, "aria-label": `${n} ${truth} taken for ${run.classes[column]}`,
      onclick: (event) => list(truth, run.classes[column], n, event.currentTarget),
    }, `${n}`))];
  }), { class: "matrix" });
  return h("section", { class: "card stack" },
    h("div", { class: "bar" }, h("h1", {}, `Run ${number}: ${run.settings.target}`), h("span", { class: "quiet grow" }, [run.title, run.settings.query].filter(Boolean).join(" · ")),
      run.doubts > 0 && h("a", { class: "button", href: url("/piece", { id: run.first_doubt, run: number }) }, `Review ${count(run.doubts, "doubtful piece")}`)),
    run.warnings.map((text) => h("div", { class: "proposal" }, text)),
    h("div", { class: "figures" }, run.figures.map(([name, value, remark]) => h("div", {}, name, h("b", {}, value), h("small", { class: "quiet" }, remark)))),
    matrix && h("div", { class: "halves" }, matrix, listing),
    run.tables.map(([header, rows]) => table(header, rows, { class: "numbers" })));
}

function drawSplit({ name, parts, sizes, recipe }) {
  const link = (part) => h("a", { href: url("/", { q: `Split.${name}=${part}` }) }, part);
  const made = recipe.files?.join(", ") ?? `${recipe.query || "all pieces"} · grouped by ${recipe.group.join(", ") || "nothing"} · seed ${recipe.seed}`;
  return h("section", { class: "card" }, h("h2", {}, `Split ${name} `, h("small", { class: "quiet" }, made)),
    table(["class", ...parts.map(link)], Object.entries(sizes).map(([kind, row]) => [kind, ...parts.map((part) => `${row[part]}`)]), { class: "numbers" }));
}

function auditForm(info) {
  const target = labelBox(info, { value: "Genre" }), button = h("button", {}, "Audit");
  const level = h("select", { "aria-label": "Level" }, [1, 2, 3].map((n) => h("option", { value: n }, `level ${n}`)));
  async function audit(event) {
    event.preventDefault();
    Object.assign(button, { disabled: true, textContent: "Listening…" });
    try {
      location.search = url("", await request("/api/audit", { q: params().q, target: target.value, level: +level.value }));
    } finally {
      Object.assign(button, { disabled: false, textContent: "Audit" });
    }
  }
  return h("form", { class: "card", onsubmit: audit }, h("h2", {}, "Find doubtful labels"),
    h("p", { class: "quiet" }, `Evaluates ${params().q || "all pieces"}, and makes a review queue.`), h("div", { class: "bar" }, target, level, button));
}
