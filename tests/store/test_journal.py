import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

import musicdb
from builders import FIXTURES, files, said, state, write


def test_every_change_is_logged_and_undone_in_turn(genres, cli):
    write("tree.txt", "all\n  classical\n")
    steps = [
        ("set", "id=jazz0", "Mood= calm"),
        ("split", "make", "s"),
        ("train", "m", "--target", "Genre"),
        ("predict", "m", "--save"),
        ("model", "drop", "m"),
        ("taxonomy", "replace", "genre", "tree.txt"),
    ]
    states = []
    for step in [*steps, None]:
        states.append((state(genres), genres.models(), len(genres.query("Genre=all"))))
        if step:
            cli(*step)
    assert [
        c["summary"].split()[0] for c in cli.json("log")
    ] == "replace drop save train split set import".split()
    for command, expected in [
        *(("undo", s) for s in states[-2::-1]),
        *(("redo", s) for s in states[1:]),
    ]:
        cli(command)
        assert (state(genres), genres.models(), len(genres.query("Genre=all"))) == expected
    cli("undo", 2)
    assert len(genres.predict("m").items) == 24
    cli("undo", 99)
    assert len(genres) == 0 and "nothing to undo" in cli("undo", status=1).stderr


def test_a_new_change_ends_what_can_be_redone(cases, cli):
    cases.set("", "Mood= calm")
    cases.undo()
    cases.set("", "Mood= sad")
    assert "nothing to redo" in cli("redo", status=1).stderr
    assert "(undone)" in cli("log").stdout


def test_a_first_import_keeps_no_copy_and_a_needless_change_no_entry(cases):
    cases.import_files(FIXTURES / "cases" / "collection")
    cases.set("id=pop/01", "Tempo= 100")
    cases.write()
    assert len(cases.log()) == 1
    with closing(sqlite3.connect(cases.path)) as connection:
        assert connection.execute("SELECT count(*) FROM old_rows").fetchone() == (0,)


QUERIES = st.sampled_from(["", "id=a", "id=b", "X=1", "not has Y"])
LABELS = st.sampled_from(["X", "Y", "Length"])
FIELDS = st.builds(
    "{}= {}{}".format,
    LABELS,
    st.sampled_from(["1", "2", "1, 3"]),
    st.sampled_from(["", "", " @ 0.1-7", " # why"]),
)


class Editing(RuleBasedStateMachine):
    """Any run of edits, imports and writes, undone, passes back through every earlier state."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        write(self.folder / "a.ann", "# head\nX= 1\nbad line\nY= 2 @ 0.1-7\n")
        write(self.folder / "t.csv", "id,X\na,1\nb,2\n")
        self.collection = musicdb.open(":memory:")
        self.collection.import_files(self.folder)
        self.past = []

    def do(self, change):
        before, entries = state(self.collection), len(self.collection.log())
        result = change(self.collection)
        if len(self.collection.log()) > entries:
            self.past.append(before)
        else:
            assert state(self.collection) == before
        return result

    @rule(
        verb=st.sampled_from(["set", "add"]),
        query=QUERIES,
        fields=st.lists(FIELDS, min_size=1, max_size=2),
    )
    def edit(self, verb, query, fields):
        ids = list(self.collection.query(query).ids())
        self.do(lambda c: getattr(c, verb)(query, fields))
        wanted = {(f.label, f.value, *(f.span or ())) for f in map(musicdb.parse_field, fields)}
        for piece in map(self.collection.piece, ids):
            got = {field for field in said(piece) if field[0] in {w[0] for w in wanted}}
            assert got == wanted if verb == "set" else got >= wanted

    @rule(query=QUERIES, label=LABELS)
    def unset(self, query, label):
        ids = list(self.collection.query(query).ids())
        self.do(lambda c: c.unset(query, label))
        assert not any(self.collection.piece(name).fields(label) for name in ids)

    @rule(old=LABELS, new=LABELS, term=st.booleans())
    def rename(self, old, new, term):
        self.do(lambda c: c.rename_term("1", "2") if term else c.rename_label(old, new))

    @rule(query=QUERIES, split=st.booleans())
    def remove_or_split(self, query, split):
        with suppress(musicdb.MusicdbError):
            self.do(
                lambda c: c.make_split("s", query, overwrite=True) if split else c.remove(query)
            )

    @rule(lines=st.none() | st.lists(FIELDS, max_size=3))
    def change_a_file_and_import(self, lines):
        edits = {
            (p.id, f.label, f.value)
            for p in self.collection.query()
            for f in p.annotations
            if f.origin == "edit"
        }
        if lines is not None:
            write(self.folder / "a.ann", "\n".join(lines))
        self.do(lambda c: c.import_files(self.folder))
        assert edits <= {
            (p.id, f.label, f.value) for p in self.collection.query() for f in p.annotations
        }

    @rule(keep=st.sampled_from(["edit", "file"]))
    def resolve(self, keep):
        self.do(lambda c: c.resolve(keep=keep))
        assert not self.collection.conflicts()

    @rule()
    def write(self):
        def visible():
            return {p.id: set(said(p)) for p in self.collection.query()}

        before, on_disk, depth = visible(), files(self.folder), len(self.past)
        self.do(lambda c: c.write())
        assert visible() == before
        if len(self.past) > depth:
            self.collection.undo()
            assert files(self.folder) == on_disk
            self.collection.redo()

    @precondition(lambda self: self.past)
    @rule()
    def undo(self):
        self.collection.undo()
        assert state(self.collection) == self.past.pop()

    def teardown(self):
        while self.past:
            self.undo()
        assert self.collection._store.column("PRAGMA foreign_key_check") == []
        self.collection.close()
        shutil.rmtree(self.folder)


TestEditing = Editing.TestCase
TestEditing.settings = settings(max_examples=25, stateful_step_count=15)
