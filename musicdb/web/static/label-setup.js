// The form that starts a queue, and the queues that can be resumed. The address can fill the form in.
import { fill, h, request, url } from "./common.js";
import { completing, labelNames, queryBox, startsLike } from "./complete.js";
import { params } from "./widgets.js";

const ORDERS = { query: "As queried", shuffled: "Shuffled", uncertain: "Least certain first", disagreement: "Disagreement first" };

export function showSetup(body, info, queues, run, complaint) {
  const given = params(), { hides } = info, nameKey = `musicdb:${info.database}:annotator`;
  const row = (text, control, ...more) => {
    control.id = `setup-${text.replace(" ", "-")}`;
    return [h("label", { for: control.id }, text), h("div", { class: "bar" }, control, more)];
  };
  const tick = (props = {}) => h("input", { type: "checkbox", ...props });
  const beside = (control, text) => h("label", { class: "beside" }, control, text);

  const query = queryBox(info, () => {}).input;
  const names = labelNames(info).filter((name) => info.known[name]?.[0] !== "timed");
  const label = completing(h("input", { required: true, value: given.label, onchange: () => offer() }), async (before) => ({ from: 0, options: startsLike(names, before) }));
  const name = h("input", { value: info.annotator ?? localStorage.getItem(nameKey), disabled: Boolean(info.annotator), autocomplete: "off" });
  let isTyped = Boolean(given.values), offering = null;
  const values = h("textarea", { rows: 6, placeholder: "One value a line", oninput: () => (isTyped = values.value !== "") }, given.values?.replaceAll("|", "\n"));
  const several = tick({ checked: Boolean(given.several), onchange: () => offer() }), unlabelled = tick({ checked: Boolean(given.unlabelled) });
  const suggests = tick({ disabled: true }), others = tick({ disabled: hides.others }), model = h("select", { "aria-label": "Model", hidden: true });
  const isBarred = { uncertain: hides.suggestions, disagreement: hides.others };
  const order = h("select", { onchange: () => (seeded.hidden = order.value !== "shuffled") },
    Object.entries(ORDERS).map(([value, text]) => h("option", { value, disabled: isBarred[value], selected: value === given.order }, text)));
  const seed = h("input", { type: "number", class: "time", min: 0, step: 1, value: given.seed ?? 0 }), seeded = beside("Seed", seed);
  const fault = h("pre", { class: "message error", role: "alert" }, complaint), start = h("button", { class: "primary" }, "Start");
  const barred = (isHidden) => isHidden && h("span", { class: "quiet" }, "This server hides them.");
  query.value = given.q ?? "";
  seeded.hidden = order.value !== "shuffled";

  let offered = null;
  function offer(source) {
    const asked = { label: label.value.trim(), several: several.checked && !several.disabled };
    if (!asked.label || (JSON.stringify(asked) === offering && !source)) return;
    offering = JSON.stringify(asked);
    if (source) isTyped = false;
    const mine = (offered = request(url("/api/label/offer", { ...asked, source })).then((found) => {
      if (offered !== mine) return;
      if (!isTyped) values.value = found.values.join("\n");
      if (several.disabled || !several.checked) several.checked = several.disabled = found.several;
      fill(model, found.models.map((each) => h("option", { selected: each === model.value }, each)));
      model.hidden = suggests.disabled = !found.models.length;
      fault.textContent = source && !found.values.length ? `The ${source} has no values of ${label.value}.` : "";
    }, (error) => offered === mine && (fault.textContent = error.message)));
  }

  async function begin(event) {
    event.preventDefault();
    start.disabled = true;
    try {
      offer();
      await offered;
      const q = query.value.trim(), chosen = model.value || null;
      const queue = await request("/api/label/queue", {
        label: label.value.trim(), values: values.value.split("\n"), several: several.checked, annotator: name.value.trim(),
        q, sort: given.sort ?? "", order: order.value, seed: Number(seed.value), model: chosen, unlabelled: unlabelled.checked,
        keep: true, suggests: suggests.checked && !suggests.disabled, others: others.checked,
      });
      if (!queue.ids.length) throw new Error(["No piece matches.", ...queue.notes].join("\n"));
      if (!info.annotator) localStorage.setItem(nameKey, queue.task.annotator);
      history.pushState(null, "", url("/label", { queue: queue.name }));
      run(queue);
    } catch (error) {
      fault.textContent = error.message;
    }
    start.disabled = false;
  }

  const resumable = queues.map((state) => {
    const item = h("li", { class: "bar" },
      h("a", { class: "grow", href: url("/label", { queue: state.name }) }, state.task.label, state.task.annotator && ` by ${state.task.annotator}`, ` · ${state.q || "all pieces"}`),
      h("span", { class: "quiet" }, `${state.at.toLocaleString("en")} of ${state.size.toLocaleString("en")} done`),
      h("button", { onclick: () => request("/api/label/forget", { name: state.name }).then(() => item.remove()) }, "Forget"));
    return item;
  });
  fill(body,
    h("form", { class: "card stack", onsubmit: begin },
      h("h1", {}, "Label pieces"),
      h("div", { class: "setup" },
        row("Query", query, beside(unlabelled, "Leave out what I have labelled")),
        row("Label", label, beside(several, "Several at once")),
        row("Values", values, ["vocabulary", "collection"].map((source) => h("button", { type: "button", onclick: () => offer(source) }, `From the ${source}`))),
        row("Your name", name, !info.annotator && h("span", { class: "quiet" }, "With none, you replace the labels that name nobody.")),
        row("Order", order, seeded),
        h("span"), h("div", { class: "bar" }, beside(suggests, "Show the suggestions"), model, barred(hides.suggestions)),
        h("span"), h("div", { class: "bar" }, beside(others, "Show the others’ labels"), barred(hides.others))),
      fault, h("div", {}, start)),
    resumable.length > 0 && h("section", { class: "card" }, h("h2", {}, "Resume a queue"), h("ul", { class: "stack queues" }, resumable)));
  if (!complaint) offer();
}
