// What every page shares. Text only ever enters the page as text, through `h`.

/** An element. Props that start with "on" are listeners; false and null children are left out. */
export function h(tag, props = {}, ...children) {
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(props)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((c) => c !== false && c != null));
  return element;
}

export function url(path, params = {}) {
  const text = new URLSearchParams(Object.entries(params).filter(([, v]) => v != null && v !== ""));
  return text.size ? `${path}?${text}` : path;
}

/** Whom the page was opened for. The server answers it for nobody else. */
export const visitor = { user: null };

/** GET, or POST if there is a body. A refusal is thrown, with the server's message and details. */
export async function request(address, body) {
  const headers = visitor.user ? { "Musicdb-User": visitor.user } : {};
  const post = { method: "POST", headers: { ...headers, "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address, body === undefined ? { headers } : post).catch(() => {
    throw new Error("The server does not answer. Is it still running?");
  });
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  if (answer.displaced) dispatchEvent(new Event("displaced"));
  throw Object.assign(new Error(answer.error ?? `The request failed (${response.status}).`), answer, { status: response.status });
}
