// Find pieces: a query, facets, and a sorted page of results. The address holds all of it.
import { conditionsOf } from "./browse-facets.js";
import { rowSelection } from "./browse-selection.js";
import { fill, h, request, url } from "./common.js";
import { queryBox } from "./complete.js";
import { clock, count, params, playButton, shortcuts, table } from "./widgets.js";

const KEYS = [["/", "query"], ["J", "down"], ["K", "up"], ["P", "play"], ["X", "select"], ["Enter", "annotate"]];
const LENGTH = "duration()";

export async function show(main, info) {
  const go = (changes) => {
    history.pushState(null, "", url("/", { ...params(), page: null, ...changes }));
    load();
  };
  const box = queryBox(info, (q) => go({ q }));
  const results = h("section", { class: "card", "aria-label": "Results" });
  const facets = h("aside", { class: "facets", "aria-label": "Facets", tabindex: -1 });
  let facetsOf = null;
  const selection = info.read_only ? null : rowSelection(info, () => ((facetsOf = null), load()));
  fill(main, box.element, h("div", { class: "browse" }, h("div", { class: "stack" }, results, selection?.element), facets));

  async function load() {
    const { q = "", sort = "", page = 1 } = params();
    box.input.value = q;
    document.title = `${q || "All pieces"} · musicdb`;
    const found = await box.ask(url("/api/pieces", { q, sort, page }));
    if (!found) return;
    selection?.show(q, found.rows.map((row) => row.id));
    drawResults(found, q, sort, found.page);
    if (facetsOf === q) return;
    facetsOf = q;
    if (facets.contains(document.activeElement)) facets.focus({ preventScroll: true });
    fill(facets, found.count > 0 && h("p", { class: "quiet" }, "Counting…"));
    const counted = found.count ? await request(url("/api/facets", { q })) : {};
    if (facetsOf === q) drawFacets(counted, q);
  }

  function drawResults(found, q, sort, page) {
    const pages = Math.ceil(found.count / found.size), focused = document.activeElement.dataset.key;
    const heading = (name, text = name) => h("th", { scope: "col", "aria-sort": sort === name ? "ascending" : sort === `-${name}` && "descending" },
      h("button", { class: "plain", "data-key": name, onclick: () => go({ sort: sort === name ? `-${name}` : name }) }, text));
    const turn = (to, text) => h("button", { disabled: to < 1 || to > pages, "data-key": text, onclick: () => go({ page: to }) }, text);
    const rows = found.rows.map((row) => [
      h("div", { class: "handles" }, selection?.box(row.id), row.audio && playButton({ ...row, about: row.cells.slice(0, 2).filter(Boolean).join(" – ") })),
      h("a", { href: url("/piece", { id: row.id, q, sort }) }, row.id),
      ...row.cells,
      row.length != null && clock(row.length),
    ]);
    fill(results,
      h("div", { class: "bar" },
        h("h1", { class: "grow", "aria-live": "polite" }, count(found.count, "piece")),
        found.count > 0 && [
          h("a", { class: "button", href: url("/api/table", { q, sort }) }, "Download table"),
          found.count <= 1000 && h("a", { class: "button", href: url("/api/excerpts", { q }) }, "Download excerpts"),
        ],
        pages > 1 && [turn(page - 1, "Previous"), h("span", { class: "quiet" }, `${page} of ${pages.toLocaleString("en")}`), turn(page + 1, "Next")]),
      rows.length > 0 && table([selection?.all ?? "", ...["id", ...found.columns].map((name) => heading(name)), heading(LENGTH, "length")], rows, { class: "results" }),
      rows.length > 0 && h("p", { class: "quiet keys" }, KEYS.map(([key, does]) => [h("kbd", {}, key), ` ${does} `])));
    [...results.querySelectorAll("[data-key]")].find((button) => button.dataset.key === focused)?.focus();
  }

  function drawFacets(found, q) {
    const conditions = conditionsOf(q);
    fill(facets, Object.entries(found).map(([label, rows]) => h("section", { class: "card" },
      h("h2", {}, label),
      rows.map((row) => h("button", { class: "plain facet", "aria-pressed": String(conditions.has(row.condition)), onclick: () => go({ q: conditions.toggled(row.condition) }) },
        h("span", {}, row.value), h("span", { class: "quiet" }, row.pieces.toLocaleString("en")))))));
  }

  const step = (by) => {
    const links = [...results.querySelectorAll("tbody a")];
    links[links.indexOf(document.activeElement) + by]?.focus();
  };
  shortcuts({
    "/": () => box.input.focus(),
    j: () => step(1),
    k: () => step(-1),
    x: () => document.activeElement.closest("tr")?.querySelector("[type=checkbox]")?.click(),
    p: () => document.activeElement.closest("tr")?.querySelector(".play")?.click(),
  });
  addEventListener("popstate", load);
  await load();
}
