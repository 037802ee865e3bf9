// The frame around every page, and which page an address is.
import { fill, h, request, url, visitor } from "./common.js";
import { hideWhenDisplaced, ignoreDoubleClicks } from "./frame.js";
import { openOutbox, outboxStatus } from "./label-outbox.js";
import { deliverPlaces } from "./label-progress.js";
import { params, toast } from "./widgets.js";

const PAGES = { "/": "browse", "/piece": "annotate", "/label": "label", "/space": "space", "/experiments": "experiments" };
const TABS = { "/": "Browse", "/label": "Label", "/space": "GenreSpace", "/experiments": "Experiments" };

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  toast(event.reason.message, true);
});

const main = document.querySelector("main");
try {
  const info = await request("/api/info");
  visitor.user = info.user;
  hideWhenDisplaced();
  if (location.pathname !== "/piece") ignoreDoubleClicks();
  const follow = ({ currentTarget: link }) => (link.search = url("", { q: params().q, sort: link.pathname === "/label" ? params().sort : null }));
  const isOff = { "/label": info.read_only, "/experiments": info.hides.others || info.hides.suggestions };
  fill(document.querySelector("header"),
    h("b", {}, "musicdb"),
    h("nav", {}, Object.entries(TABS).filter(([path]) => !isOff[path]).map(([path, name]) =>
      h("a", { href: path, onclick: follow, "aria-current": path === location.pathname && "page" }, name))),
    h("span", { class: "quiet" }, info.name, info.annotator && ` · ${info.annotator}`, info.read_only && " · read-only"),
    info.team && h("button", { class: "plain quiet", onclick: () => request("/api/sign-out", {}).then(() => dispatchEvent(new Event("displaced"))) }, "Sign out"));
  if (location.pathname !== "/label" && !info.read_only) { // answers that were still due when its page was left
    main.before(outboxStatus(openOutbox(info)).trouble);
    deliverPlaces(info);
  }
  await (await import(`./${PAGES[location.pathname]}.js`)).show(main, info);
} catch (error) {
  fill(main, h("p", { class: "error", role: "alert" }, error.message));
}
