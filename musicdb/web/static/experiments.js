// Stored runs, agreements and splits. A cell of the confusion matrix lists and plays its pieces; the address holds it.
import { fill, h, request, url } from "./common.js";
import { scatterPlot } from "./experiments-scatter.js";
import { labelBox } from "./forms.js";
import { play, playButton } from "./player.js";
import { count, latest, params, table } from "./widgets.js";

export async function show(main, info) {
  const { runs, agreements, splits } = await request("/api/experiments");
  const kinds = [
    { key: "run", title: "Runs", draw: drawRun,
      entries: runs.map((run) => ({ id: run.run, name: `${run.run}. ${run.target}`, about: run.title, score: run.score })) },
    { key: "agreement", title: "Agreement", draw: (number) => drawAgreement(number, agreements),
      entries: agreements.map((one) => ({ id: one.number, name: one.target, about: askedOf(one), score: one.alpha })) },
    { key: "split", title: "Splits", draw: (name) => drawSplit(splits.find((split) => split.name.toLowerCase() === name.toLowerCase())),
      entries: splits.map(({ name, parts }) => ({ id: name, name, about: parts.join(", ") })) },
  ];
  const kind = kinds.find(({ key }) => params()[key]) ?? kinds.find(({ entries }) => entries.length);
  const chosen = kind && (params()[kind.key] || kind.entries[0].id);
  const drawn = kind ? await (async () => kind.draw(chosen))().catch((error) => h("p", { class: "card error", role: "alert" }, error.message))
    : h("p", { class: "card quiet" }, "Nothing is stored yet. The results of `musicdb evaluate`, `score` and `agree` appear here.");
  document.title = "Experiments · musicdb";
  fill(main, h("div", { class: "experiments" },
    h("div", { class: "stack" }, drawn),
    h("div", { class: "stack" },
      kinds.map(({ key, title, entries }) => entries.length > 0 && h("nav", { class: "card runs", "aria-label": title }, h("h2", {}, title), entries.map(({ id, name, about, score }) =>
        h("a", { href: url("/experiments", { [key]: id }), "aria-current": key === kind.key && `${id}` === `${chosen}` && "page" },
          h("span", {}, name, h("small", { class: "quiet" }, about)), h("b", {}, score?.toFixed(3)))))),
      !info.read_only && auditForm(info))));
}

const askedOf = ({ query, level, scale }) => [query || "all pieces", level && `level ${level}`, scale].filter(Boolean).join(" · ");

const summary = ({ warnings, figures }) => [
  warnings.map((text) => h("div", { class: "proposal" }, text)),
  h("div", { class: "figures" }, figures.map(([name, value, remark]) => h("div", {}, name, h("b", {}, value), h("small", { class: "quiet" }, remark)))),
];

/** Pieces to hear and to open, in a box that tells when more lie below. Their pages step through `among`. */
function pieceList(title, { count: all, columns, rows }, among = {}) {
  const named = rows.some((piece) => piece.about);
  const box = table(["", "id", ...(named ? ["piece"] : []), ...columns], rows.map((piece) =>
    [piece.audio && playButton(piece), h("a", { href: url("/piece", { id: piece.id, ...among }) }, piece.id), ...(named ? [piece.about] : []), ...piece.cells]));
  const more = h("button", { class: "plain more", "data-repeats": true, onclick: () => box.scrollBy({ top: 0.8 * box.clientHeight }) });
  const tell = () => {
    const foot = box.getBoundingClientRect().top + box.clientHeight + 2;
    const below = [...box.querySelectorAll("tbody tr")].filter((row) => row.getBoundingClientRect().bottom > foot).length;
    fill(more, `${below} more below ↓`).style.visibility = below ? "" : "hidden";
  };
  box.addEventListener("scroll", tell);
  new ResizeObserver(tell).observe(box);
  return h("div", { class: "listing" },
    h("h2", {}, `${title} `, h("small", { class: "quiet" }, rows.length < all ? `${rows.length} of ${all.toLocaleString("en")} listed` : count(all, "piece"))), box, more);
}

async function drawAgreement(number, agreements) {
  const found = await request(url("/api/agreement", { number })), asked = agreements.find((one) => one.number === +number);
  return h("section", { class: "card stack" },
    h("div", { class: "bar" }, h("h1", {}, `Agreement on ${asked.target}`),
      h("span", { class: "quiet grow" }, `${askedOf(asked)} · compared ${found.method} · ${asked.time.slice(0, 16).replace("T", " ")}`)),
    summary(found), table(...found.pairs, { class: "numbers" }),
    found.worst.count ? pieceList("To discuss", found.worst, { agreement: number }) : h("p", { class: "quiet" }, "No piece to discuss."));
}

async function drawRun(number) {
  const run = await request(url("/api/run", { number })), fetchLatest = latest();
  const listing = h("div", {}, h("p", { class: "quiet" }, "Click a cell to list and hear its pieces."));

  async function list(truth, predicted, n, button) {
    document.querySelectorAll(".matrix [aria-pressed]").forEach((other) => other.removeAttribute("aria-pressed"));
    button.setAttribute("aria-pressed", true);
    history.replaceState(null, "", url("/experiments", { ...params(), run: number, truth, predicted }));
    fill(listing, h("p", { class: "quiet" }, "Loading…"));
    const pieces = await fetchLatest(url("/api/cell", { number, truth, predicted })).catch((error) => void fill(listing, h("p", { class: "error" }, error.message)));
    if (!pieces) return;
    const rows = pieces.map((piece) => ({ ...piece, cells: [piece.confidence?.toFixed(2) ?? "-"] }));
    fill(listing, pieceList(`${truth} taken for ${predicted}`, { count: n, columns: ["confidence"], rows }, { run: number, truth, predicted }));
    return pieces[0];
  }
  const hear = (piece) => piece?.audio && play(piece, { toggle: false });

  const matrix = run.confusion && table(["annotated ↓ predicted →", ...run.classes.map((name) => h("span", {}, name))], run.confusion.map((row, at) => {
    const total = row.reduce((a, b) => a + b) || 1, truth = run.classes[at];
    return [truth, ...row.map((n, column) => h("button", {
      disabled: !n, style: `background:rgb(59 130 214 / ${(0.65 * n) / total})`, "aria-label": `${n} ${truth} taken for ${run.classes[column]}`,
      onclick: (event) => list(truth, run.classes[column], n, event.currentTarget).then(hear),
    }, `${n}`))];
  }), { class: `matrix${run.classes.join("").length > 40 ? " upright" : ""}` });
  const { truth, predicted } = params(), [row, column] = [truth, predicted].map((name) => (matrix ? run.classes.indexOf(name) : -1));
  if (run.confusion?.[row]?.[column]) await list(truth, predicted, run.confusion[row][column], matrix.querySelectorAll("td button")[row * run.classes.length + column]);
  return [h("section", { class: "card stack" },
    h("div", { class: "bar" }, h("h1", {}, `Run ${number}: ${run.settings.target}`), h("span", { class: "quiet grow" }, [run.settings.scored ? `saved predictions of ${run.title}` : run.title, run.settings.query, run.sizes].filter(Boolean).join(" · ")),
      run.doubts > 0 && h("a", { class: "button", href: url("/piece", { id: run.first_doubt, run: number }) }, `Review ${count(run.doubts, "doubtful piece")}`)),
    summary(run),
    run.notes.map((text) => h("p", { class: "quiet" }, text)),
    matrix && h("div", { class: "confusion" }, matrix, listing),
    run.scatter && scatterPlot(run.settings.target, run.scatter),
    run.worst.count > 0 && pieceList("Worst pieces", run.worst, { run: number }),
    run.tables.map(([header, rows]) => table(header, rows, { class: "numbers" }))), run.split && drawRounds(run.split)];
}

/** The pieces that a run has stored. The split of that name may be another by now. */
function drawRounds({ name, today, rounds }) {
  const side = ({ count: all, ids }) => h("details", {}, h("summary", {}, count(all, "piece")),
    ids.map((id) => h("div", {}, h("a", { href: url("/piece", { id }) }, id))), ids.length < all && `and ${(all - ids.length).toLocaleString("en")} more`);
  return h("section", { class: "card stack rounds" }, h("h2", {}, `Split ${name} `, h("small", { class: "quiet" }, "as this run used it")),
    today !== "stored" && h("div", { class: "proposal" }, `The split has been ${today} since.`),
    table(["round", "trained on", "tested on"], rounds.map((round) => [round.name, side(round.train), side(round.test)])),
    today !== "dropped" && h("a", { href: url("/experiments", { split: name }) }, "The split as it is today"));
}

function drawSplit(split) {
  if (!split) throw new Error("There is no such split.");
  const { name, parts, sizes, recipe } = split;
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
