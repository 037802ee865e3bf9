// Completion for text boxes, and the query box that uses it.
import { fill, h, request, url } from "./common.js";
import { latest } from "./widgets.js";

const list = h("ul", { id: "choices", role: "listbox", hidden: true });
document.body.append(list);

/** `suggest(text before the caret)` gives `{ from, options }`: what may replace the text from there. */
export function completing(input, suggest) {
  let state = null, asked = 0;
  const close = () => {
    asked++;
    [state, list.hidden] = [null, true];
    input.setAttribute("aria-expanded", false);
  };
  const pick = (option) => {
    input.setRangeText(option, state.from, input.selectionStart, "end");
    close();
    input.dispatchEvent(new Event(option.endsWith("=") ? "input" : "change", { bubbles: true }));
  };
  const draw = () => {
    const box = input.getBoundingClientRect();
    fill(list, state.options.map((option, at) => h("li", {
      id: `choice-${at}`, role: "option", "aria-selected": String(at === state.at),
      onpointerdown: (event) => (event.preventDefault(), pick(option)),
    }, option)));
    list.style.cssText = `left:${box.left + scrollX}px;top:${box.bottom + scrollY + 2}px`;
    list.hidden = false;
    input.setAttribute("aria-expanded", true);
    input.setAttribute("aria-activedescendant", state.at < 0 ? "" : `choice-${state.at}`);
  };
  const open = async () => {
    const mine = ++asked, before = input.value.slice(0, input.selectionStart);
    const found = await suggest(before).catch(() => null);
    if (mine !== asked || document.activeElement !== input) return;
    const options = found?.options.filter((option) => option !== before.slice(found.from)).slice(0, 12);
    if (!options?.length) return close();
    state = { from: found.from, options, at: -1 };
    draw();
  };
  for (const [name, value] of Object.entries({ role: "combobox", autocomplete: "off", spellcheck: false, "aria-controls": "choices", "aria-expanded": false })) input.setAttribute(name, value);
  input.addEventListener("input", open);
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && !state) open();
    else if (step) {
      asked++; // a late answer must not change the list under the choice
      state.at = (Math.max(state.at, -step) + step + state.options.length) % state.options.length;
      draw();
    } else if (state?.at >= 0 && ["Enter", "Tab"].includes(event.key)) pick(state.options[state.at]);
    else if (state && event.key === "Escape") close();
    else return void (event.key === "Enter" && close());
    event.preventDefault();
  });
  return input;
}

export const startsLike = (names, text) => names.filter((name) => name.toLowerCase().startsWith(text.toLowerCase()));
/** The labels that can be given: those in use, and those of the vocabulary. */
export const labelNames = (info) => [...new Set([...info.labels, ...Object.keys(info.known)])].filter((name) => !name.startsWith("Predicted."));
export const termsOf = (label, start) => request(url("/api/complete", { label, start }));

async function suggestQuery(before, info) {
  const condition = before.match(/^(?:.*(?:\s(?:and|or)\s|\())?\s*(?:(?:not|has)\s+)*(.*)$/is)[1];
  const [, label, typed] = condition.match(/^([^=<>~!]+?)\s*(?:[=!]?=|~)\s*"?(.*)$/s) ?? [];
  if (label === undefined) {
    const parts = info.labels.flatMap((name) => (info.known[name]?.[1] ?? []).map((part) => `${name}.${part}`));
    const names = [...info.labels, ...parts, ...info.splits.map((name) => `Split.${name}`), "id"];
    const alone = /(has\s+|duration\()[^=]*$/i.test(before);
    return { from: before.length - condition.length, options: startsLike(names, condition).map((name) => (alone ? name : `${name}=`)) };
  }
  const terms = /^split\./i.test(label) ? startsLike(["train", "valid", "test", "fold1"], typed) : await termsOf(label, typed);
  const quoted = before.at(-typed.length - 1) === '"';
  const safe = (term) => (quoted || /["()=<>~]|\s(and|or)\s/i.test(term) ? `"${term.replaceAll('"', '""')}"` : term);
  return { from: before.length - typed.length - quoted, options: terms.map(safe) };
}

/** A query box. `run(text)` is called on Enter; `ask` fetches, and shows a bad query's fault. */
export function queryBox(info, run) {
  const input = completing(h("input", { type: "search", class: "grow query", "aria-label": "Query", placeholder: "Words to search for, or Genre=jazz/blues and Drums=set" }), (before) => suggestQuery(before, info));
  const message = h("pre", { class: "message", role: "alert", hidden: true });
  const say = (text, isError) => Object.assign(message, { textContent: text, hidden: !text, className: `message ${isError ? "error" : "quiet"}` });
  const fetchLatest = latest();
  return {
    input,
    element: h("form", { role: "search", onsubmit: (event) => (event.preventDefault(), run(input.value)) },
      h("div", { class: "bar" }, input, h("button", { class: "primary" }, "Search")), message),
    async ask(address) {
      try {
        const answer = await fetchLatest(address);
        say((answer.hints ?? answer.warnings ?? []).join("\n"), false);
        return answer;
      } catch (error) {
        say(error.message, true);
        if (error.position != null) (input.focus(), input.setSelectionRange(error.position, error.position + 1));
        return null;
      }
    },
  };
}
