// @ts-check
// The data of the piece page, as the server sends it. This file holds only types.

/**
 * @typedef {object} Field
 * @property {string} label
 * @property {string} value
 * @property {number | null} start
 * @property {number | null} end
 * @property {string | null} [comment]
 * @property {string | null} [annotator]
 * @property {string} [opinion]
 * @property {number | null} [confidence]
 */

/** @typedef {{ key: string, label: string, by: string | null, predicted: boolean }} CurveName */

/** @typedef {{ start: number, end: number }} View The seconds that are shown. */

export {};
