"""Random queries on a random collection agree with a naive evaluator that works by the second."""

import operator
import random
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import musicdb
from builders import write

LENGTH = 12
PARENTS = {"bebop": "jazz", "jazz": "jazz/blues", "blues": "jazz/blues", "rock": "rock/pop"}
PARENTS |= {"violin": "bowed", "cello": "bowed", "choir": "vocals"}
TERMS = {
    "Genre": ["bebop", "jazz", "blues", "rock", "jazz/blues"],
    "Instruments": ["violin", "cello", "choir", "piano"],
    "Mood": ["sad and slow", "glad", "café"],
}
# What each spelling means: a number, a span of days, or a key's tonic and mode, or a chord's name.
MEANINGS = {
    "Tempo": {"60": 60, "90": 90, "90.0 bpm": 90, "120": 120},
    "Plays": {"800": 800, "1,500": 1500, "1500": 1500, "12'000": 12_000},
    "Duration": {"1:30": 90, "90": 90, "2 min": 120, "500 ms": 0.5, "unknown": None},
    "Date": {
        "1999": (date(1999, 1, 1), date(1999, 12, 31)),
        "1999-05": (date(1999, 5, 1), date(1999, 5, 31)),
        "May 3, 1999": (date(1999, 5, 3), date(1999, 5, 3)),
        "31.05.1999": (date(1999, 5, 31), date(1999, 5, 31)),
        "2000-01-01": (date(2000, 1, 1), date(2000, 1, 1)),
        "1990s": (date(1990, 1, 1), date(1999, 12, 31)),
    },
    "Key": {"F#m": (6, "minor"), "11A": (6, "minor"), "Gb": (6, "major"), "AM": (9, "major"),
            "Am": (9, "minor"), "minor": (None, "minor")},
    "Chord": {"Cm7": "C minor 7", "C:min7": "C minor 7", "CM7": "C major 7",
              "Db": "C#", "C#:maj": "C#"},
}  # fmt: skip
TERMS |= {label: list(meanings) for label, meanings in MEANINGS.items()}
ORDERED = ("Tempo", "Plays", "Duration", "Date")
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def random_piece(rng):
    fields = []
    for label in rng.choices(list(TERMS), k=rng.randrange(16)):
        terms = rng.sample(TERMS[label], rng.randint(1, 3) if label == "Instruments" else 1)
        span = rng.choice([None, sorted(rng.sample(range(LENGTH + 1), 2))])
        fields.append((label, terms, span))
    return fields


PIECES = {f"p{n:02}": random_piece(random.Random(n)) for n in range(30)}


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    folder = tmp_path_factory.mktemp("random")
    for name, fields in PIECES.items():
        lines = [
            f"{label}= {', '.join(terms)}" + (f" @ {span[0]}-{span[1]}" if span else "")
            for label, terms, span in fields
        ]
        write(folder / f"{name}.ann", "\n".join([f"Length= {LENGTH}", *lines]))
    with musicdb.open(":memory:") as opened:
        opened.import_files(folder)
        yield opened


def lineage(term):
    return [term, *lineage(PARENTS[term])] if term in PARENTS else [term]


def plain(text):
    return text.replace("é", "e").lower()


def compares(label, had, test, value):
    if had is None:
        return False
    if test == "..":
        return compares(label, had, ">=", value[0]) and compares(label, had, "<=", value[1])
    asked = MEANINGS[label][value]
    if label == "Date" and test in ORDERS:  # every day of the one, against the other as a whole
        bound = asked[0] if test in ("<", ">=") else asked[1]
        return all(ORDERS[test](day, bound) for day in had)
    if label == "Date":
        return asked[0] <= had[0] and had[1] <= asked[1]
    if label == "Key" and test == "=" and asked[0] is None:
        return had[1] == asked[1]
    return ORDERS.get(test, operator.eq)(had, asked)


def field_matches(node, label, terms):
    _, wanted, test, value, rank = node
    terms = terms[rank - 1 : rank] if rank else terms
    if label != wanted or not terms:
        return False
    if label in MEANINGS and test not in ("has", "~"):
        return compares(label, MEANINGS[label][terms[0]], test, value)
    is_in = any(plain(value) in plain(term) for term in terms)
    return {
        "has": True,
        "=": any(value in lineage(term) for term in terms),
        "==": value in terms,
        "~": is_in,
    }[test]


def holds(node, fields, second=None):
    match node:
        case ("not", inner):
            return not holds(inner, fields, second)
        case ("and" | "or" as join, operands):
            return (all if join == "and" else any)(holds(o, fields, second) for o in operands)
        case ("duration", inner, test, seconds):
            return ORDERS[test](sum(holds(inner, fields, s) for s in range(LENGTH)), seconds)
    return any(
        field_matches(node, label, terms)
        and (second is None or span is None or span[0] <= second < span[1])
        for label, terms, span in fields
    )


def text(node, timed=False, binding=0):
    """A node as a query, with only the brackets that it needs."""
    match node:
        case ("not", ("field", label, "=", value, None)):
            return f"{label}!={value}"
        case ("not", inner):
            return f"NOT {text(inner, timed, 3)}"
        case ("and" | "or" as join, operands):
            own = 2 if join == "and" else 1
            joined = f" {join} ".join(text(operand, timed, own) for operand in operands)
            return f"({joined})" if own < binding else joined
        case ("duration", inner, test, seconds):
            return f"duration({text(inner, True)}) {test} {seconds}"
    _, label, test, value, rank = node
    name = f"{label}[{rank}]" if rank else label
    if test == "has":
        return name if timed and not rank else f"has {name}"
    return f"{name}={value[0]}..{value[1]}" if test == ".." else f"{name}{test}{value}"


@st.composite
def conditions(draw):
    label = draw(st.sampled_from(list(TERMS)))
    test = draw(st.sampled_from(["has", "=", "==", "~", *([*ORDERS, ".."] * (label in ORDERED))]))
    families = {above for term in TERMS[label] for above in lineage(term)} - {"unknown"}
    value = draw(st.sampled_from(sorted(families)))
    if test == "..":
        ends = [value, draw(st.sampled_from(sorted(families)))]
        value = sorted(ends, key=MEANINGS[label].get)
    rank = draw(st.sampled_from([None, 1, 2])) if label == "Instruments" else None
    return "field", label, test, value[-2:].strip() if test == "~" else value, rank


def expressions(leaves):
    return st.recursive(
        leaves,
        lambda inner: (
            st.tuples(st.just("not"), inner)
            | st.tuples(st.sampled_from(["and", "or"]), st.lists(inner, min_size=2, max_size=3))
        ),
        max_leaves=6,
    )


TIMES = expressions(conditions())
DURATIONS = st.tuples(st.just("duration"), TIMES, st.sampled_from(list(ORDERS)), st.integers(0, 12))


@given(expressions(conditions() | DURATIONS))
def test_pieces(collection, node):
    expected = [name for name, fields in PIECES.items() if holds(node, fields)]
    assert list(collection.query(text(node)).ids()) == expected


@given(conditions())
@settings(max_examples=600)
def test_single_conditions(collection, node):
    expected = [name for name, fields in PIECES.items() if holds(node, fields)]
    assert list(collection.query(text(node)).ids()) == expected


@given(TIMES)
def test_time(collection, node):
    segments = list(collection.segments(during=text(node, timed=True)))
    found = [(s.id, second) for s in segments for second in range(int(s.start), int(s.end))]
    expected = [(n, s) for n, f in PIECES.items() for s in range(LENGTH) if holds(node, f, s)]
    assert found == expected
    assert not {(s.id, s.end) for s in segments} & {(s.id, s.start) for s in segments}


WORDS = """Genre Tempo id Split.x Predicted.Genre Mood.2 Mood@x Mood.confidence and or not has in
    duration ( ) , " = != == ~ < >= [1] [2..1] [ 3 1..2 1e999 1:00 jazz ' % . é
    Key.mode Chord.root Date minor 1999-05 kHz 1,000 ..
    -> * count( first( nth( around( between( start( mean( bin( Chord.numeral Chord.quality ii"""


@given(
    st.lists(st.sampled_from([*WORDS.split(), " ", " ", "\0"]), max_size=9),
    st.sampled_from(["", " "]),
)
def test_any_text_is_a_query_or_a_query_error(collection, words, space):
    with suppress(musicdb.QueryError):
        assert 0 <= len(collection.query(space.join(words))) <= len(PIECES)
    with suppress(musicdb.QueryError):
        assert all(s.end <= LENGTH for s in collection.segments(during=space.join(words)))
