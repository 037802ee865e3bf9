// @ts-check
// Whose a field is. The server decides that; the page only avoids offering what it would refuse.
/** @import { Field } from "./piece-types.js" */

/** @type {(a?: string | null, b?: string | null) => boolean} */
export const isSameName = (a, b) => (a ?? "").toLowerCase() === (b ?? "").toLowerCase();

/** @param {string} label */
export const labelKey = (label) => label.toLowerCase().replace(/[\s_-]/g, "");

/** @param {Pick<Field, "annotator">} field */
export const isAccepted = (field) => Boolean(field.annotator?.startsWith("model:"));

/**
 * What is nobody's or a model's is open to all, and an unsigned server may change anything.
 * @param {Pick<Field, "annotator" | "opinion">} field
 * @param {string | null} signer
 */
export function isAnothers(field, signer) {
  const names = [field.annotator, field.opinion].filter(Boolean);
  return Boolean(signer) && names.length > 0 && !isAccepted(field) && !names.some((name) => isSameName(name, signer));
}

/**
 * The one of `fields` that stands for a field of an earlier version. A save may have signed it.
 * @param {Field} old
 * @param {Field[]} fields
 * @param {string | null} signer
 */
export function counterpart(old, fields, signer) {
  if (fields.includes(old)) return old;
  const alike = fields.filter((field) => labelKey(field.label) === labelKey(old.label) && field.start === old.start && field.end === old.end);
  const own = alike.filter((field) => isSameName(field.opinion ?? field.annotator, old.opinion ?? old.annotator));
  const candidates = [...own, ...alike.filter((field) => !isAnothers(field, signer))];
  return candidates.find((field) => field.value === old.value) ?? candidates.at(0) ?? null;
}
