// Queues that outlive a reload. The ids, which may be many, are in IndexedDB; the place is in localStorage.

function withIds(mode, use) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("musicdb-queues");
    opening.onupgradeneeded = () => opening.result.createObjectStore("ids");
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      const transaction = opening.result.transaction("ids", mode), asked = use(transaction.objectStore("ids"));
      transaction.oncomplete = () => resolve(asked.result);
      transaction.onabort = () => reject(transaction.error);
      opening.result.close();
    };
  });
}

/** What localStorage holds under keys that start so. */
export const storedUnder = (prefix) => Object.keys(localStorage).filter((key) => key.startsWith(prefix))
  .map((key) => JSON.parse(localStorage.getItem(key))).filter(Boolean);

export function openQueues(info) {
  const prefix = `musicdb:${info.database}:queue:`;
  const queueOf = (state, ids) => ({ state, ids, keep: () => localStorage.setItem(prefix + state.name, JSON.stringify(state)) });
  return {
    list: () => storedUnder(prefix).sort((a, b) => b.began - a.began),
    /** `marks` has, by place, "labelled" or "skipped"; `draft` the values toggled and not yet saved. */
    async add(settings, ids) {
      const began = Date.now(), name = began.toString(36);
      await withIds("readwrite", (store) => store.put(ids.join("\0"), prefix + name));
      const queue = queueOf({ ...settings, name, began, size: ids.length, at: 0, marks: {}, draft: null }, ids);
      queue.keep();
      return queue;
    },
    async open(name) {
      const state = JSON.parse(localStorage.getItem(prefix + name));
      const ids = state && (await withIds("readonly", (store) => store.get(prefix + name)));
      return ids && queueOf(state, ids.split("\0"));
    },
    forget(name) {
      localStorage.removeItem(prefix + name);
      return withIds("readwrite", (store) => store.delete(prefix + name));
    },
  };
}
