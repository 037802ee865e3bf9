// A piece as it is being edited: its fields, what is unsaved, and the way back.
import { request, url } from "./common.js";

export class Draft extends EventTarget {
  #past = []; // earlier unsaved states
  #changes = []; // this tab's entries in the journal
  selected = null;

  static async load(id) {
    const draft = new Draft();
    draft.#take(await request(url("/api/piece", { id })));
    return draft;
  }

  get dirty() { return this.#past.length > 0; }
  get canUndo() { return this.dirty || this.#changes.length > 0; }
  get unwritten() { return this.piece.annotations.some((f) => f.origin === "edit" || f.origin.startsWith("model:")) || this.#changes.length > 0; }

  /** The predictions that have not been accepted. */
  get predictions() {
    const key = (f, by) => JSON.stringify([f.label, f.value, f.start, f.end, by]);
    const accepted = new Set(this.fields.map((f) => key(f, f.annotator)));
    return this.piece.predictions.filter((f) => !accepted.has(key(f, f.origin)));
  }

  /** Runs `change` as one step that can be undone. */
  edit(change, { quietly = false } = {}) {
    this.#past.push(structuredClone(this.fields));
    change(this.fields);
    this.#tell(quietly ? "touch" : "change");
  }

  select(field) {
    this.selected = field;
    this.#tell("change");
  }

  remove(field) {
    this.selected = null;
    this.edit((fields) => fields.splice(fields.indexOf(field), 1));
  }

  async save() {
    if (this.dirty) await this.#post("/api/piece", { fields: this.fields.filter((f) => f.label.trim()) });
  }

  async judge(verdict, fields) {
    await this.save();
    await this.#post("/api/predictions", { verdict, fields });
  }

  async write() {
    await this.save();
    await this.#post("/api/write", {});
  }

  async undo() {
    if (this.dirty) {
      [this.fields, this.selected] = [this.#past.pop(), null];
      this.#tell("change");
    } else if (this.#changes.length) {
      await this.#post("/api/undo", { change: this.#changes.at(-1) });
      this.#changes.pop();
      this.#tell("change");
    }
  }

  async #post(path, body) {
    const piece = await request(path, { id: this.piece.id, revision: this.piece.revision, ...body });
    if (piece.change) this.#changes.push(piece.change);
    this.#take(piece);
  }

  #take(piece) {
    const old = this.selected;
    [this.piece, this.fields, this.#past] = [piece, structuredClone(piece.annotations), []];
    this.selected = this.fields.find((f) => f.label === old?.label && f.start === old.start && f.end === old.end && f.start != null) ?? null;
    this.#tell("change");
  }

  #tell(kind) { this.dispatchEvent(new Event(kind)); }
}
