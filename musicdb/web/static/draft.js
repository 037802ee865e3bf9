// A piece as it is being edited: its fields, what is unsaved, and the way back.
import { request, url } from "./common.js";
import { kept } from "./widgets.js";

export class Draft extends EventTarget {
  #past = []; // earlier unsaved states
  #changes = []; // this tab's entries in the journal
  #future = []; // what was undone: unsaved states, and numbers of entries
  #last = Promise.resolve();
  selected = null;
  clashes = []; // left by a merge. Until one is settled, the fields hold its `theirs`

  static async load(id) {
    const draft = new Draft();
    draft.#take(await request(url("/api/piece", { id })));
    const earlier = kept.get(`changes of ${draft.piece.id}`);
    if (earlier?.revision === draft.piece.revision) [draft.#changes, draft.#future] = [earlier.changes, earlier.undone ?? []];
    return draft;
  }

  get dirty() { return this.#past.length > 0; }
  get canUndo() { return this.dirty || this.#changes.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** The predictions that have not been accepted. An empty one says that nothing was found. */
  get predictions() {
    const key = (f, by) => JSON.stringify([f.label, f.value, f.start, f.end, by]);
    const accepted = new Set(this.fields.map((f) => key(f, f.annotator)));
    return this.piece.predictions.filter((f) => f.value && !accepted.has(key(f, f.origin)));
  }

  /** Runs `change` as one step that can be undone. */
  edit(change, { quietly = false } = {}) {
    this.#past.push(this.#snapshot());
    this.#future = [];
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

  /** If an acceptance needs to `overrule` annotations, gives those that it would replace. */
  judge(verdict, fields, { overrule = false } = {}) {
    return this.#inTurn(async () => {
      if (!overrule) await this.#save(); // else the user has agreed to lose what was shown, and no more
      else if (this.dirty) throw new Error("The piece has been edited since; accept the prediction again.");
      return (await this.#post("/api/predictions", { verdict, fields, overrule })).would_replace;
    });
  }

  /** Tells whether a file was changed. */
  write() {
    return this.#inTurn(async () => (await this.#save(), !!(await this.#post("/api/write", {})).change));
  }

  undo() {
    return this.#inTurn(async () => {
      if (this.dirty) this.#step(this.#past, this.#future);
      else if (this.#changes.length) await this.#post("/api/undo", { change: this.#changes.at(-1) });
    });
  }

  redo() {
    return this.#inTurn(async () => {
      const next = this.#future.at(-1);
      if (typeof next === "number") await this.#post("/api/redo", { change: next });
      else if (next) this.#step(this.#future, this.#past);
    });
  }

  /** Loads the newer version, and carries the unsaved edits over to it as one step. */
  merge() {
    return this.#inTurn(async () => {
      this.#check();
      let sent, merged;
      while (sent !== JSON.stringify(this.fields)) { // once more, if the user has edited meanwhile
        sent = JSON.stringify(this.fields);
        merged = await request("/api/rebase", { id: this.piece.id, base: this.piece.annotations, fields: this.#named() });
      }
      [this.#changes, this.#future] = [[], []];
      this.#take(merged.piece);
      if (merged.differs) this.edit(() => {
        this.clashes = merged.clashes.map((clash, number) => ({ ...clash, number }));
        this.fields = [...merged.fields, ...this.clashes.flatMap(({ theirs, number }) => theirs.map((field) => ({ ...field, clash: number })))];
        this.selected = null;
      });
    });
  }

  /** Ends a clash by keeping `mine`, `theirs` or `both`. */
  settle(clash, keep) {
    this.edit((fields) => {
      this.fields = [...fields.filter((f) => keep !== "mine" || f.clash !== clash.number), ...(keep === "theirs" ? [] : clash.mine)];
      this.clashes = this.clashes.filter((other) => other.number !== clash.number);
      this.selected = null;
    });
  }

  #snapshot() { return structuredClone({ fields: this.fields, clashes: this.clashes }); }

  #step(from, to) {
    to.push(this.#snapshot());
    Object.assign(this, from.pop(), { selected: null });
    this.#tell("change");
  }

  #named() { return this.fields.filter((f) => f.label.trim()); }

  /** One at a time, for each request needs the revision that the one before brings. */
  #inTurn(action) { return (this.#last = this.#last.then(action, action)); }

  #check() {
    const nameless = this.fields.find((f) => !f.label.trim() && f.value);
    if (nameless) throw new Error(`“${nameless.value}” needs a label.`);
    if (this.clashes.length) throw new Error(`Choose which ${this.clashes[0].label} to keep first.`);
  }

  async #save() {
    this.#check();
    if (this.dirty) await this.#post("/api/piece", { fields: this.#named() });
  }

  async #post(path, body) {
    const steps = this.#past.length;
    const piece = await request(path, { id: this.piece.id, revision: this.piece.revision, ...body });
    if (piece.warnings || body.change) kept.set("warnings", { id: piece.id, texts: piece.warnings ?? [] });
    if (path === "/api/undo") this.#future.push(this.#changes.pop());
    else if (path === "/api/redo") this.#future.pop();
    else if (piece.change) this.#future = [];
    if (piece.change) this.#changes.push(piece.change);
    kept.set(`changes of ${piece.id}`, { revision: piece.revision, changes: this.#changes, undone: this.#future.filter((step) => typeof step === "number") });
    if (path === "/api/piece" && this.#past.length > steps) { // what was edited during the save is still to be saved
      [this.piece, this.#past] = [piece, this.#past.slice(steps)];
      this.#tell("touch");
    } else this.#take(piece);
    return piece;
  }

  #take(piece) {
    const old = this.selected;
    [this.piece, this.fields, this.clashes, this.#past] = [piece, structuredClone(piece.annotations), [], []];
    this.selected = this.fields.find((f) => f.label === old?.label && f.start === old.start && f.end === old.end && f.start != null) ?? null;
    this.#tell("change");
  }

  #tell(kind) { this.dispatchEvent(new Event(kind)); }
}
