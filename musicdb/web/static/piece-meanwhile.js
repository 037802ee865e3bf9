// @ts-check
// What was edited while a save was under way, laid over what that save has stored.
// The server signs fields and cuts accepted predictions back, so the ones that were sent will not do.
import { counterpart } from "./piece-owners.js";
/** @import { Field } from "./piece-types.js" */

/**
 * @param {Map<Field, Field>} sent Each field of the page, with a copy from when the save began.
 * @param {Field[]} now The fields of the page. Those that were edited are changed in place, and kept.
 * @param {Field[]} stored
 * @param {string | null} signer
 */
export function withEditsMeanwhile(sent, now, stored, signer) {
  const present = new Set(now), untouched = structuredClone(stored);
  let fields = [...untouched];
  for (const [field, was] of sent) {
    const changes = Object.entries(field).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(Reflect.get(was, key)));
    if (present.has(field) && !changes.length && was.label.trim()) continue;
    const saved = counterpart(was, untouched, signer);
    if (saved) untouched.splice(untouched.indexOf(saved), 1);
    const instead = present.has(field) ? [Object.assign(field, saved, Object.fromEntries(changes))] : [];
    fields = saved ? fields.flatMap((other) => (other === saved ? instead : [other])) : [...fields, ...instead];
  }
  return [...fields, ...now.filter((field) => !sent.has(field))];
}
