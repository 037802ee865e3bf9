// Find pieces: a query, facets, and a sorted page of results. The address holds all of it.
import { conditionsOf } from "./browse-facets.js";
import { matchPlayer } from "./browse-matches.js";
import { rowSelection } from "./browse-selection.js";
import { fill, h, request, url } from "./common.js";
import { queryBox } from "./complete.js";
import { onReturn } from "./frame.js";
import { playButton } from "./player.js";
import { clock, count, params, shortcuts, table } from "./widgets.js";

const KEYS = [["/", "query"], ["J", "down"], ["K", "up"], ["P", "play"], ["X", "select"], ["Enter", "annotate"]];
const MATCH_KEYS = [["N", "next match"], ["B", "back"], ["A", "play all"]];
const LENGTH = "duration()";

export async function show(main, info) {
  const go = (changes) => {
    history.pushState(null, "", url("/", { ...params(), page: null, ...changes }));
    return load();
  };
  const box = queryBox(info, (q) => go({ q }));
  const results = h("section", { class: "card", "aria-label": "Results" });
  const facets = h("aside", { class: "facets", "aria-label": "Facets", tabindex: -1 });
  // What is drawn, and of which query. The same answer is not drawn again, so that the focus stays.
  let shown = null, facetsShown = null, turns = 0;
  const selection = info.read_only ? null : rowSelection(info, () => refresh());
  const matches = matchPlayer((by) => new Promise((resolve) => {
    const page = shown?.found.page + by;
    if (!(page >= 1 && page <= Math.ceil(shown.found.count / shown.found.size))) return resolve(false);
    go({ page });
    turned = resolve;
  }));
  let turned = null;
  fill(main, box.element, h("div", { class: "browse" }, h("div", { class: "stack" }, results, selection?.element), facets));

  function load() {
    const { q = "" } = params();
    turned?.(false);
    box.input.value = q;
    document.title = `${q || "All pieces"} · musicdb`;
    return refresh();
  }

  async function refresh() {
    const { q = "", sort = "", page = 1 } = params(), turn = ++turns;
    const found = await box.ask(url("/api/pieces", { q, sort, page })), now = found && { q, sort, found };
    if (!now || JSON.stringify(now) !== JSON.stringify(shown)) {
      shown = now;
      selection?.show(q, found?.rows.map((row) => row.id) ?? []);
      const hasMatches = matches.show(found?.rows ?? []);
      results.hidden = !found;
      if (found) drawResults(found, q, sort, found.page, hasMatches);
      else fill(results);
    }
    turned?.(Boolean(found));
    if (facetsShown?.q !== q || !found?.count) {
      facetsShown = null;
      if (facets.contains(document.activeElement)) facets.focus({ preventScroll: true });
      fill(facets, found?.count > 0 && h("p", { class: "quiet" }, "Counting…"));
    }
    if (!found?.count) return;
    try {
      const counted = await request(url("/api/facets", { q }));
      if (turn !== turns || JSON.stringify(counted) === JSON.stringify(facetsShown?.counted)) return;
      facetsShown = { q, counted };
      drawFacets(counted, q);
    } catch (error) {
      if (turn === turns) (facetsShown = null), fill(facets, h("p", { class: "error" }, error.message));
    }
  }

  function drawResults(found, q, sort, page, hasMatches) {
    const pages = Math.ceil(found.count / found.size), focused = document.activeElement.dataset.key;
    const heading = (name, text = name) => h("th", { scope: "col", "aria-sort": sort === name ? "ascending" : sort === `-${name}` && "descending" },
      h("button", { class: "plain", "data-key": name, onclick: () => go({ sort: sort === name ? `-${name}` : name }) }, text));
    const turn = (to, text) => h("button", { disabled: to < 1 || to > pages, "data-key": text, "data-repeats": true, onclick: () => go({ page: to }) }, text);
    const rows = found.rows.map((row) => [
      h("div", { class: "handles" }, selection?.box(row.id), row.audio && playButton({ ...row, about: row.cells.slice(0, 2).filter(Boolean).join(" – ") })),
      h("a", { href: url("/piece", { id: row.id, q, sort }) }, row.id),
      ...(hasMatches ? [matches.cell(row)] : []),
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
      hasMatches && matches.element,
      rows.length > 0 && table([selection?.all ?? "", heading("id"), ...(hasMatches ? ["matches"] : []), ...found.columns.map((name) => heading(name)), heading(LENGTH, "length")], rows, { class: "results" }),
      rows.length > 0 && h("p", { class: "quiet keys" }, [...KEYS, ...(hasMatches ? MATCH_KEYS : [])].map(([key, does]) => [h("kbd", {}, key), ` ${does} `])));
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
    ...matches.keys,
    "/": () => box.input.focus(),
    j: () => step(1),
    k: () => step(-1),
    x: () => document.activeElement.closest("tr")?.querySelector("[type=checkbox]")?.click(),
    p: () => document.activeElement.closest("tr")?.querySelector(".play")?.click(),
  });
  addEventListener("popstate", load);
  onReturn(() => shown && refresh());
  await load();
}
