// The labelling mode: the form that starts a queue, or the queue that the address names.
import { h, request, url } from "./common.js";
import { openOutbox, outboxStatus } from "./label-outbox.js";
import { deliverPlaces, openQueue } from "./label-progress.js";
import { showSession } from "./label-session.js";
import { showSetup } from "./label-setup.js";
import { params } from "./widgets.js";

export async function show(main, info) {
  document.title = "Label · musicdb";
  if (info.read_only) throw new Error("This server is read-only, so nothing can be labelled.");
  const outbox = openOutbox(info), body = h("div", { class: "stack" });
  const status = outboxStatus(outbox);
  main.classList.add("labelling");
  main.replaceChildren(body, status.trouble);
  const run = (stored) => showSession(body, info, openQueue(info, stored), outbox, status.summary);
  addEventListener("popstate", () => location.reload());
  const name = params().queue;
  let complaint = null;
  const stored = name && (await request(url("/api/label/resume", { name })).catch((error) => void (complaint = error.message)));
  if (stored) return run(stored);
  await deliverPlaces(info);
  showSetup(body, info, await request("/api/label/queues"), run, complaint);
}
