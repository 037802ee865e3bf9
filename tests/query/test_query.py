import csv
import io
import json

import pytest

from builders import FIXTURES, sound, write
from musicdb import QueryError, limits
from musicdb.query.compile import Compiler


def table(name):
    lines = (FIXTURES / "cases" / name).read_text("utf-8").splitlines()
    return [line.split("\t") for line in lines[1:]]


@pytest.mark.parametrize(("query", "ids"), table("queries.tsv"))
def test_cases(cases, query, ids):
    assert list(cases.query(query).ids()) == ids.split()


@pytest.mark.parametrize(("query", "during", "spans"), table("segments.tsv"))
def test_segment_cases(cases, cli, query, during, spans):
    found = cli.json("segments", query, "--during", during)
    assert [f"{s['id']}:{s['start']:g}-{s['end']:g}" for s in found] == spans.split()


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("Genre2=jazz/blues", "pop/01"),
        ("Genre=jazz/blues;blues", "jazz/02"),
        ("Tempo=100.0", "pop/01"),
        ("Tempo in (60, 180..190)", "jazz/01 jazz/02"),
        ("Length=3:00", "jazz/02"),
        ("Title=E\u0301tude  in f# minor", "classical/01"),
        ("Title=Don’t look down", "jazz/01"),
        ("Title~_", ""),
        ("InstrumentRep.melody~VOC", "jazz/02 pop/01"),
        ("InstrumentRep.accompaniment[2]=drums and Key=major", "jazz/01"),
        ("has Drums.2 and not has Tempo", "classical/02"),
        ("(Key=minor)or(Tempo=96)", "classical/01 jazz/03"),
        ('"Time signature"="12/8"', "jazz/02"),
        ("id~pop/ OR id in (JAZZ/01)", "jazz/01 pop/01"),
        ("duration(DrumsOn) = 25..50", "jazz/02 pop/01"),
        ("duration(InstrumentRep=vocals and not DrumsOn) > 0", "pop/01"),
        ("duration(Acoustic=both acoustic and electronic) > 100", "jazz/02"),
        ("duration(not (DrumsOn or DrumsOff)) != 0", "classical/02"),
    ],
)
def test_more_queries(cases, query, ids):
    assert list(cases.query(query).ids()) == ids.split()


def test_awkward_labels_and_values(collection):
    lines = "Has lyrics= yes\nPiece No.= 7\nBars in 4= 9\nRock and roll= no\nDate= 1987-07-11\n"
    write("c/A.ann", lines + "Title= Jive (Piano Solo)\nAlbum= Now or\nNote= <b>\nCode= 007")
    write("c/a.ann", "Code= 7")
    collection.import_files("c")
    query = """Has lyrics=yes and Piece No.=7 and Bars in 4>8 and "Rock and roll"=no and Note=<b>
        and (Title=Jive (Piano Solo)) and Date>=1987-07 and Code="007" and id=A and Album=Now or"""
    assert list(collection.query(query).ids()) == ["A"]
    assert list(collection.query("id=a").ids()) == ["a"]


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("(Genre=jazz^", r"expected `\)`"),
        ("Genre=jazz^)", "closes nothing"),
        ("Tempo>^", "expected a value"),
        ("Genre=^and Tempo=1", "expected a value"),
        ("Tempo>^fast", "expected a number"),
        ("Tempo=^120..90", "ends before"),
        ("Tempo=^>90", "the operators are"),
        ("Genre=jazz and^", "expected a condition after `and`"),
        ("^=jazz", "expected a condition"),
        ("^Instruments[1]", "has Instruments"),
        ('Title=^"open', "never closed"),
        ("Drums.^kind=set", "type and playing"),
        ("Instruments^[0]=piano", "from 1"),
        ("Instruments^[x]=piano", "a rank is written"),
        ("Key in (major,^", "expected a value"),
    ],
)
def test_a_bad_query_points_at_its_fault(cases, marked, cause):
    with pytest.raises(QueryError, match=cause) as caught:
        cases.query(marked.replace("^", ""))
    assert str(caught.value).splitlines()[-1] == " " * (2 + marked.index("^")) + "^"


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        ("Genr=jazz", "did you mean 'Genre'"),
        ("Genre=jazz or blues", "Genre in (jazz, blues)"),
        ("Genre=clasical", "did you mean 'classical'"),
        ("Genre=jazz Drums=set", "`and` missing"),
        ("Split.main=test", "no split 'main'"),
    ],
)
def test_hints_go_to_standard_error(cases, cli, query, hint):
    result = cli("query", query, "--format", "ids")
    assert (result.stdout, hint in result.stderr) == ("", True)


def test_queries_at_the_limits_run_and_past_them_are_refused(cases):
    def nested(depth, leaf="Tempo=96"):
        query = leaf
        for level in range(depth):
            query = f"(Key=none or {query})" if level % 2 else f"(has Length and {query})"
        return query

    deepest = limits.QUERY_NESTING
    assert len(cases.query(nested(deepest))) == 1
    assert len(cases.query(nested(deepest - 2, "duration(duration(Instruments=congas)>1)>1"))) == 1
    assert len(cases.query(" or ".join(f"Tempo={n}" for n in range(limits.QUERY_CONDITIONS)))) == 5
    assert len(cases.query(f"id in ({', '.join(f'jazz/{n:02}' for n in range(20_000))})")) == 3
    assert len(cases.query(f"duration({' or '.join(['DrumsOn'] * 1000)})>0")) == 4
    for query in (
        nested(deepest + 1),
        "not " * 9999 + "has X",
        "(" * 9999,
        "X=1 or " * 3000 + "X=1",
    ):
        with pytest.raises(QueryError, match="a query may"):
            cases.query(query)


def test_conditions_use_indexes_and_parameters(cases):
    compiler = Compiler(cases._store)
    where = compiler.where("Genre=jazz/blues and Drums.type=set and Tempo>90 and has DrumsOn")
    sql = f"EXPLAIN QUERY PLAN SELECT p.id FROM pieces p WHERE {where}"
    plan = [row[3] for row in cases._store.rows(sql, compiler.parameters)]
    assert plan and not [step for step in plan if step.startswith("SCAN")]
    assert "jazz" not in where


def test_a_piece_lasts_as_long_as_its_audio(collection):
    write("c/a.ann", "Length= 9\nDrumsOn= sample @ 0.1 - 0.3\nDrumsOn= sample @ 1.5 - 8\nX= y @ 1")
    sound("c/a.wav", 2)
    collection.import_files("c")

    def spans(during, **options):
        return [(s.start, s.end) for s in collection.segments(during=during, **options)]

    assert spans("not DrumsOn") == [(0, 0.1), (0.3, 1.5)]
    assert spans("DrumsOn", min_length=0.2) == [(0.1, 0.3), (1.5, 2)]
    assert spans("DrumsOn", min_length=0.3) == [(1.5, 2)]
    assert spans("X") == []


def test_sorting_is_numeric_and_puts_pieces_without_the_label_last(cases, cli):
    def ids(*options):
        return cli("query", "--format", "ids", *options).stdout.split()

    assert ids("--sort", "Tempo")[::5] == ["jazz/02", "classical/02"]
    assert ids("--sort", "-Tempo", "--limit", "2") == ["jazz/01", "pop/01"]
    assert ids("--sort", "Artist,-id")[:4] == ["classical/01", "jazz/01", "pop/01", "jazz/02"]


def test_output_formats(cli, work):
    write("c/a.ann", "Title= =1+1\nTempo= 60 @ 0 - 1 # slow")
    sound("c/a.wav", 2)
    write("c/b.ann", "Title= b")
    cli("import", "c")
    [first, second] = cli.json("query")
    assert (first["audio"], second["audio"]) == (str(work / "c/a.wav"), None)
    tempo = {"label": "Tempo", "value": "60", "start": 0, "end": 1, "comment": "slow"}
    assert first["annotations"][1].items() >= {**tempo, "origin": str(work / "c/a.ann")}.items()

    def printed(style, *options):
        return cli("query", "--format", style, *options).stdout

    assert [json.loads(line) for line in printed("jsonl").splitlines()] == [first, second]
    assert printed("paths") == f"{work}/c/a.wav\n"
    assert printed("m3u") == f"#EXTM3U\n#EXTINF:2,=1+1\n{work}/c/a.wav\n"
    rows = list(csv.reader(io.StringIO(printed("csv", "--fields", "title,Tempo"))))
    assert rows == [["id", "Title", "Tempo"], ["a", "'=1+1", "60 @ 0 - 1"], ["b", "b", ""]]
    assert cli("query", "--count").stdout == "2\n"
    assert cli.json("query", "has Nothing") == []


def test_a_long_query_is_run_anew_on_each_use(cases):
    lists = [f"Tempo in ({n}, {n + 1000})" for n in range(100, 400)]
    found, others = cases.query(" or ".join(lists)), cases.query(f"not ({' or '.join(lists)})")
    assert list(found.ids()) == list(cases.query("Tempo=100..399").ids()) != []
    assert len(found) + len(others) == 6
    cases.set("", "Tempo= 1399")
    assert (len(found), len(others)) == (6, 0)
