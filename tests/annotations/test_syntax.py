import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import FIXTURES
from musicdb import Field, parse_field, render_field
from musicdb.annotations.field import split_value
from musicdb.annotations.syntax import parse_lines, parse_plain_lines
from musicdb.errors import FormatError


def test_every_row_of_the_format():
    lines = (FIXTURES / "annotations" / "every-row.ann").read_text("utf-8").splitlines()
    fields = [entry.field for entry in parse_lines(lines)]
    assert [(f.label, f.value, f.span, f.comment) for f in fields] == [
        ("Artist", "Moss, Fern & Stone", None, None),
        ("Title", 'Nine @ 9 # "take two"', None, None),
        ("Album", "Live @ the Mill", None, None),
        ("Composer", "Opus #3 Collective", None, None),
        ("Recording year", "1984", None, None),
        ("Genre", "soul/rnb/funk; funk, p-funk", None, None),
        ("Instruments", "electric guitar, bass guitar, drums, male vocals", None, None),
        ("Key", "F# minor", None, "tuned a little flat"),
        ("Representative", "sample", (57, 105), None),
        ("InstrumentRep", "; piano, bass", (65.5, 75.5), None),
        ("DrumsOn", "sample", (4.5, 7.25), None),
        ("Onset", "sample", (1.25, 1.25), None),
        ("Mood", "calm, mostly, warm", None, None),
    ]
    parts = {field.label: field.parts for field in fields}
    assert parts["Artist"] == (("Moss, Fern & Stone",),)
    assert parts["Genre"] == (("soul/rnb/funk",), ("funk", "p-funk"))
    assert parts["InstrumentRep"] == ((), ("piano", "bass"))
    assert parts["Mood"] == (("calm, mostly", "warm"),)


@pytest.mark.parametrize(
    ("line", "value", "span", "comment"),
    [
        ("Title= Symphony #5 # slow", "Symphony #5", None, "slow"),
        ("Mood= take #5", "take", None, "5"),
        ("Mood= sad# very", "sad", None, "very"),
        ("Chord= C#:min/G#", "C#:min/G#", None, None),
        ("Album= Live @ 40 Watt Club", "Live @ 40 Watt Club", None, None),
        ("Title= Ten @ 10", "Ten", (10, 10), None),
        ("Contact= me@163.com", "me@163.com", None, None),
        ('Title= 12" mix # a 7" exists', '12" mix', None, 'a 7" exists'),
        ('Title= "Heroes" live', '"Heroes" live', None, None),
        ("Title= E=mc2", "E=mc2", None, None),
        ("X=y@1:02:03-1:02:04.5#z", "y", (3723, 3724.5), "z"),
        ("X= y @ 7.3e-2 - 5s", "y", (0.073, 5), None),
        ("X= @ 1 - 2", "", (1, 2), None),
        ("X=", "", None, None),
    ],
)
def test_what_is_text(line, value, span, comment):
    field = parse_field(line)
    assert (field.value, field.span, field.comment) == (value, span, comment)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("no sign", "no `=`"),
        ("= x", "no label"),
        ("X= y @ 5 - 3", "ends before it starts"),
        ("X= y @ 5 -", "cannot read the interval"),
        ("X= y @ -5 - 3", "cannot read the interval"),
        ("X= y @ 1:75", "not a time"),
        ("X= y @ 1e99", "between 0 and"),
        ('X= "open', "never closed"),
    ],
)
def test_faults_name_their_cause(line, cause):
    with pytest.raises(FormatError, match=cause):
        parse_field(line)


def test_a_continued_value_keeps_its_interval_and_comments():
    [entry] = parse_lines(["InstrumentRep= voice; bass, # one", "  # aside", "drums @ 1-2 # two"])
    assert entry.field == Field("InstrumentRep", "voice; bass, drums", 1, 2, "one two")
    assert (entry.first, entry.last) == (1, 3)


def test_an_indented_field_is_no_continuation():
    assert [e.field.label for e in parse_lines(["A= x,", "   B= y"])] == ["A", "B"]


TRICKY = st.text("ab CF#@,;=\"'-:.019é", max_size=12)
TIMES = st.floats(0, 1e6)
LABELS = st.sampled_from(["Title", "Genre", "Tempo", "My label"])


@given(
    LABELS,
    TRICKY.map(str.strip),
    st.none() | st.tuples(TIMES, TIMES).map(sorted),
    st.none() | TRICKY.map(str.strip).filter(bool),
)
def test_render_then_parse_gives_the_field(label, value, span, comment):
    field = Field(label, value, *(span or (None, None)), comment)
    assert parse_field(render_field(field)) == field


@given(st.lists(st.lists(TRICKY.filter(bool), max_size=3).map(tuple), min_size=1, max_size=3))
def test_quotes_protect_any_term(parts):
    value = "; ".join(", ".join(part) for part in parts)
    natural = split_value("Mood", value) == tuple(parts)
    field = Field("Mood", value, quoted_parts=None if natural else tuple(parts))
    assert parse_field(render_field(field)).parts == tuple(parts)


@given(LABELS, TRICKY, TRICKY)
def test_any_line_is_a_fault_or_survives_rewriting(label, first, second):
    for entry in parse_lines([f"{label}= {first}", f"  {second}"]):
        assert entry.fault or parse_field(render_field(entry.field)) == entry.field


PIECES = [
    "a",
    "F",
    "1",
    "2.5",
    " ",
    "\t",
    "\u2003",
    ",",
    ";",
    "=",
    "-",
    "@",
    " @ 1",
    " - 20",
    ".",
    "é",
]


@given(
    st.sampled_from(["Title", "Genre ", "tempo", "my label", "-"]),
    st.lists(st.sampled_from(PIECES), max_size=8).map("".join),
    st.sampled_from(
        ["", "@3", " @ 3.25-4", " @ 4 - 3", " @ 007", " @ 1:05.5 – 1:07,5", " @ 2e1 s", " @ 0:61"]
    ),
)
def test_the_short_cut_for_plain_lines_reads_as_the_grammar_does(label, value, interval):
    line = f"{label}={value}{interval}"
    [entry] = parse_lines([line])
    if plain := parse_plain_lines(["", "# aside", line]):
        assert (plain[:2], Field(*plain[2])) == ([(), ()], entry.field)
    try:
        assert entry.field == parse_field(line)
    except FormatError as error:
        assert entry.fault == str(error)


def test_a_plain_line_goes_on_in_a_quoted_one():
    [entry] = parse_lines(["Mood= a; b ,", '  "c, d", e'])
    assert entry.field.parts == (("a",), ("b", "c, d", "e"))
