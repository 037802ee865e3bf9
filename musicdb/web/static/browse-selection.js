// Select rows, and set or unset a label on them. As with the commands, the changes and warnings are shown first.
import { undoBar } from "./browse-undo.js";
import { fill, h, request } from "./common.js";
import { completing, labelNames, startsLike, termsOf } from "./complete.js";
import { count } from "./widgets.js";

/** `edited()` is called when the database has changed. The selection lasts over pages and sorts, until the query changes. */
export function rowSelection(info, edited) {
  const selected = new Set(), boxes = new Map();
  let query = null, shown = [], anchor = null, turn = 0;
  const names = labelNames(info);
  const label = completing(h("input", { "aria-label": "Label", placeholder: "Label", required: true }), async (before) => ({ from: 0, options: startsLike(names, before) }));
  const value = completing(h("input", { "aria-label": "Value", placeholder: "Value", class: "grow" }), async (before) => ({ from: 0, options: await termsOf(label.value, before) }));
  const undo = undoBar(edited);
  const number = h("b"), outcome = h("div", { class: "stack outcome", role: "status" });
  const all = h("input", { type: "checkbox", "aria-label": "Select this page", onclick: () => mark(shown, all.checked) });
  const form = h("form", { class: "bar", oninput: () => say(), onsubmit: (event) => (event.preventDefault(), preview(event.submitter.value)) },
    number, label, value, h("button", { class: "primary", value: "set" }, "Set"), h("button", { value: "unset" }, "Unset"),
    h("button", { type: "button", onclick: () => mark([...selected], false) }, "Deselect"));
  const element = h("section", { class: "card stack bulk", "aria-label": "Selected pieces" }, form, outcome, undo.element);

  function draw() {
    for (const [id, box] of boxes) box.checked = selected.has(id);
    const here = shown.filter((id) => selected.has(id)).length;
    Object.assign(all, { checked: here === shown.length, indeterminate: here > 0 && here < shown.length });
    number.textContent = `${selected.size.toLocaleString("en")} selected`;
    form.hidden = !selected.size;
  }

  /** Whatever was asked before is void. */
  function say(...content) {
    turn++;
    fill(outcome, content);
    undo.tidy();
    draw();
  }
  const complain = (error) => say(h("p", { class: "error" }, error.message));

  function mark(ids, isOn) {
    for (const id of ids) selected[isOn ? "add" : "delete"](id);
    say();
  }

  async function preview(action) {
    const name = label.value.trim(), text = value.value.trim();
    if (action === "set" && !text) return complain(new Error("Give a value to set."));
    const edit = { ids: [...selected], action, text: text ? `${name}= ${text}` : name }, mine = ++turn;
    const report = await request("/api/rows", edit).catch((error) => void (mine === turn && complain(error)));
    if (!report || mine !== turn) return;
    const confirm = h("button", { class: "primary", onclick: () => ((confirm.disabled = true), apply({ ...edit, plan: report.plan }).catch(complain)) }, `Change ${count(report.changed, "piece")}`);
    const lines = report.differences.flatMap(({ id, removed, added }) => [id, ...removed.map((line) => `  - ${line}`), ...added.map((line) => `  + ${line}`)]);
    if (report.changed > report.differences.length) lines.push(`and ${report.changed - report.differences.length} more`);
    say(lines.length > 0 && h("pre", { class: "message", tabindex: 0 }, lines.join("\n")),
      report.warnings.length > 0 && h("ul", { class: "card warning" }, report.warnings.map((warning) => h("li", {}, warning))),
      report.changed ? h("div", { class: "bar" }, confirm, h("button", { onclick: () => say() }, "Cancel")) : h("p", {}, "That changes nothing."));
  }

  async function apply(edit) {
    const report = await request("/api/rows", edit);
    selected.clear(); // the rows may have left the result, and would be edited again unseen
    say();
    const text = `Changed ${report.changed} of ${count(report.matched, "piece")}: ${edit.action} ${edit.text}`;
    undo.add({ change: report.change, time: report.time, text });
    await edited();
  }

  draw();
  return {
    element,
    all,
    show(q, ids) {
      if (q !== query) mark([...selected], false);
      [query, shown] = [q, ids];
      boxes.clear();
      draw();
    },
    /** With Shift, a click reaches from the row that was clicked last. */
    box(id) {
      const onclick = (event) => {
        const ends = [id, event.shiftKey && shown.includes(anchor) ? anchor : id].map((each) => shown.indexOf(each));
        mark(shown.slice(Math.min(...ends), Math.max(...ends) + 1), event.target.checked);
        anchor = id;
        event.target.closest("tr").querySelector("a").focus({ preventScroll: true }); // so that J, K and X go on from here
      };
      boxes.set(id, h("input", { type: "checkbox", "aria-label": `Select ${id}`, checked: selected.has(id), onclick }));
      return boxes.get(id);
    },
  };
}
