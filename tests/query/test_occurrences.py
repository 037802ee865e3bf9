"""Where in its pieces a query holds."""

import pytest

from builders import write
from musicdb.query.select import occurrences

TEXT = """Length= 60
Key= C major @ 0 - 60
Chord= D:min @ 0 - 1
Chord= G @ 1 - 2
Chord= C @ 2 - 3
Segment= chorus @ 10 - 20
Segment= chorus @ 20 - 30
Beat= 1 @ 4
"""
CHORUSES = [(10, 20), (20, 30)]


@pytest.mark.parametrize(
    ("query", "spans"),
    [
        ("", []),
        ("a", []),
        ("Genre=jazz and id=a and duration() > 5", []),
        ("not Chord=C -> G", []),
        ("Genre=jazz and Segment=chorus", CHORUSES),
        ("has Beat", [(4, 4)]),
        ("Key=C major and Chord.numeral=ii -> V -> I", [(0, 3)]),
        ("count(Segment=chorus) > 1", CHORUSES),
        ("last(Segment=chorus) or Chord=G -> C", [(1, 3), (20, 30)]),
        ("(Genre=rock and Chord=G -> C) or (Genre=jazz and first(Segment))", [(10, 20)]),
        ("count(Segment=chorus) > 2 or Chord=G", [(1, 2)]),
    ],
)
def test_the_parts_that_speak_of_time_give_the_matches(collection, query, spans):
    for name, genre in [("a", "jazz"), ("b", "rock")]:
        write(f"c/{name}.ann", f"Genre= {genre}\n{TEXT}")
    collection.import_files("c")
    found = occurrences(collection.query(query), ["a"])
    assert [own[:2] for own in found.pop("a", [])] == spans and not found
