"""Random questions of order and amount agree with a naive evaluator that works by the second."""

import operator
import random
from itertools import groupby, pairwise
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import musicdb
from builders import write

LENGTH = 16
SECTIONS = ["verse", "chorus", "bridge"]
KEYS = {"C major": 0, "A minor": 9, "G major": 7}
# A root, a shorthand, and whether the chord has a minor third.
CHORDS = {"C": (0, "maj", False), "G7": (7, "7", False), "G": (7, "maj", False),
          "Dm": (2, "min", True), "Am": (9, "min", True), "N": (None, None, False)}  # fmt: skip
DEGREES = "I bII II bIII III IV #IV V bVI VI bVII VII".split()
VALUES = {
    "Segment": SECTIONS,
    "Beat": ["1", "2"],
    "Chord": list(CHORDS),
    "Chord.quality": ["maj", "min", "7"],
    "Chord.numeral": ["I", "V", "ii", "vi", "i", "iv", "bIII", "bVII", "IV", "v"],
}
ORDERS = {"<": operator.lt, ">=": operator.ge, "=": operator.eq, "!=": operator.ne}


def track(rng, label, values, most):
    """Intervals that do not overlap, with some gaps between them."""
    edges = sorted(rng.sample(range(LENGTH + 1), rng.randrange(most)))
    return [(label, rng.choice(values), *span) for span in pairwise(edges) if rng.random() < 0.85]


def random_fields(rng):
    beats = sorted(rng.sample(range(LENGTH), rng.randrange(10)))
    return [
        *track(rng, "Segment", SECTIONS, 9),
        *track(rng, "Chord", list(CHORDS), 15),
        *track(rng, "Key", list(KEYS), 5),
        *(("Beat", rng.choice("12"), time, time) for time in beats),
    ]


PIECES = {f"p{n:02}": random_fields(random.Random(n)) for n in range(25)}
HEARD = {
    f"p{n:02}": {who: track(random.Random(who + str(n)), "Segment", SECTIONS, 9) for who in "AB"}
    for n in range(15)
}


def lines(fields, comment=""):
    return [f"{label}= {value} @ {start} - {end}{comment}" for label, value, start, end in fields]


def imported(folder, pieces):
    for name, own in pieces.items():
        random.Random(name).shuffle(own)  # the order in time counts, and not that of the lines
        write(folder / f"{name}.ann", "\n".join([f"Length= {LENGTH}", *own]))
    with musicdb.open(":memory:") as opened:
        assert not opened.import_files(folder).problems
        yield opened


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    pieces = {name: lines(fields) for name, fields in PIECES.items()}
    yield from imported(tmp_path_factory.mktemp("order"), pieces)


@pytest.fixture(scope="module")
def two_annotators(tmp_path_factory):
    pieces = {
        name: [
            line
            for who, fields in own.items()
            for line in lines(fields, f" # {{annotator: {who}}}")
        ]
        for name, own in HEARD.items()
    }
    yield from imported(tmp_path_factory.mktemp("annotators"), pieces)


def named(subject, field, fields):
    _, value, start, end = field
    if "." not in subject:
        return value
    root, quality, is_minor = CHORDS[value]
    if subject == "Chord.quality":
        return quality
    keys = [KEYS[f[1]] for f in fields if f[0] == "Key" and f[2] <= (start + end) / 2 < f[3]]
    if root is None or not keys:
        return None
    degree = DEGREES[(root - keys[0]) % 12]
    return degree.lower() if is_minor else degree


def seconds(found):
    return {second for start, end, _ in found for second in range(start, end)}


def stretches(kept):
    runs = groupby(enumerate(sorted(kept)), lambda pair: pair[1] - pair[0])
    return [(own[0][1], own[-1][1] + 1) for own in ([*run] for _, run in runs)]


def matches(node, fields):
    """Each with its start, its end and what it is."""
    return sorted(unsorted_matches(node, fields), key=lambda match: match[:2])


def unsorted_matches(node, fields):
    match node:
        case ("steps", subject, asked):
            own = sorted((f for f in fields if f[0] == subject.split(".")[0]), key=lambda f: f[2])
            if len(asked) == 1:
                return [(*f[2:], f[:2]) for f in own if named(subject, f, fields) == asked[0]]
            steps = [(n, [*fs]) for n, fs in groupby(own, lambda f: named(subject, f, fields))]
            runs = (steps[at : at + len(asked)] for at in range(len(steps) - len(asked) + 1))
            return [
                (run[0][1][0][2], run[-1][1][-1][3], run_name(run))
                for run in runs
                if all(value in ("*", name) for value, (name, _) in zip(asked, run, strict=True))
            ]
        case ("not", inner):
            rest = set(range(LENGTH)) - seconds(matches(inner, fields))
            return [(*span, "") for span in stretches(rest)]
        case ("or", one, other):
            return list(dict.fromkeys(matches(one, fields) + matches(other, fields)))
        case ("and", one, other):
            others = matches(other, fields)
            time, points = seconds(others), {start for start, end, _ in others if start == end}
            return [
                (*span, what)
                for start, end, what in matches(one, fields)
                for span in (
                    stretches(time & set(range(start, end)))
                    if start < end
                    else [(start, end)] * (start in time | points)
                )
            ]
        case ("first" | "last" as which, inner):
            return matches(inner, fields)[:1] if which == "first" else matches(inner, fields)[-1:]
        case ("nth", inner, number):
            return matches(inner, fields)[number - 1 : number]
        case ("around", inner, before, after):
            found = matches(inner, fields)
            return [(max(0, a - before), min(LENGTH, b + after), what) for a, b, what in found]
        case ("between", inner, number):
            first = {}
            for start, _, what in matches(inner, fields):
                first.setdefault(start, what)
            return [(a, b, first[a]) for a, b in pairwise(sorted(first)[::number])]


def run_name(run):
    return tuple(tuple(dict.fromkeys(field[1] for field in own)) for _, own in run)


def amount(function, node, fields):
    found = matches(node, fields)
    if function in ("count", "duration"):
        return len(found if function == "count" else seconds(found))
    return None if not found else found[0][0] if function == "start" else found[-1][1]


def text(node):
    match node:
        case ("steps", subject, asked):
            return f"{subject}={' -> '.join(asked)}"
        case ("not", inner):
            return f"not ({text(inner)})"
        case ("and" | "or" as join, one, other):
            return f"({text(one)}) {join} ({text(other)})"
        case (function, inner, *numbers):
            return f"{function}({', '.join([text(inner), *map(str, numbers)])})"


@st.composite
def steps(draw, subjects):
    subject = draw(st.sampled_from(subjects))
    values = st.sampled_from(VALUES[subject])
    later = draw(st.lists(values | st.just("*"), max_size=2))
    return "steps", subject, (draw(values), *later)


def expressions(*subjects):
    return st.recursive(
        steps(subjects),
        lambda inner: st.one_of(
            st.tuples(st.sampled_from(["not", "first", "last"]), inner),
            st.tuples(st.sampled_from(["and", "or"]), inner, inner),
            st.tuples(st.sampled_from(["nth", "between"]), inner, st.integers(1, 3)),
            st.tuples(st.just("around"), inner, st.integers(0, 2), st.integers(0, 2)),
        ),
        max_leaves=4,
    )


EXPRESSIONS = expressions(*VALUES)
FUNCTIONS = st.sampled_from(["count", "duration", "start", "end"])


@given(EXPRESSIONS)
@settings(max_examples=400)
def test_matches(collection, node):
    found = collection.query().segments(text(node), each=True)
    expected = [(name, *m[:2]) for name, own in PIECES.items() for m in matches(node, own)]
    assert [(s.id, s.start, s.end) for s in found] == expected


@given(EXPRESSIONS)
def test_touching_matches_are_joined(collection, node):
    found = collection.query().segments(text(node))
    expected = [
        (n, *s) for n, own in PIECES.items() for s in stretches(seconds(matches(node, own)))
    ]
    assert [(s.id, s.start, s.end) for s in found] == expected


@given(EXPRESSIONS.filter(lambda node: node[0] not in ("and", "or", "not")))
def test_a_piece_matches_if_it_has_a_match(collection, node):
    expected = [name for name, own in PIECES.items() if matches(node, own)]
    assert list(collection.query(text(node)).ids()) == expected


@given(FUNCTIONS, EXPRESSIONS, st.sampled_from(list(ORDERS)), st.integers(0, 6))
@settings(max_examples=300)
def test_amounts(collection, function, node, order, bound):
    expected = {name: amount(function, node, own) for name, own in PIECES.items()}
    typed = f"{function}({text(node)})"
    assert collection.query().amounts(typed) == expected
    passing = [name for name, n in expected.items() if n is not None and ORDERS[order](n, bound)]
    assert list(collection.query(f"{typed} {order} {bound}").ids()) == passing


@given(FUNCTIONS, expressions("Segment"))
def test_an_amount_is_the_mean_of_the_annotators(two_annotators, function, node):
    found = two_annotators.query().amounts(f"{function}({text(node)})")
    for name, tracks in HEARD.items():
        each = [amount(function, node, own) for own in [*filter(None, tracks.values())] or [[]]]
        known = [number for number in each if number is not None]
        assert found[name] == (fmean(known) if known else None)
