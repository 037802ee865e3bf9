// What only the user can decide: a clash after a merge, and a prediction that would replace annotations.
import { fill, h } from "./common.js";
import { describe } from "./forms.js";

const MOST_NAMED = 5;
const some = (texts) => [...texts.slice(0, MOST_NAMED), ...(texts.length > MOST_NAMED ? [`and ${texts.length - MOST_NAMED} more`] : [])];
const nameOf = ({ label, annotator }) => (annotator ? `${label}@${annotator}` : label);
const told = (field) => describe(field) + (field.comment ? ` # ${field.comment}` : "");

export function questions(draft, trying) {
  const clashes = h("section", { class: "card proposal", "aria-label": "Conflicts", "aria-live": "polite", hidden: true });
  const dialog = h("dialog", { class: "card", "aria-label": "Replace annotations" });

  function drawClash(clash) {
    const side = (name, fields) => h("p", {}, `${name}: `, h("b", {}, some(fields.map(told)).join("; ") || "deleted"));
    const choices = { mine: "Keep mine", theirs: "Take theirs", ...(clash.mine.length && clash.theirs.length && { both: "Keep both" }) };
    return h("div", { class: "bar clash", role: "group", "aria-label": nameOf(clash) },
      h("div", { class: "grow" }, h("b", {}, nameOf(clash)), side("Mine", clash.mine), side("Theirs", clash.theirs)),
      h("div", { class: "bar" }, Object.entries(choices).map(([keep, name]) => h("button", { onclick: trying(() => draft.settle(clash, keep)) }, name))));
  }

  function agreesToReplace(replaced, fields) {
    fill(dialog, h("h2", {}, `${fields[0].label} is annotated already`),
      `Accepting ${fields.length > 1 ? `these ${fields.length} predictions` : `“${describe(fields[0])}”`} replaces all of this:`,
      h("ul", {}, some(replaced.map((field) => `${nameOf(field)}: ${describe(field)}`)).map((text) => h("li", {}, text))),
      h("form", { method: "dialog", class: "bar" }, h("button", { autofocus: true }, "Keep the annotations"), h("button", { value: "replace" }, "Replace them")));
    dialog.returnValue = "";
    dialog.showModal();
    return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "replace")));
  }

  return {
    clashes, dialog,
    draw() {
      clashes.hidden = !draft.clashes.length;
      fill(clashes, "The newer version changes these too. Your other edits are merged, and Undo takes a choice back.", draft.clashes.map(drawClash));
    },
    async judge(verdict, fields) {
      const replaced = await draft.judge(verdict, fields);
      if (replaced && (await agreesToReplace(replaced, fields))) await draft.judge(verdict, fields, { overrule: true });
    },
  };
}
