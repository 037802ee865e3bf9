"""Unsaved edits are carried over to a newer version of their piece."""

import pytest

import musicdb
from builders import write
from musicdb.annotations.syntax import render_field

A, B, C, LONG = (f"Solo= sample @ {span}" for span in ("0 - 2", "2 - 4", "6 - 8", "0 - 3"))


def rebased(collection, base, mine, theirs):
    write("c/a.ann", "\n".join(["Title= t", *theirs]))
    collection.import_files("c")
    found = collection.rebase_fields("a", ["Title= t", *mine], base=["Title= t", *base])
    clashes = [[[*map(render_field, side)] for side in (c.mine, c.theirs)] for c in found.clashes]
    return sorted(render_field(f) for f in found.fields if f.label != "Title"), clashes


@pytest.mark.parametrize(
    ("base", "mine", "theirs", "merged", "clashes"),
    [
        (["Mood= a"], ["Mood= b"], ["Mood= a", "Tempo= 9"], ["Mood= b", "Tempo= 9"], []),
        (["Mood= a"], ["Mood= a"], [], [], []),
        (["Mood= a"], ["Mood= b"], ["Mood= b"], ["Mood= b"], []),
        (["Mood= a"], [], ["Mood= c"], [], [[[], ["Mood= c"]]]),
        ([], ["tempo= 8"], ["Tempo= 9"], [], [[["Tempo= 8"], ["Tempo= 9"]]]),
        ([A], [A, B], [A, C], [A, B, C], []),
        ([A], [], [A, B], [B], []),
        ([A], [LONG, C], [], [C], [[[LONG], []]]),
        ([A], [LONG], [A, B], [], [[[LONG], [A, B]]]),
        ([A, C], [A, B], [A, C, B], [A, B], []),
        (
            [],
            ["Beat= 1 @ 1", "Beat= 1 @ 2"],
            ["Beat= 1 @ 1.1"],
            [],
            [[["Beat= 1 @ 1", "Beat= 1 @ 2"], ["Beat= 1 @ 1.1"]]],
        ),
    ],
)
def test_only_changes_to_the_same_thing_clash(collection, base, mine, theirs, merged, clashes):
    assert rebased(collection, base, mine, theirs) == (merged, clashes)


def test_a_signers_new_field_clashes_only_with_their_own(collection):
    write("c/a.ann", "Title= t")
    collection.import_files("c")
    collection.set("id=a", ["Mood@Kim= sad", "Tempo@Lee= 90"])
    with musicdb.open(collection.path, annotator="kim") as signed:
        found = signed.rebase_fields("a", ["Title= t", "Mood= calm", "Tempo= 9"], base="Title= t")
    assert [(clash.label, clash.mine[0].value) for clash in found.clashes] == [("Mood", "calm")]
    assert {f.annotator for f in found.fields if f.label == "Tempo"} == {"Lee", "kim"}
