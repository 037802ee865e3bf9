"""The three-way merge: of fields, and of the files that hold them."""

import random
from collections import Counter

import pytest

from musicdb import parse_field, render_field
from musicdb.formats.annotation_files import ann
from musicdb.formats.annotation_files.merging import merge_documents
from musicdb.formats.document import Document
from musicdb.labels.merging import merge


def beats(*times):
    return "|".join(f"Beat= 1 @ {time}" for time in times)


def merged(*versions):
    found = merge(
        *([parse_field(line) for line in filter(None, own.split("|"))] for own in versions)
    )
    sides = [
        tuple("|".join(map(render_field, side)) for side in own[:2]) for own in found.conflicts
    ]
    return sorted(map(render_field, found.fields)), sides


@pytest.mark.parametrize(
    ("base", "ours", "theirs", "result"),
    [
        ("Genre= rock", "Genre= rock|Tempo= 9", "Genre= rock|Vocals= none",
         "Genre= rock|Tempo= 9|Vocals= none"),
        ("", "Mood= a # {annotator: Kim}", "Mood= b # {annotator: Lee}",
         "Mood= a # {annotator: Kim}|Mood= b # {annotator: Lee}"),
        ("", "Instruments= piano", "Instruments= bass", "Instruments= piano|Instruments= bass"),
        ("Tag= a|Tag= b", "Tag= c|Tag= b", "Tag= a|Tag= d", "Tag= c|Tag= d"),
        (beats(1, 2, 3, 4), beats(1, 2.1, 3, 4), beats(1, 2, 2.9, 4), beats(1, 2.1, 2.9, 4)),
        (beats(1, 2, 3), beats(1.1, 2, 3.1), beats(1, 2.1, 3), beats(1.1, 2.1, 3.1)),
        (beats(1, 4), beats(1, 2, 4), beats(1, 3, 4), beats(1, 2, 3, 4)),
        (beats(1, 2, 3), beats(1, 3.1), beats(1, 3), beats(1, 3.1)),
        ("Chord= C @ 0 - 2|Chord= G @ 2 - 4", "Chord= Am @ 0 - 2|Chord= G @ 2 - 4",
         "Chord= C @ 0 - 2|Chord= G7 @ 2 - 4", "Chord= Am @ 0 - 2|Chord= G7 @ 2 - 4"),
        ("Key= C", "Key= G", "Key= C|Key= D @ 5 - 9", "Key= G|Key= D @ 5 - 9"),
    ],
)  # fmt: skip
def test_changes_to_different_things_merge(base, ours, theirs, result):
    assert (
        merged(base, ours, theirs) == merged(base, theirs, ours) == (sorted(result.split("|")), [])
    )


@pytest.mark.parametrize(
    ("base", "ours", "theirs", "sides"),
    [
        ("Tempo= 120", "Tempo= 60", "Tempo= 121", ("Tempo= 60", "Tempo= 121")),
        ("Tempo= 120", "", "Tempo= 121", ("", "Tempo= 121")),
        ("Tempo= 120", "Tempo= 120 # sure", "Tempo= 60", ("Tempo= 120 # sure", "Tempo= 60")),
        ("Instruments= a", "Instruments= a, b", "Instruments= c",
         ("Instruments= a, b", "Instruments= c")),
        (beats(1, 2, 3), beats(1.1, 2.2, 3), beats(1, 1.8, 3), (beats(2.2), beats(1.8))),
        (beats(1, 3), beats(1, 2, 3), beats(1, 2.03, 3), (beats(2), beats(2.03))),
        (beats(1, 2, 3), beats(1, 3), beats(1, 2.2, 3), ("", beats(2.2))),
        ("", beats(1, 2, 3), beats(1.5, 2.5), (beats(1, 2, 3), beats(1.5, 2.5))),
        ("", "Segment= a @ 0 - 5", "Segment= b @ 4 - 9",
         ("Segment= a @ 0 - 5", "Segment= b @ 4 - 9")),
    ],
)  # fmt: skip
def test_two_values_for_one_thing_conflict(base, ours, theirs, sides):
    assert merged(base, ours, theirs)[1] == [sides]
    assert merged(base, theirs, ours)[1] == [sides[::-1]]


def merged_file(*versions):
    return merge_documents(*(Document("a.ann", data=own) for own in versions))


def test_all_else_in_the_file_survives():
    base = "# by ear\n\ngenre=rock\n???\nTitle= Café\n\nInstruments= piano,\n  bass\n"
    ours = base.replace("# by ear", "# by ear, twice") + "Tempo= 120 # tapped\n"
    theirs = (
        base.replace("genre=rock", "Genre= rock").replace("Café", "Café\nMood= gai") + "Key= C\n"
    )
    wanted = theirs.replace("# by ear", "# by ear, twice") + "Tempo= 120 # tapped\n"
    for codec, end in (("cp1252", "\r\n"), ("utf-16", "\n"), ("utf-8-sig", "\n")):
        old, mine, other, result = (
            own.replace("\n", end).encode(codec) for own in (base, ours, theirs, wanted)
        )
        assert merged_file(old, mine, other) == merged_file(old, other, mine) == (result, [])


def test_one_side_may_sort_the_file_and_change_its_encoding():
    base, ours = b"B= 1\nA= caf\xe9\n", b"B= 1\nC= \xe8\nA= caf\xe9\n"
    assert (
        merged_file(base, ours, "A= café\nB= 1\n".encode()).data.decode() == "A= café\nB= 1\nC= è\n"
    )


def test_an_unreadable_line_does_not_become_part_of_a_field():
    data = merged_file(b"A= 1\n", b"A= 1\nB= x,\n", b"A= 1\nwhat\n").data
    assert [field.value for field in ann.read(Document("a.ann", data=data))[0].fields] == [
        "1",
        "x,",
    ]


def test_two_ids_conflict():
    data = merged_file(b"", b"# musicdb id: a\nA= 1\n", b"# musicdb id: b\nA= 1\n").data
    assert b"# musicdb id: a\n=======\n# musicdb id: b\n" in data


def edited(lines, rng, mark):
    lines = [*lines]
    for step in range(rng.randrange(5)):
        at, kind = rng.randrange(len(lines)), rng.random()
        label, _, rest = lines[at].partition("= ")
        new = rng.choice([mark, "both"])
        if kind < 0.25:
            del lines[at]
        elif kind < 0.5 and label == "Beat":
            lines[at] = beats(round(float(rest.split("@")[1]) + rng.uniform(-0.2, 0.2), 2))
        elif kind < 0.7 and rest:
            lines[at] = f"{label}= {new}{step}" + "".join(rest.partition(" @")[1:])
        else:
            news = [
                f"# {new} {step}",
                f"Label{rng.randrange(3)}= {new}",
                "",
                beats(rng.randrange(1001, 9000, 2) / 1000),
            ]
            lines.insert(at, rng.choice(news))
    return lines


@pytest.mark.parametrize("seed", range(6))
def test_no_change_is_lost_and_the_order_of_the_sides_does_not_matter(seed):
    rng, outcomes = random.Random(seed), Counter()
    base = ["# head", "Genre= rock", "Tempo= 120", "", "???", *beats(*range(1, 9)).split("|"), ""]
    base += [f"Chord= C{n} @ {n} - {n + 1}" for n in range(4)]
    for _ in range(60):
        ours, theirs = edited(base, rng, "ours"), edited(base, rng, "theirs")
        old, mine, other = (
            "".join(f"{line}\n" for line in own).encode() for own in (base, ours, theirs)
        )
        one, two = merged_file(old, mine, other), merged_file(old, other, mine)
        lines = one.data.decode().splitlines()
        assert merged_file(old, mine, old).data == merged_file(old, mine, mine).data == mine
        assert merged_file(old, old, other).data == other
        assert ({*ours, *theirs} - {*base}) | ({*ours} & {*theirs}) <= {*lines, ""}
        assert sorted(lines) == sorted(two.data.decode().splitlines())
        in_conflict = {render_field(f) for own in one.conflicts for f in (*own.ours, *own.theirs)}
        assert ({*base} - {*ours}) | ({*base} - {*theirs}) <= {*base, ""} - {
            *lines
        } | in_conflict | {""}
        assert one.conflicts or one.data == two.data
        read = ann.read(Document("a.ann", data=one.data))[0].fields
        plain = (ann.read(Document("a.ann", data=own))[0].fields for own in (old, mine, other))
        assert Counter(read) == Counter(merge(*plain).fields)
        outcomes[bool(one.conflicts)] += 1
    assert outcomes[True] and outcomes[False] > 30
