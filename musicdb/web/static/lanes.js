// A lane for each timed label, and for each model's predictions. Drag to make, move and resize.
import { fill, h } from "./common.js";
import { isAccepted, isAnothers, isSameName, labelKey } from "./piece-owners.js";
import { COLOURS, clock, kept, toast } from "./widgets.js";

const EDGE = 7, MOST_MARKS = 1500, ROW = 26;
export const rounded = (time) => Math.round(time * 1000) / 1000;
export const isPredicted = (field, draft) => draft.piece.predictions.includes(field);

const inOrder = (a, b) => labelKey(a.label).localeCompare(labelKey(b.label)) || a.predicted - b.predicted || (a.by ?? "").localeCompare(b.by ?? "");

/** The lane that `DrumsOn` or `DrumsOn@Kim` names. One of the known `labels` keeps its own @. */
export function laneNamed(text, labels) {
  const spelled = (label) => labels.find((name) => labelKey(name) === labelKey(label));
  const at = spelled(text) ? -1 : text.indexOf("@");
  if (at < 0) return { label: spelled(text) ?? text };
  const label = text.slice(0, at).trim(), annotator = text.slice(at + 1).trim().replace(/\s+/g, " ");
  if (!label || !annotator) throw new Error(`“${text}” lacks a label or a name; write it as in DrumsOn@Kim.`);
  if (/^model:/i.test(annotator)) throw new Error("Names that start with “model:” are for models.");
  return { label: spelled(label) ?? label, annotator };
}

/** A label keeps the colour that this browser first gave it. */
export function colourOf(label) {
  const seen = JSON.parse(localStorage.getItem("lane colours")) ?? [], key = labelKey(label);
  if (!seen.includes(key)) (seen.push(key), localStorage.setItem("lane colours", JSON.stringify(seen)));
  return COLOURS[seen.indexOf(key) % COLOURS.length];
}

/** `snap(time, lane)` gives the time at which a mark should lie; `isMark(label)`, whether its first one needs no name. */
export function lanes(draft, view, { length, editable, seek, isMark, snap }) {
  const element = h("div", { class: "lanes" });
  const { signer } = draft.piece;
  const added = ((editable && kept.get("added lanes")) || []).filter((lane) => !isAnothers(lane, signer));
  const all = new Map();
  let current = null, dragging = false;
  /** Corrections share the lane of what they correct: accepted predictions, or a track that nobody has signed. */
  function authorOf(field, predicted) {
    if (predicted) return field.origin;
    const name = isAccepted(field) ? signer : field.opinion ?? field.annotator ?? null;
    return isSameName(name, signer) && draft.piece.corrected.some((label) => labelKey(label) === labelKey(field.label)) ? null : name;
  }
  const refusal = (lane) => `This lane is ${lane.by}’s. Add a lane of your own, or click a mark and copy the lane.`;
  const keyOf = (field, predicted) => JSON.stringify([labelKey(field.label), authorOf(field, predicted)?.toLowerCase(), predicted]);
  const signed = (lane) => ({ ...lane, annotator: lane.annotator ?? signer });
  const percent = (time) => (100 * (time - view.start)) / (view.end - view.start);

  function gather() {
    all.forEach((lane) => (lane.fields = []));
    const put = (field, predicted) => {
      const key = keyOf(field, predicted), { label } = field;
      if (!all.has(key)) all.set(key, { key, label, by: authorOf(field, predicted), predicted, anothers: !predicted && isAnothers(field, signer), colour: colourOf(label), fields: [] });
      if (field.start != null) all.get(key).fields.push(field);
    };
    added.forEach((lane) => put(signed(lane), false));
    draft.fields.filter((field) => field.start != null).forEach((field) => put(field, false));
    draft.predictions.filter((field) => field.start != null).forEach((field) => put(field, true));
    const shown = [...all.values()].filter((lane) => lane.fields.length || !lane.predicted).sort(inOrder);
    shown.forEach((lane) => lane.fields.sort((a, b) => a.start - b.start));
    current = shown.find((lane) => lane.fields.includes(draft.selected)) ?? (shown.includes(current) ? current : [...all.values()].find((lane) => !lane.predicted && !lane.anothers) ?? shown[0]);
    return shown;
  }

  function place(mark, { start, end }) {
    const left = Math.max(-1, percent(start));
    mark.style.left = `${left}%`;
    mark.style.width = `${Math.min(101, percent(end)) - left}%`;
    mark.classList.toggle("point", start === end);
  }

  function drawLane(lane) {
    const visible = lane.fields.filter((field) => field.end >= view.start && field.start <= view.end);
    const ends = []; // overlapping intervals go on rows of their own
    const marks = visible.length > MOST_MARKS ? [] : visible.map((field) => {
      const free = ends.findIndex((end) => end <= field.start + 1e-6), row = free < 0 ? Math.min(ends.length, 5) : free;
      ends[row] = Math.max(ends[row] ?? 0, field.end);
      const sure = field.confidence == null ? "" : ` ${Math.round(100 * field.confidence)}%`;
      const mark = h("div", {
        class: `mark${field === draft.selected ? " selected" : ""}${isAccepted(field) ? " accepted" : ""}`, style: `top:${3 + row * ROW}px`,
        title: `${field.value}${sure} ${clock(field.start, 2)} – ${clock(field.end, 2)}`,
      }, field.end > field.start && ((field.value === "sample" ? "" : field.value) + sure));
      place(mark, field);
      return Object.assign(mark, { field });
    });
    const track = h("div", { class: `track${visible.length * 9 > element.clientWidth / 2 ? " dense" : ""}`, "data-label": lane.label, style: `height:${Math.max(1, ends.length) * ROW + 4}px`, onpointerdown: (event) => drag(event, lane) },
      marks, visible.length > MOST_MARKS && h("span", { class: "quiet" }, ` ${visible.length} marks: zoom in to see them`));
    const makers = lane.predicted || !lane.fields.length ? [lane.by] : lane.fields.map((field) => field.opinion ?? field.annotator ?? lane.by);
    const names = [...new Set(makers)].filter(Boolean).sort().join(", ").replaceAll("model:", "by ");
    const caption = !lane.by && signer && makers.includes(null) && makers.includes(signer) ? `corrected by ${signer}` : names;
    return h("div", { class: `lane${lane.anothers ? " anothers" : ""}${lane.predicted ? " predicted" : ""}${lane === current ? " current" : ""}`, style: `--colour:${lane.colour}` },
      h("div", { class: "name", title: caption }, lane.label, caption && h("small", { class: "quiet" }, ` ${caption}`)), track);
  }

  function drag(down, lane) {
    if (down.button) return;
    const track = down.currentTarget, box = track.getBoundingClientRect(), field = down.target.field;
    const perPixel = (view.end - view.start) / box.width, from = view.start + (down.clientX - box.left) * perPixel;
    const within = (time) => rounded(Math.min(Math.max(time, 0), Math.max(length, field?.end ?? 0)));
    const edges = down.target.getBoundingClientRect(), grip = Math.min(EDGE, edges.width / 3);
    const side = !field || field.start === field.end ? null : down.clientX < edges.left + grip ? "start" : down.clientX > edges.right - grip ? "end" : null;
    let mark = field && down.target, span = null;
    [current, dragging] = [lane, true];
    track.setPointerCapture(down.pointerId);
    track.onpointermove = (event) => {
      if (!editable || lane.predicted || (!span && Math.abs(event.clientX - down.clientX) < 4)) return;
      if (lane.anothers) return toast(refusal(lane), true);
      const shift = (event.clientX - down.clientX) * perPixel;
      const near = (time) => within(event.altKey ? time : snap(time, lane));
      let ends = [near(from), near(from + shift)];
      if (ends[0] === ends[1]) ends = [within(from), within(from + shift)];
      if (side) ends = [field[side === "start" ? "end" : "start"], near(field[side] + shift)];
      else if (field) {
        const by = Math.min(Math.max(near(field.start + shift) - field.start, -field.start), Math.max(0, length - field.end));
        ends = [rounded(field.start + by), rounded(field.end + by)];
      }
      span = { start: Math.min(...ends), end: Math.max(...ends) };
      mark ||= track.appendChild(h("div", { class: "mark selected", style: "top:3px" }));
      place(mark, span);
    };
    track.onpointercancel = () => ((dragging = false), draw());
    track.onpointerup = () => {
      dragging = false;
      document.activeElement.blur(); // a touch leaves the focus in the box being typed in
      // A request that has ended during the drag has replaced the fields.
      const held = field && (lane.predicted ? isPredicted(field, draft) && field : draft.successor(field));
      if (span && held) draft.edit(() => (draft.selected = Object.assign(held, span)));
      else if (span && field) (toast("That mark was changed while you dragged it.", true), draw());
      else if (span) make(span);
      else (draft.select(held || null), seek(field ? field.start : within(from)));
    };
  }

  function make(span) {
    if (!current || current.predicted) throw new Error("Choose or add a lane first.");
    if (current.anothers) throw new Error(refusal(current));
    const alike = [...all.values()].filter((lane) => labelKey(lane.label) === labelKey(current.label)).flatMap((lane) => lane.fields);
    const examples = current.fields.length ? current.fields : alike;
    const marksOnly = examples.length ? examples.every((field) => field.value === "sample") : isMark(current.label);
    const field = { label: current.label, value: marksOnly ? "sample" : "", annotator: current.by && (signer ?? current.by), ...span };
    draft.edit((fields) => fields.push((draft.selected = field)));
    if (!field.value) document.querySelector("#selected-value")?.focus();
  }

  // A drag may begin by leaving a text box, whose change must not replace the lane under the pointer.
  const draw = () => dragging || fill(element, gather().map(drawLane));
  return {
    element, draw, make,
    all: gather,
    current: () => current,
    /** Adds the lane of a `label` and maybe an `annotator`. With `keep`, the next pieces get it too. */
    add(lane, { keep = false } = {}) {
      if (isAnothers(lane, signer)) throw new Error(`You are signed in as ${signer}, and cannot annotate as ${lane.annotator}.`);
      const key = keyOf(signed(lane), false);
      added.push(lane);
      if (keep) kept.set("added lanes", [lane, ...(kept.get("added lanes") ?? []).filter((other) => keyOf(signed(other), false) !== key)]);
      gather();
      current = all.get(key);
      draft.select(null);
    },
    /** Gives the signer a copy of the current lane, which is another's. */
    copy() {
      const { label, fields } = current;
      if (draft.fields.some((f) => f.start != null && labelKey(f.label) === labelKey(label) && isSameName(f.annotator, signer))) throw new Error(`You have a lane of ${label} already.`);
      const copies = fields.map(({ value, parts, start, end }) => ({ label, value, parts, start, end, annotator: signer }));
      draft.edit((own) => (own.push(...copies), (draft.selected = copies[fields.indexOf(draft.selected)])));
    },
    stepLane(by) {
      const shown = gather();
      current = shown[shown.indexOf(current) + by] ?? current;
      draft.select(null);
    },
    /** The next or the previous interval of the current lane, from the selected one or a time. */
    stepMark(by, time) {
      const fields = current?.fields ?? [], at = fields.indexOf(draft.selected);
      return at >= 0 ? fields[at + by] : by > 0 ? fields.find((f) => f.start >= time) : fields.findLast((f) => f.start < time);
    },
    predictionsBeside: () => current.fields,
  };
}
