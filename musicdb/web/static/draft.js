// A piece as it is being edited: its fields, what is unsaved, and the way back.
import { request, url } from "./common.js";
import { kept } from "./widgets.js";

export class Draft extends EventTarget {
  #past = []; // earlier unsaved states
  #changes = []; // this tab's entries in the journal
  #last = Promise.resolve();
  selected = null;

  static async load(id) {
    const draft = new Draft();
    draft.#take(await request(url("/api/piece", { id })));
    const earlier = kept.get(`changes of ${draft.piece.id}`);
    if (earlier?.revision === draft.piece.revision) draft.#changes = earlier.changes;
    return draft;
  }

  get dirty() { return this.#past.length > 0; }
  get canUndo() { return this.dirty || this.#changes.length > 0; }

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

  save() { return this.#inTurn(() => this.#save()); }

  judge(verdict, fields) {
    return this.#inTurn(async () => (await this.#save(), this.#post("/api/predictions", { verdict, fields })));
  }

  /** Tells whether a file was changed. */
  write() {
    return this.#inTurn(async () => (await this.#save(), this.#post("/api/write", {})));
  }

  undo() {
    return this.#inTurn(async () => {
      if (this.dirty) {
        [this.fields, this.selected] = [this.#past.pop(), null];
        this.#tell("change");
      } else if (this.#changes.length) await this.#post("/api/undo", { change: this.#changes.at(-1) });
    });
  }

  /** One at a time, for each request needs the revision that the one before brings. */
  #inTurn(action) { return (this.#last = this.#last.then(action, action)); }

  async #save() {
    const nameless = this.fields.find((f) => !f.label.trim() && f.value);
    if (nameless) throw new Error(`“${nameless.value}” needs a label.`);
    if (this.dirty) await this.#post("/api/piece", { fields: this.fields.filter((f) => f.label.trim()) });
  }

  async #post(path, body) {
    const steps = this.#past.length;
    const piece = await request(path, { id: this.piece.id, revision: this.piece.revision, ...body });
    if (piece.warnings || body.change) kept.set("warnings", { id: piece.id, texts: piece.warnings ?? [] });
    if (body.change) this.#changes.pop();
    if (piece.change) this.#changes.push(piece.change);
    kept.set(`changes of ${piece.id}`, { revision: piece.revision, changes: this.#changes });
    if (path === "/api/piece" && this.#past.length > steps) { // what was edited during the save is still to be saved
      [this.piece, this.#past] = [piece, this.#past.slice(steps)];
      this.#tell("touch");
    } else this.#take(piece);
    return !!piece.change;
  }

  #take(piece) {
    const old = this.selected;
    [this.piece, this.fields, this.#past] = [piece, structuredClone(piece.annotations), []];
    this.selected = this.fields.find((f) => f.label === old?.label && f.start === old.start && f.end === old.end && f.start != null) ?? null;
    this.#tell("change");
  }

  #tell(kind) { this.dispatchEvent(new Event(kind)); }
}
