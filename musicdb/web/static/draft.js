// A piece as it is being edited: its fields, what is unsaved, and the way back.
import { request, url } from "./common.js";
import { withEditsMeanwhile } from "./piece-meanwhile.js";
import { counterpart } from "./piece-owners.js";
import { kept } from "./widgets.js";

const isNamed = (field) => field.label.trim();

export class Draft extends EventTarget {
  #past = []; // earlier unsaved states
  #changes = []; // this tab's entries in the journal. That of a save also has the `state` that was sent
  #future = []; // what was undone: entries, and unsaved states, each with the `base` from which it was made
  #edits = 0; // rises with each edit, to tell whether one was made during a request
  #typing = null;
  #last = Promise.resolve();
  #keptAs;
  selected = null;
  clashes = []; // left by a merge. Until one is settled, the fields hold its `theirs`

  static async load(id, { database }) {
    const draft = new Draft();
    draft.#take(await request(url("/api/piece", { id, curves_apart: true })));
    draft.#keptAs = `changes of ${JSON.stringify([database, draft.piece.signer, draft.piece.id])}`;
    [draft.#changes, draft.#future] = kept.get(draft.#keptAs) ?? [[], []];
    return draft;
  }

  get dirty() { return this.#past.length > 0; }
  get canUndo() { return this.dirty || this.#changes.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** The predictions that have never been accepted. An empty one says that nothing was found. */
  get predictions() {
    const key = (f, by) => JSON.stringify([f.label, f.value, f.start, f.end, by]);
    const accepted = new Set(this.piece.annotations.map((f) => key(f, f.annotator))), declined = new Set(this.piece.declined);
    return this.piece.predictions.filter((f, at) => f.value && !declined.has(at) && !accepted.has(key(f, f.origin)));
  }

  /** The field that now stands for one from before a request, or null. */
  successor(field) { return counterpart(field, this.fields, this.piece.signer); }

  /** Runs `change` as one step that can be undone. Changes in a row with the same `typing` are one step. */
  edit(change, { typing = null } = {}) {
    if (!typing || typing !== this.#typing) this.#past.push(this.#snapshot());
    [this.#future, this.#typing] = [[], typing];
    this.#edits++;
    change(this.fields);
    this.#tell(typing ? "touch" : "change");
  }

  select(field) {
    this.selected = field;
    this.#tell("change");
  }

  remove(field) {
    this.selected = null;
    this.edit((fields) => (this.fields = fields.filter((other) => other !== field)));
  }

  save() { return this.#inTurn(() => this.#save()); }

  /** If an acceptance needs to `overrule` annotations, gives those that it would replace. */
  judge(verdict, fields, { overrule = false } = {}) {
    return this.#inTurn(async () => {
      if (!overrule) await this.#saveAll(); // else the user has agreed to lose what was shown, and no more
      else if (this.dirty) throw new Error("The piece has been edited since; accept the prediction again.");
      return (await this.#post("/api/predictions", { verdict, fields, overrule }, ({ change }) => this.#made(change))).would_replace;
    });
  }

  /** Tells whether a file was changed. */
  write() {
    return this.#inTurn(async () => {
      await this.#saveAll();
      return !!(await this.#post("/api/write", {}, ({ change }) => change && this.#changes.push({ change }))).change;
    });
  }

  /** A step that the server refuses stays, and the error has a function to `skip` it. */
  undo() {
    return this.#inTurn(async () => {
      if (this.dirty) {
        this.#future.push({ base: this.piece, ...this.#snapshot() });
        return this.#restore(this.#past.pop());
      }
      const step = this.#changes.at(-1);
      if (step) await this.#post("/api/undo", { change: step.change, alone: true }, ({ undone_by }) => {
        this.#changes.pop();
        if (!this.dirty) this.#future.push({ ...step, undone_by });
      }).catch((error) => this.#refused(error, step));
    });
  }

  redo() {
    return this.#inTurn(async () => {
      const step = this.#future.at(-1);
      if (!step) return;
      if (!step.change) return this.#redoUnsaved(step, step);
      try {
        await this.#post("/api/redo", { change: step.change, undone_by: step.undone_by, alone: true }, ({ change }) => {
          this.#future.pop();
          this.#changes.push({ change, state: step.state });
        });
      } catch (error) { // the journal forgets what was undone as soon as anyone changes anything
        if (error.status && step.state && this.#future.includes(step)) await this.#redoUnsaved(step, step.state);
        else this.#refused(error, step);
      }
    });
  }

  /** Loads the newer version, and carries the unsaved edits over to it as one step. */
  merge() { return this.#inTurn(() => (this.#check(), this.#carryOver())); }

  /** Ends a clash by keeping `mine`, `theirs` or `both`. */
  settle(clash, keep) {
    this.edit((fields) => {
      this.fields = [...fields.filter((f) => keep !== "mine" || f.clash !== clash.number), ...(keep === "theirs" ? [] : clash.mine)];
      this.clashes = this.clashes.filter((other) => other.number !== clash.number);
      this.selected = null;
    });
  }

  #snapshot() { return structuredClone({ fields: this.fields, clashes: this.clashes }); }

  #restore({ fields, clashes }) {
    Object.assign(this, structuredClone({ fields, clashes }), { selected: null });
    this.#typing = null;
    this.#tell("change");
  }

  /** A state holds all the fields, so on a newer version only what it changed may come back. */
  async #redoUnsaved(step, state) {
    if (!step.change && state.base.revision === this.piece.revision) {
      this.#future.pop();
      this.#past.push(this.#snapshot());
      return this.#restore(state);
    }
    if (state.clashes.length) this.#refused(Object.assign(new Error("That step was a merge with an older version, and cannot be made again."), { status: 409 }), step);
    const edits = this.#edits, merged = await this.#rebased(state);
    if (edits !== this.#edits) return; // a new edit ends the redoing
    this.#future.pop();
    this.#adopt(merged, state.fields);
  }

  #rebased({ base, fields }) {
    return request("/api/rebase", { id: base.id, curves_apart: true, base: base.annotations, fields: fields.filter(isNamed) });
  }

  async #carryOver() {
    let edits, merged;
    while (edits !== this.#edits) { // once more, if the user has edited meanwhile
      edits = this.#edits;
      merged = await this.#rebased({ base: this.piece, fields: this.fields });
    }
    this.#adopt(merged, this.fields);
  }

  /** A row that has no label yet was not sent, and stays. */
  #adopt(merged, mine) {
    const clashes = merged.clashes.map((clash, number) => ({ ...clash, number })), nameless = mine.filter((field) => !isNamed(field));
    const theirs = clashes.flatMap((clash) => clash.theirs.map((field) => ({ ...field, clash: clash.number })));
    this.#take(merged.piece, (merged.differs || nameless.length > 0) && { fields: [...merged.fields, ...theirs, ...nameless], clashes });
  }

  #refused(error, step) {
    const skip = () => {
      [this.#changes, this.#future] = [this.#changes, this.#future].map((steps) => steps.filter((other) => other !== step));
      this.#tell("touch");
    };
    const isLeft = [...this.#changes, ...this.#future].includes(step);
    throw Object.assign(error, isLeft && [400, 409].includes(error.status) && { skip });
  }

  /** One at a time, for each request needs the revision that the one before brings. */
  #inTurn(action) { return (this.#last = this.#last.then(action, action)); }

  #check() {
    const nameless = this.fields.find((f) => !isNamed(f) && f.value);
    if (nameless) throw new Error(`“${nameless.value}” needs a label.`);
    if (this.clashes.length) throw new Error(`Choose which ${this.clashes[0].label} to keep first.`);
  }

  #made(change, state) {
    if (!change) return;
    this.#changes.push({ change, state });
    this.#future = [];
  }

  async #save() {
    this.#check();
    if (!this.dirty) return;
    const state = { base: this.piece, ...this.#snapshot() };
    await this.#post("/api/piece", { fields: this.fields.filter(isNamed) }, ({ change }) => this.#made(change, state));
  }

  async #saveAll() { while (this.dirty) await this.#save(); }

  /** `record` notes the answer among the steps. Whatever is edited meanwhile stays, and is still to be saved. */
  async #post(path, body, record) {
    const edits = this.#edits, sent = new Map(this.fields.map((field) => [field, { ...field }]));
    this.#typing = null;
    const piece = await request(path, { id: this.piece.id, revision: this.piece.revision, curves_apart: true, ...body });
    if (piece.warnings) kept.set("warnings", { id: piece.id, texts: piece.warnings });
    if (piece.notes) kept.set("warnings", { id: piece.id, texts: piece.notes, done: path === "/api/undo" ? "Undone in the database" : "Redone in the database" });
    record(piece);
    this.#tell("touch");
    if (edits === this.#edits) this.#take(piece);
    else if (path !== "/api/piece") await this.#carryOver();
    else this.#take(piece, { fields: withEditsMeanwhile(sent, this.fields, piece.annotations, piece.signer), clashes: [] });
    this.#tell("stored");
    return piece;
  }

  /** With an `unsaved` state, that is one step beyond the piece. */
  #take(piece, unsaved) {
    const old = this.selected, stored = { fields: structuredClone(piece.annotations), clashes: [] };
    const wasPredicted = this.piece?.predictions.includes(old);
    [this.piece, this.#past, this.#typing] = [piece, unsaved ? [stored] : [], null];
    Object.assign(this, unsaved || stored);
    const still = wasPredicted && this.predictions.find((f) => ["label", "value", "start", "end", "origin"].every((key) => f[key] === old[key]));
    this.selected = old && (still || this.successor(old));
    this.#tell("change");
  }

  #tell(kind) {
    const entries = (steps) => steps.filter((step) => step.change).map(({ change, undone_by }) => ({ change, undone_by }));
    if (this.#keptAs) kept.set(this.#keptAs, [this.#changes, this.#future].map(entries));
    this.dispatchEvent(new Event(kind));
  }
}
