"""Whatever a user does to a collection's files, each field stays with its music.

Every song has a hidden number. Its sound and all its fields but the plain ones betray that number
to the test, while musicdb sees only what a user's files would show.

For a long run: MUSICDB_EXAMPLES=3000 pytest tests/importing/test_identity_properties.py
"""

import hashlib
import io
import os
import re
import shutil
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import mediafile
import numpy as np
import soundfile
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import musicdb
from builders import seen, write
from musicdb.audio.decode import inspect

NAMES = ["a/41", "a/42", "a/43", "a/44", "a/intro", "a/take", "b/41", "b/42", "b/43", "b/coda"]
KINDS = [
    *("audio", "ann", "lab", "row", "audio ann", "audio plain", "audio lab", "audio row"),
    *("ann lab", "audio ann lab", "audio lab row", "audio ann lab row"),
]
TABLES = {"numbered.csv": "id,Artist,Title,Note,path", "unnumbered.csv": "Artist,Title,Note,audio"}
NUMBER = re.compile(r"song([0-9]+)")
PICK = st.integers(0, 19)


@cache
def samples(number):
    """A second of three notes: every song is as long as every other."""
    pitches = np.random.default_rng(number).choice(np.geomspace(100, 3400, 30), (3, 1))
    return 0.2 * np.sin(2 * np.pi * pitches * np.arange(8000) / 8000).sum(axis=0)


@cache
def encoded(number, ending):
    file = io.BytesIO()
    soundfile.write(file, samples(number), 8000, format=ending[1:])
    return file.getvalue()


def word(*seed):
    return (
        hashlib.sha1(repr(seed).encode())
        .hexdigest()[:10]
        .translate(str.maketrans("0123456789", "ghijklmnop"))
    )


@dataclass
class Song:
    number: int
    name: str
    parallel: bool
    files: dict = field(default_factory=dict)
    table: str | None = None
    slip: str = ""
    version: int = 0

    @property
    def title(self):
        return word(self.number) + self.slip

    @property
    def artist(self):
        return word("artist", self.number % 2)

    def path(self, ending):
        folder = {".lab": "labels/", ".ann": "annotations/"}.get(ending, "audio/")
        return (folder if self.parallel else "") + self.name + ending


class Collection(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = Path(tempfile.mkdtemp()).resolve()
        self.root = self.scratch / "music"
        write(self.root / "README", "keeps the folder from looking unmounted")
        self.db = musicdb.open(":memory:")
        self.db.import_files(self.root)
        self.songs, self.made, self.sounds = [], 0, {}
        self.rows = {table: [] for table in TABLES}
        self.edits = []  # (song number, value, change in the journal)
        self.may_be_deleted = set()

    def teardown(self):
        assert self.db._store.column("PRAGMA foreign_key_check") == []
        self.db.close()
        shutil.rmtree(self.scratch)

    # The user's files

    @initialize(songs=st.lists(st.tuples(st.sampled_from(KINDS), PICK, st.booleans()), max_size=5))
    def start(self, songs):
        for kind, at, parallel in songs:
            self.add(kind, at, parallel)
        self.import_all()

    @precondition(lambda self: self.free())
    @rule(kind=st.sampled_from(KINDS), at=PICK, parallel=st.booleans())
    def add(self, kind, at, parallel):
        self.made += 1
        song = Song(self.made, pick(self.free(), at), parallel)
        self.songs.append(song)
        if "audio" in kind:
            self.save_audio(song, ".flac")
        if "ann" in kind or "plain" in kind:
            own = f"Title= {song.title}\nMood= song{song.number}\n" if "ann" in kind else ""
            path = self.cleared(self.root / song.path(".ann"))
            song.files["ann"] = write(path, f"Genre= rock\n{own}")
        if "lab" in kind:
            times = [song.number / 100 + step / 7 for step in range(4)]
            lines = (f"{times[n]}\t{times[n + 1]}\tsong{song.number} {n}\n" for n in range(3))
            song.files["lab"] = write(self.root / song.path(".lab"), "".join(lines))
        if "row" in kind:
            song.table = pick(list(TABLES), at)
            self.rows[song.table].insert(at % (len(self.rows[song.table]) + 1), song)
            self.save_tables()

    @precondition(lambda self: self.songs and self.free())
    @rule(which=PICK, to=PICK, parallel=st.booleans(), by_copy=st.booleans())
    def move(self, which, to, parallel, by_copy):
        self.place({pick(self.free(), to): pick(self.songs, which)}, parallel, by_copy)

    @precondition(lambda self: len(self.songs) > 1)
    @rule(which=PICK, many=st.integers(2, 4))
    def swap_names(self, which, many):
        songs = (self.songs * 2)[which % len(self.songs) :][: min(many, len(self.songs))]
        self.place({a.name: b for a, b in zip(songs, songs[1:] + songs[:1], strict=True)})

    @precondition(lambda self: self.having("audio"))
    @rule(which=PICK, how=st.sampled_from(["title", "album", ".wav", ".ogg", ".flac"]))
    def retag_or_convert(self, which, how):
        song = pick(self.having("audio"), which)
        if how.startswith("."):
            self.import_all()  # converted there and back under a new name, it could not be known
            song.files["audio"].unlink()
            self.save_audio(song, how)
            self.save_tables()
            self.import_all()
        else:
            file = mediafile.MediaFile(song.files["audio"])
            file.update({how: song.title if how == "title" else f"song{song.number}"})
            file.save()

    @precondition(lambda self: self.songs)
    @rule(which=PICK, leave_written=st.booleans())
    def delete(self, which, leave_written):
        song = self.songs.pop(which % len(self.songs))
        for kind, path in song.files.items():
            if kind != "written" or not (leave_written and "audio" in song.files):
                path.unlink()
        if song.table:
            self.rows[song.table].remove(song)
            self.save_tables()

    @precondition(lambda self: self.songs)
    @rule(which=PICK, kind=st.sampled_from(["ann", "lab", "row", "title"]))
    def correct(self, which, kind):
        song = pick(self.songs, which)
        song.version += kind == "row"
        if kind == "title" and not song.slip:
            song.slip = "x"
        elif kind in song.files and NUMBER.search(text := song.files[kind].read_text()):
            line = "Tag= {}\n" if kind == "ann" else "0.9\t1\t{}\n"
            write(song.files[kind], text + line.format(f"song{song.number} {len(text)}"))
        self.save_tables()

    @rule(table=st.sampled_from(list(TABLES)), shuffle=st.randoms(use_true_random=False))
    def reorder_rows(self, table, shuffle):
        shuffle.shuffle(self.rows[table])
        self.save_tables()

    @precondition(lambda self: len(self.having("audio")) > 1)
    @rule(which=PICK)
    def swap_only_the_audio(self, which):
        """The names now mislead, and the content has to win."""
        songs = self.having("audio")
        first, second = (pick(songs, which + step).files["audio"] for step in (0, 1))
        if first.suffix == second.suffix:
            self.import_all()
            for _ in range(2):
                first.rename(self.scratch / "aside")
                second.rename(first)
                (self.scratch / "aside").rename(second)
                self.import_all()

    # musicdb's commands

    @precondition(lambda self: len(self.db))
    @rule(which=PICK, replaces=st.booleans())
    def edit(self, which, replaces):
        piece = pick(list(self.db.query()), which)
        for number in self.numbers(piece):
            value, query = f"song{number} edit{len(self.db.log())}", f'id="{piece.id}"'
            self.db.add(query, f"Mark= {value}")
            self.edits.append((number, value, self.db.log(1)[0].id))
            if replaces:
                self.db.set(query, f"Note= {value}")

    @rule(imported=st.booleans())
    def write(self, imported):
        if imported:
            self.import_all()
            self.db.resolve(keep="edit")
        report = self.db.write()
        self.may_be_deleted |= {value for _, value, _ in self.edits}
        self.find_written(report.created)
        if imported:
            assert all("missing" in p.cause or "no folder" in p.cause for p in report.problems)
            self.check_a_new_database()

    @precondition(lambda self: len([c for c in self.db.log() if not c.undone]) > 1)
    @rule()
    def undo(self):
        [change] = self.db.undo().changes
        self.edits = [edit for edit in self.edits if edit[2] != change.id]
        for song in self.having("written"):
            if not song.files["written"].exists():
                del song.files["written"]

    @rule()
    def import_all(self):
        report = self.db.import_files(self.root)
        assert all("conflict" in problem.cause for problem in report.problems)
        assert (again := self.db.import_files(self.root)).added == again.updated == 0
        pieces = defaultdict(list)
        for piece in self.db.query():
            for number in self.numbers(piece):
                pieces[number].append(piece)
            if piece.audio and piece.audio.exists():
                assert {self.sounds[inspect(piece.audio)[1]]} == self.numbers(piece)
        for song in self.songs:
            assert len(pieces[song.number]) == 1, song
            assert bool(pieces[song.number][0].audio) == ("audio" in song.files)

    @rule(which=PICK, more=PICK)
    def import_a_part(self, which, more):
        self.db.import_files(pick(self.parts(), which * 20 + more))

    @rule(shuffle=st.randoms(use_true_random=False))
    def import_in_any_order(self, shuffle):
        parts = [path for path in self.root.iterdir() if path.name != "README"]
        shuffle.shuffle(parts)
        with musicdb.open(":memory:") as whole, musicdb.open(":memory:") as pieced:
            whole.import_files(self.root)
            pieced._store.folders.add(self.root, "")
            for part in parts:
                pieced.import_files(part)
            assert Counter(map(repr, seen(pieced).values())) == Counter(
                map(repr, seen(whole).values())
            )
            for piece in whole.query():  # a file that only recorded an id may outlast its audio
                is_bare = [field.label for field in piece.annotations] == ["Length"]
                assert len(self.numbers(piece, whole)) == 1 or (is_bare and not piece.audio)

    # What must hold

    @invariant()
    def no_field_is_on_other_music(self):
        for piece in self.db.query():
            assert len(self.numbers(piece)) <= 1, piece

    @invariant()
    def no_edit_is_lost(self):
        marks = {f.value for piece in self.db.query() for f in piece.fields("Mark")}
        there = {song.number for song in self.songs}
        for number, value, _ in self.edits:
            assert value in marks or (number not in there and value in self.may_be_deleted)

    def check_a_new_database(self):
        """After a write it has the same pieces, fields and ids."""

        def living(collection):
            there = {song.number for song in self.songs}
            ids = {p.id for p in collection.query() if self.numbers(p, collection) & there}
            return {name: content for name, content in seen(collection).items() if name in ids}

        ours = living(self.db)
        with musicdb.open(":memory:") as fresh:
            fresh.import_files(self.root)
            assert sorted(map(repr, living(fresh).values())) == sorted(map(repr, ours.values()))
        before = set(self.root.rglob("*.ann"))
        report = self.db.write()
        with musicdb.open(":memory:") as fresh:
            fresh.import_files(self.root)
            assert living(fresh) == ours
        if report.created or report.changed:
            self.db.undo()
        assert set(self.root.rglob("*.ann")) == before

    # Helpers

    def numbers(self, piece, collection=None):
        """The songs that a piece's fields and its stored sound are of."""
        sound = (collection or self.db)._store.column(
            "SELECT sound FROM sources s JOIN links k ON k.source_id = s.id WHERE piece_id = ?",
            [piece.row],
        )
        told = {int(n) for f in piece.annotations for n in NUMBER.findall(f.value)}
        return told | {self.sounds[digest] for digest in sound if digest}

    def free(self):
        return [name for name in NAMES if all(song.name != name for song in self.songs)]

    def having(self, kind):
        return [song for song in self.songs if kind in song.files]

    def parts(self):
        return sorted(path for path in self.root.rglob("*") if path.name != "README") or [self.root]

    def save_audio(self, song, ending):
        song.files["audio"] = write(self.root / song.path(ending), encoded(song.number, ending))
        self.sounds[inspect(song.files["audio"])[1]] = song.number

    def save_tables(self):
        for table, header in TABLES.items():
            lines = [header]
            for at, song in enumerate(self.rows[table], 1):
                audio = song.files["audio"].relative_to(self.root) if "audio" in song.files else ""
                cells = [song.artist, song.title, f"song{song.number} {song.version}", str(audio)]
                lines.append(",".join([str(at)] * header.startswith("id") + cells))
            path, text = self.root / table, "\n".join(lines) + "\n"
            if (path.exists() and path.read_text() != text) or (not path.exists() and lines[1:]):
                write(path, text)

    def place(self, names, parallel=None, by_copy=False):
        """Give songs new names. A file that ``write`` made stays behind, if not in the way."""
        moves = []
        for name, song in names.items():
            song.name, song.parallel = name, song.parallel if parallel is None else parallel
            for kind, path in song.files.items():
                if kind != "written":
                    aside = self.scratch / f"{song.number}{path.suffix}"
                    (shutil.copyfile if by_copy else os.rename)(path, aside)
                    moves.append((song, kind, aside))
                    path.unlink(missing_ok=True)
        for song, kind, aside in moves:
            song.files[kind] = self.cleared(self.root / song.path(aside.suffix))
            aside.rename(song.files[kind])
        self.save_tables()

    def cleared(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            self.made += 1
            moved = path.rename(path.with_name(f"saved{word(self.made)}.ann"))
            for song in self.having("written"):
                if song.files["written"] == path:
                    song.files["written"] = moved
        return path

    def find_written(self, paths):
        for path in paths:
            for song in self.songs:
                if f"song{song.number} edit" in path.read_text():
                    song.files["written"] = path


def pick(items, at):
    return items[at % len(items)]


TestCollection = Collection.TestCase
TestCollection.settings = settings(
    max_examples=int(os.environ.get("MUSICDB_EXAMPLES", 25)),
    stateful_step_count=25,
    phases=[Phase.generate, *[Phase.shrink] * ("MUSICDB_EXAMPLES" in os.environ)],
)
