// The labelling mode: the form that starts a queue, or the queue that the address names.
import { h } from "./common.js";
import { openOutbox, outboxStatus } from "./label-outbox.js";
import { openQueues } from "./label-queues.js";
import { showSession } from "./label-session.js";
import { showSetup } from "./label-setup.js";
import { params } from "./widgets.js";

export async function show(main, info) {
  document.title = "Label · musicdb";
  if (info.read_only) throw new Error("This server is read-only, so nothing can be labelled.");
  const outbox = openOutbox(info), queues = openQueues(info), body = h("div", { class: "stack" });
  const status = outboxStatus(outbox);
  main.classList.add("labelling");
  main.replaceChildren(body, status.trouble);
  const run = (queue) => showSession(body, info, queue, outbox, status.summary);
  addEventListener("popstate", () => location.reload());
  const name = params().queue, queue = name && (await queues.open(name));
  if (queue) return run(queue);
  showSetup(body, info, queues, run, name && "This browser does not have that queue. Start a new one.");
}
