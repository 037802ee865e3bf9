"""Tell a table of clips, whose times are places in their source recordings, from one of events."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.errors import FormatError
from musicdb.formats.fields import column_key
from musicdb.formats.numeric import FEWEST
from musicdb.formats.spreadsheets.rows import LARGE_SAMPLE, Row
from musicdb.formats.timed import Roles

_OF_VIDEOS = ("ytid", "youtubeid", "videoid")
_SHORTEST_CLIP = 5
"""Seconds. Shorter spans of one length are events of a fixed length."""


def are_clips(names: Sequence[str], layout: Roles, rows: Sequence[Row]) -> bool:
    """Each piece has one span, and it is of a video, has no label, or is as long as all others."""
    if "file" not in layout.roles or layout.start != "start":
        return False
    spans: dict[str, tuple[float, float]] = {}
    for row in rows[:LARGE_SAMPLE]:
        try:
            span = layout.span(row)
        except FormatError:
            continue
        if spans.setdefault(layout.cell(row, "file"), span) != span:
            return False
    if column_key(names[layout.roles["file"]]) in _OF_VIDEOS:
        return True
    if "label" not in layout.roles:
        return bool(layout.others) and len(spans) > 1
    lengths = {round(end - start, 2) for start, end in spans.values()}
    is_even = (
        len(lengths) == 1 and min(lengths) >= _SHORTEST_CLIP and len({*spans.values()}) >= FEWEST
    )
    return is_even and "onset" not in column_key(names[layout.roles["start"]])
