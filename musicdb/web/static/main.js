// The frame around every page, and which page an address is.
import { fill, h, request, url } from "./common.js";
import { params, toast } from "./widgets.js";

const PAGES = { "/": "browse", "/piece": "annotate", "/space": "space", "/experiments": "experiments" };
const TABS = { "/": "Browse", "/space": "GenreSpace", "/experiments": "Experiments" };

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  toast(event.reason.message, true);
});

const main = document.querySelector("main");
try {
  const info = await request("/api/info");
  const follow = (event) => (event.currentTarget.search = url("", { q: params().q }));
  fill(document.querySelector("header"),
    h("b", {}, "musicdb"),
    h("nav", {}, Object.entries(TABS).map(([path, name]) =>
      h("a", { href: path, onclick: follow, "aria-current": path === location.pathname && "page" }, name))),
    h("span", { class: "quiet" }, info.name, info.read_only && " · read-only"));
  await (await import(`./${PAGES[location.pathname]}.js`)).show(main, info);
} catch (error) {
  fill(main, h("p", { class: "error", role: "alert" }, error.message));
}
