"""Turn samples, bars and beats into seconds, and hold times against the length of their music."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_number, parse_number
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError, Problem
from musicdb.formats.curves import with_curves
from musicdb.formats.fields import retimed
from musicdb.formats.numeric import is_far
from musicdb.formats.timed import SECONDS_PER
from musicdb.importing.families import kinds_of
from musicdb.importing.identity import View
from musicdb.importing.plan import File, Member, ScannedFile
from musicdb.importing.spool import Spool
from musicdb.labels.curves import unpacked
from musicdb.messages import hinted, option
from musicdb.store.fields import annotated_length

OPTION = option("time_unit") + " s, cs, ms or samples"
_WITHOUT_UNIT = ("track", "events", "record", "sv-export")
_LATE_FACTOR, _LATE_SECONDS = 1.02, 1
"""Another transfer may run a little slower, and a last label may ring on."""

Grid = list[tuple[float, float]]
"""The numbers of bars or beats, each with its time in seconds."""


class Extent(NamedTuple):
    """A member's last time, whether all its times are whole, and what is known of its music."""

    member: Member
    last: float
    is_whole: bool
    length: float | None
    rate: int | None

    @property
    def unit(self) -> str | None:
        options = self.member.file.options
        unit: str | None = options.get("time_unit") or options.get("guessed", {}).get("time_unit")
        return unit

    @property
    def is_far(self) -> bool:
        return self.length is not None and is_far(self.last, self.length)

    @property
    def overrun(self) -> str:
        last, length = (format_number(round(time or 0, 1)) for time in (self.last, self.length))
        return f"its times run to {last}, past the music's end at {length} s"

    def is_late(self, time: float) -> bool:
        """Past the end by more than another encoding or a last label's release explains."""
        return self.length is not None and time > self.length * _LATE_FACTOR + _LATE_SECONDS

    def seconds(self, unit: str) -> float:
        return self.last * (SECONDS_PER.get(unit) or 1 / (self.rate or math.inf))


def extents(view: View) -> list[list[Extent]]:
    """Those of the timed labels that are new or have new audio, by family."""
    members = [
        member
        for member in view.plan.members()
        if member.role in ("timed", "row")
        and member.file.format != "table"
        and member.file not in view.plan.refused
        and not _counted(member.file)
        and (member.spooled is not None or any(m.new for m in member.draft.live("audio")))
    ]
    kinds = kinds_of({member.file for member in members})
    families = defaultdict(list)
    for span in filter(None, (_extent(view, member) for member in members)):
        file = span.member.file
        families[file if span.member.row else kinds[file], span.unit, is_open(file)].append(span)
    return [*families.values()]


def to_seconds(
    view: View, spool: Spool, families: Iterable[list[Extent]], proposed: Mapping[File, str]
) -> None:
    """Convert samples by their audio's rate, and the ``proposed`` units; then bars and beats."""
    for spans in families:
        rates = {span.rate for span in spans if span.rate}
        usual = next(iter(rates)) if len(rates) == 1 else None  # for a file with no audio
        waits = spans[0].unit == "samples" and is_open(spans[0].member.file)
        late, rateless = [], []
        for span in spans:
            file, rate = span.member.file, span.rate or usual
            unit = "samples" if waits else proposed.get(file)
            if unit == "samples" and rate is None:
                rateless.append(span)
            elif unit:
                _scale(spool, span.member, unit, SECONDS_PER.get(unit) or 1 / (rate or 1), usual)
            elif span.is_late(span.last) and file not in view.plan.refused:
                late.append(span)
        refuse(view, rateless, "its times are not in seconds, and no audio gives their rate")
        _warn_of_overruns(view, late)
    faults = defaultdict(list)
    for member in (m for file in view.plan.found if _counted(file) for m in file.members):
        try:
            member.spooled = spool.add(_in_seconds(view, member))
        except FormatError as error:
            faults[str(error)].append(Extent(member, 0, False, None, None))
    for cause, spans in faults.items():
        refuse(view, spans, cause)


def refuse(view: View, spans: Sequence[Extent], cause: str) -> None:
    """Store none of these files, and say so once."""
    files = [*{s.member.file: None for s in spans if isinstance(s.member.file, ScannedFile)}]
    view.plan.refused |= dict.fromkeys(files, "")
    for first in files[:1]:
        more = f", nor {len(files) - 1:,} more like it" * bool(files[1:])
        view.plan.refused[first] = Problem(first.shown, f"it was not stored{more}: " + cause)


def is_open(file: File) -> bool:
    """Whether it was just read, and its times are still as they are written."""
    is_read = isinstance(file, ScannedFile) and file.reading is not None
    return is_read and file.format in _WITHOUT_UNIT and "rate" not in file.options


def _scale(spool: Spool, member: Member, unit: str, per: float, rate: int | None) -> None:
    file = member.file
    if member.spooled is not None and isinstance(file, ScannedFile) and file.reading:
        fields = [
            retimed(f, lambda time: time * per) for f in unpacked(spool.fields(member.spooled))
        ]
        member.spooled = spool.add(with_curves(describe, fields))
        kept = {"time_unit": unit} | ({"rate": rate} if unit == "samples" and rate else {})
        file.reading = file.reading._replace(options={**file.reading.options, **kept})


def _counted(file: File) -> Mapping[tuple[str, str | None], str]:
    return (isinstance(file, ScannedFile) and file.reading and file.reading.counted) or {}


def _in_seconds(view: View, member: Member) -> list[Field]:
    """Its fields, with those that count bars or beats timed by the piece's own."""
    counted = _counted(member.file)
    timed = [
        (field, other.file)
        for other in member.draft.live()
        for field in view.known.fields(other)
        if field.span and (field.key, field.annotator) not in _counted(other.file)
    ]
    grids = {unit: _grid(timed, unit) for unit in {*counted.values()}}
    return [
        retimed(field, partial(_time_of, grid=grids[unit], unit=unit))
        if (unit := counted.get((field.key, field.annotator)))
        else field
        for field in view.known.fields(member)
    ]


def _grid(timed: list[tuple[Field, File]], unit: str) -> Grid:
    """Beats count from 1. So do bars, at each downbeat, unless the label `Bar` numbers them."""
    kinds: list[Callable[[Field], bool]] = [lambda field: field.key == "beat"]
    if unit == "bars":
        kinds = [
            lambda field: field.key == "bar" and parse_number(field.value) is not None,
            lambda field: field.key == "downbeat",
            lambda field: field.key == "beat" and parse_number(field.value) == 1,
        ]
    for is_mark in kinds:
        tracks: dict[object, list[Field]] = defaultdict(list)
        for field, file in timed:
            if is_mark(field):
                tracks[file, field.annotator].append(field)
        if grids := {tuple(_numbered(track)) for track in tracks.values()}:
            if len(grids) > 1:
                raise FormatError(
                    f"its times are in {unit}, and its piece has several versions of those"
                )
            if len(grid := [*grids.pop()]) > 1:
                return grid
    raise FormatError(
        f"its times are in {unit}, and its piece has no {unit} in seconds to time them by"
    )


def _numbered(marks: list[Field]) -> Grid:
    times: dict[float, float] = {}
    for count, mark in enumerate(sorted(marks, key=lambda mark: mark.start or 0.0), 1):
        number = parse_number(mark.value) or 0.0 if mark.key == "bar" else count
        if times and number < next(reversed(times)):
            raise FormatError("its times are in bars, and the numbers of its piece's bars go back")
        times.setdefault(number, mark.start or 0.0)
    return [*times.items()]


def _time_of(place: float, grid: Grid, unit: str) -> float:
    """Between two marks the tempo is even. It goes on so for one more at either end."""
    if place == math.inf:
        place = grid[-1][0] + 1
    if not grid[0][0] - 1 <= place <= grid[-1][0] + 1:
        raise FormatError(f"its times are in {unit}, and lie beyond those that its piece has")
    at = min(max(bisect_right(grid, (place, math.inf)), 1), len(grid) - 1)
    (before, start), (after, end) = grid[at - 1 : at + 1]
    return start + (place - before) * (end - start) / (after - before)


def _warn_of_overruns(view: View, late: Sequence[Extent]) -> None:
    for first in late[:1]:
        more, file = f", as do those of {len(late) - 1:,} more" * bool(late[1:]), first.member.file
        may_differ = first.is_far and file.format in _WITHOUT_UNIT
        advice = "import it with " + OPTION if may_differ else "`musicdb check` lists them"
        view.plan.note(file, hinted(first.overrun + more, advice))


def _extent(view: View, member: Member) -> Extent | None:
    known = view.known
    times = [time for time in known.times(member) if time != math.inf]
    if not times:
        return None
    sounds = [m.file.sound for m in member.draft.live("audio") if m.file.sound]
    length, rate = (sounds[0].duration, sounds[0].rate) if sounds else (None, None)
    if length is None:
        others = (other for other in member.draft.live() if other.role != "timed")
        rows = (field for other in others for field in known.fields(other))
        length = annotated_length((f.value for f in rows if f.label == "Length"), ())
    return Extent(member, max(times), all(time == int(time) for time in times), length, rate)
