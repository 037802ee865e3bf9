// A query as conditions joined by `and`, so that a facet can be put on and taken off.

/** The stretches between a word's occurrences outside quotes and brackets. */
function cutAt(word, text) {
  const parts = [];
  let depth = 0, from = 0;
  for (const match of text.matchAll(new RegExp(`"[^"]*"|[()]|(?<=[\\s)"])${word}(?=[\\s("])`, "gi"))) {
    depth += { "(": 1, ")": -1 }[match[0]] ?? 0;
    if (depth || match[0].toLowerCase() !== word) continue;
    parts.push(text.slice(from, match.index).trim());
    from = match.index + word.length;
  }
  return [...parts, text.slice(from).trim()].filter(Boolean);
}

const gist = (condition) => condition.replace(/^\((.*)\)$/s, "$1").replace(/["\s]/g, "").toLowerCase();

export function conditionsOf(query) {
  const hasOr = cutAt("or", query).length > 1, parts = hasOr ? [`(${query.trim()})`] : cutAt("and", query);
  // A value typed without quotes may hold an `and` itself, and is then two parts.
  const find = (among, condition) => among.flatMap((_, at) => [[at, 1], [at, 2]])
    .find(([at, length]) => gist(among.slice(at, at + length).join(" and ")) === gist(condition));
  return {
    has: (condition) => Boolean(find(parts, condition)),
    toggled(condition) {
      if (!find(parts, condition)) return [...parts, condition].join(" and ");
      const rest = [...parts];
      for (let found; (found = find(rest, condition));) rest.splice(...found);
      return rest.join(" and ");
    },
  };
}
