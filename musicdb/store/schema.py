"""The tables, as a list of migrations. ``docs/schema.md`` describes them.

A released migration is never edited or renamed: a change is a new one, and raises ``VERSION``.
"""

from __future__ import annotations

from sqlite_utils import Database, Migrations

migrations = Migrations("musicdb")

# AUTOINCREMENT keeps ids rising, so that the rows a change added are those above a mark.
_ID = "id INTEGER PRIMARY KEY AUTOINCREMENT"
_PIECE = "piece_id INTEGER NOT NULL REFERENCES pieces(id)"
_VALUE = "value_id INTEGER NOT NULL REFERENCES label_values(id)"

_FIRST_TABLES = {
    "settings": "key TEXT PRIMARY KEY, value TEXT",
    "definitions": f"{_ID}, name TEXT NOT NULL, text TEXT NOT NULL, replaces INTEGER NOT NULL",
    "folders": f"{_ID}, path TEXT NOT NULL, relative TEXT, prefix TEXT, pattern TEXT",
    "sources": f"""{_ID}, folder_id INTEGER NOT NULL REFERENCES folders(id), path TEXT NOT NULL,
        format TEXT NOT NULL, stamp INTEGER, digest TEXT, options TEXT,
        duration REAL, rate INTEGER, codec TEXT, sound TEXT""",
    "pieces": f"""{_ID}, name TEXT NOT NULL UNIQUE, key TEXT NOT NULL,
        place TEXT NOT NULL, audio_id INTEGER REFERENCES sources(id), length REAL""",
    "links": f"{_ID}, {_PIECE}, source_id INTEGER NOT NULL REFERENCES sources(id), row TEXT",
    "labels": f"{_ID}, key TEXT NOT NULL UNIQUE, name TEXT NOT NULL",
    "label_values": f"""{_ID}, label_id INTEGER NOT NULL REFERENCES labels(id),
        value TEXT NOT NULL, parts TEXT""",
    "fields": f"""{_ID}, {_PIECE}, {_VALUE}, start REAL, "end" REAL, comment TEXT,
        annotator TEXT, confidence REAL, source_id INTEGER REFERENCES sources(id), line INTEGER,
        hidden INTEGER NOT NULL DEFAULT 0""",
    "predictions": f"""{_ID}, {_PIECE}, {_VALUE}, start REAL, "end" REAL, confidence REAL,
        model TEXT NOT NULL""",
    "conflicts": f"""{_ID}, {_PIECE}, source_id INTEGER NOT NULL REFERENCES sources(id),
        label_id INTEGER NOT NULL REFERENCES labels(id), arrived TEXT NOT NULL""",
    "duplicates": f"""{_ID}, {_PIECE}, other_id INTEGER NOT NULL REFERENCES pieces(id),
        offset REAL, overlap REAL, similarity REAL""",
    "changes": """id INTEGER PRIMARY KEY, time TEXT NOT NULL, summary TEXT NOT NULL, outcome TEXT,
        marks TEXT, undone TEXT""",
    "old_rows": """change_id INTEGER NOT NULL, name TEXT NOT NULL, row_id INTEGER NOT NULL,
        row TEXT, data BLOB, UNIQUE (change_id, name, row_id)""",
    "old_files": """change_id INTEGER NOT NULL, folder_id INTEGER NOT NULL, path TEXT NOT NULL,
        before BLOB, after BLOB NOT NULL""",
    "splits": f"{_ID}, key TEXT NOT NULL UNIQUE, name TEXT NOT NULL, recipe TEXT NOT NULL",
    "split_members": f"""{_ID}, split_id INTEGER NOT NULL REFERENCES splits(id),
        repeat INTEGER NOT NULL, part TEXT NOT NULL, {_PIECE}""",
    "runs": f"""{_ID}, time TEXT NOT NULL, summary TEXT NOT NULL, result TEXT NOT NULL,
        rounds TEXT NOT NULL""",
    "listenings": f"""{_ID}, name TEXT NOT NULL UNIQUE, key TEXT NOT NULL UNIQUE,
        design TEXT NOT NULL""",
    "listeners": f"""{_ID}, listening_id INTEGER NOT NULL REFERENCES listenings(id),
        key TEXT NOT NULL UNIQUE, time TEXT NOT NULL, scripted INTEGER NOT NULL,
        details TEXT NOT NULL""",
    "trials": f"""{_ID}, listener_id INTEGER NOT NULL REFERENCES listeners(id),
        number INTEGER NOT NULL, stimulus TEXT NOT NULL, played TEXT, answer TEXT, answered TEXT,
        UNIQUE (listener_id, number)""",
    "models": f"{_ID}, name TEXT NOT NULL UNIQUE, details TEXT NOT NULL, data BLOB NOT NULL",
}

_FIRST_INDEXES = [
    ("sources", ["folder_id", "path"]),
    ("pieces", ["key"]),
    ("pieces", ["place"]),
    ("links", ["piece_id"]),
    ("links", ["source_id"]),
    ("label_values", ["label_id", "value"]),
    ("fields", ["piece_id"]),
    ("fields", ["value_id", "hidden", "piece_id"]),
    ("conflicts", ["piece_id"]),
    ("duplicates", ["piece_id"]),
    ("duplicates", ["other_id"]),
    ("old_files", ["change_id"]),
    ("predictions", ["piece_id"]),
    ("predictions", ["value_id", "piece_id"]),
    ("split_members", ["split_id", "repeat", "part", "piece_id"]),
    ("split_members", ["piece_id"]),
]


@migrations()
def version_1(db: Database) -> None:
    for name, columns in _FIRST_TABLES.items():
        db.execute(f"CREATE TABLE {name} ({columns})")
    db.execute(
        f"""CREATE TABLE terms (label_id INTEGER NOT NULL REFERENCES labels(id),
        term TEXT NOT NULL, implied INTEGER NOT NULL, {_VALUE},
        part INTEGER NOT NULL, rank INTEGER NOT NULL, number REAL,
        PRIMARY KEY (label_id, term, implied, value_id, part, rank)) WITHOUT ROWID"""
    )
    db.execute("CREATE INDEX idx_terms_number ON terms (label_id, number) WHERE number IS NOT NULL")
    for table, indexed in _FIRST_INDEXES:
        db.table(table).create_index(indexed)
    db.create_view(
        "annotations",
        """SELECT p.name AS piece, l.name AS label, v.value, f.start, f."end", f.comment,
            f.annotator, f.confidence, coalesce(s.path, 'edit') AS origin, f.line
        FROM fields f JOIN pieces p ON p.id = f.piece_id
        JOIN label_values v ON v.id = f.value_id JOIN labels l ON l.id = v.label_id
        LEFT JOIN sources s ON s.id = f.source_id WHERE f.hidden = 0""",
    )


@migrations()
def version_2(db: Database) -> None:
    for table, column in [
        ("folders", "layout TEXT"),
        ("sources", "outline TEXT"),
        ("sources", "stated TEXT"),
        ("predictions", "probabilities TEXT"),
        ("links", "audio TEXT"),
        ("links", "pinned INTEGER NOT NULL DEFAULT 0"),
    ]:
        db.execute(f"ALTER TABLE {table} ADD COLUMN {column}")
    db.execute(
        f"""CREATE TABLE joins ({_ID}, {_PIECE}, name TEXT NOT NULL, place TEXT NOT NULL,
        brought TEXT NOT NULL)"""
    )
    db.table("joins").create_index(["piece_id"])
    db.execute(
        f"""CREATE TABLE bundled ({_ID}, {_PIECE}, bundle TEXT NOT NULL, name TEXT NOT NULL,
        recording TEXT)"""
    )
    db.table("bundled").create_index(["piece_id"])
    db.execute(
        """UPDATE splits SET recipe = json_set(recipe, '$.saved', json((
            SELECT json_group_object(part, size) FROM (SELECT part, count(*) AS size
                FROM split_members WHERE split_id = splits.id AND repeat = 1 GROUP BY part))))"""
    )


@migrations()
def version_3(db: Database) -> None:
    db.execute(
        f"""CREATE TABLE IF NOT EXISTS agreements ({_ID}, time TEXT NOT NULL,
        question TEXT NOT NULL, summary TEXT NOT NULL, result TEXT NOT NULL)"""
    )


@migrations()
def version_4(db: Database) -> None:
    """``store.upgrade`` then brings the stored fields up to date."""
    for column in ("opinion TEXT", "copy_of INTEGER", "cut_from INTEGER"):
        db.execute(f"ALTER TABLE fields ADD COLUMN {column}")
    db.execute(
        "CREATE INDEX idx_fields_accepted ON fields (value_id) WHERE annotator GLOB 'model:*'"
    )
    db.execute(
        """CREATE INDEX idx_fields_signed ON fields (value_id, piece_id)
        WHERE annotator NOT NULL OR opinion NOT NULL"""
    )
    db.execute(
        """CREATE TABLE curves (value_id INTEGER PRIMARY KEY REFERENCES label_values(id),
        label_id INTEGER NOT NULL REFERENCES labels(id), low REAL NOT NULL, high REAL NOT NULL,
        mean REAL NOT NULL, is_whole INTEGER NOT NULL, data BLOB NOT NULL)"""
    )
    db.table("curves").create_index(["label_id"])
    db.execute(
        f"""CREATE TABLE declined ({_ID}, {_PIECE}, {_VALUE}, start REAL, "end" REAL,
        model TEXT NOT NULL)"""
    )
    db.table("declined").create_index(["piece_id"])
