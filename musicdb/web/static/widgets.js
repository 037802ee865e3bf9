// Small parts that several pages use.
import { fill, h, request, visitor } from "./common.js";

export const params = () => Object.fromEntries(new URLSearchParams(location.search));
export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
export const COLOURS = ["#3b82d6", "#e8862e", "#3fa65b", "#d9534f", "#9467bd", "#17a5b5", "#d46bb5", "#a39b20", "#8c6d5b", "#7f8b99"];

export function clock(seconds, digits = 0) {
  const time = +seconds.toFixed(digits), minutes = Math.floor(time / 60);
  const rest = (time % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return minutes < 60 ? `${minutes}:${rest}` : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** What this tab remembers from page to page, for each annotator and database apart. */
export const kept = {
  get: (key) => JSON.parse(sessionStorage.getItem(`${visitor.user}:${key}`)),
  set: (key, value) => sessionStorage.setItem(`${visitor.user}:${key}`, JSON.stringify(value)),
};

let toastTimer;
export function toast(text, isError = false) {
  const box = fill(document.querySelector("#toast"), text);
  Object.assign(box, { hidden: false, className: isError ? "error" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (box.hidden = true), isError ? 9000 : 2500);
}

/** Wraps `request` so that an answer is dropped if a later one has been asked for. */
export function latest() {
  let turn = 0;
  return async (address) => {
    const mine = ++turn, never = new Promise(() => {});
    const answer = await request(address).catch((error) => (mine === turn ? Promise.reject(error) : never));
    return mine === turn ? answer : never;
  };
}

/** Calls `keys[key]` unless the user is typing, or the key belongs to the focused control. */
export function shortcuts(keys) {
  addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key;
    const choosing = event.target.matches("select, [type=range]");
    const typing = choosing ? /^(Arrow|Enter)/.test(key) : event.target.matches("input, textarea") && key !== "Ctrl+s";
    const pressing = event.target.matches("button, a, summary") && [" ", "Enter"].includes(key);
    if (!keys[key] || typing || pressing || event.target.closest("dialog") || event.altKey || event.defaultPrevented) return;
    event.preventDefault();
    keys[key](event);
  });
}

export function table(header, rows, props = {}) {
  return h("div", { class: "scroll" }, h("table", props,
    h("thead", {}, h("tr", {}, header.map((cell) => (cell.tagName === "TH" ? cell : h("th", { scope: "col" }, cell))))),
    h("tbody", {}, rows.map((row) => h("tr", {}, row.map((cell) => h("td", {}, cell)))))));
}
