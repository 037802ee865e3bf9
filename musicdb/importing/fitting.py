"""Hold timed labels against their music's length, and find the unit of those that overrun it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from musicdb.annotations.numbers import format_number
from musicdb.errors import Problem
from musicdb.formats.timed import SECONDS_PER
from musicdb.importing.families import kinds_of
from musicdb.importing.identity import View
from musicdb.importing.plan import File, Found, Member
from musicdb.importing.spool import Spool
from musicdb.store.fields import annotated_length

_WITHOUT_UNIT = ("track", "events", "record", "sv-export")
_NAMES = {"cs": "centiseconds", "ms": "milliseconds", "samples": "samples"}
_OPTION = "--time-unit s, cs, ms or samples"
_SUSPECT_SECONDS, _IMPOSSIBLE_SECONDS = 1200, 86_400


class _Span(NamedTuple):
    """A member's last time, whether all its times are whole, and what is known of its music."""

    member: Member
    last: float
    is_whole: bool
    length: float | None
    rate: int | None

    @property
    def is_far(self) -> bool:
        return self.length is not None and self.last > self.length * 1.5 + 5

    def seconds(self, unit: str) -> float:
        return self.last * (SECONDS_PER.get(unit) or 1 / (self.rate or math.inf))


def fit_times(view: View, spool: Spool) -> None:
    plan = view.plan
    members = [
        member
        for member in plan.members()
        if member.role in ("timed", "row")
        and member.file.format != "table"
        and member.file not in plan.refused
        and (member.spooled is not None or any(m.new for m in member.draft.live("audio")))
    ]
    kinds = kinds_of({member.file for member in members})
    families = defaultdict(list)
    for member in members:
        if span := _span(view, member):
            file = member.file
            families[file if member.row else kinds[file], _unit(file), _is_open(file)].append(span)
    for (_, unit, is_open), spans in families.items():
        if unit == "samples" and is_open:
            _convert(view, spool, spans, unit)
        elif unit is None and is_open:
            spans = _settle(view, spool, spans)
        if unit != "samples":
            _tell_of_overruns(view, spans)


def _settle(view: View, spool: Spool, spans: list[_Span]) -> list[_Span]:
    """Convert or refuse what cannot be in seconds, and return the rest."""
    far, measured = [s for s in spans if s.is_far], [s for s in spans if s.length is not None]
    if not measured and all(span.is_whole for span in spans):
        _doubt_whole_numbers(view, spans)
    if not far:
        return spans
    # Where most files are at fault they have one cause, which holds for the others too.
    is_general = len(far) * 2 > len(measured)
    if not is_general and far[0].member.row:
        return spans
    for group in [spans] if is_general else [[span] for span in far]:
        overruns = [span for span in group if span.is_far]
        if (unit := _fitting_unit(overruns)) is None:
            for span in overruns:
                _refuse(
                    view, span.member.file, f"{_overrun(span)}; say what they are with {_OPTION}"
                )
            continue
        _convert(view, spool, group, unit)
        files = len({span.member.file for span in group}) - 1
        text = f"read its times as {_NAMES[unit]}, the only unit in which they fit the audio"
        text += f", and those of {files:,} more like it" * bool(files)
        view.plan.note(group[0].member.file, f"{text}; if that is wrong, give {_OPTION}")
    return [] if is_general else [span for span in spans if not span.is_far]


def _fitting_unit(spans: Sequence[_Span]) -> str | None:
    """The one unit in which the times end within the music; of several, the one that fills it."""
    is_whole = all(span.is_whole for span in spans)
    units = [
        unit
        for unit in (_NAMES if is_whole else ["ms"])
        if (unit != "samples" or all(span.rate for span in spans))
        and sum(s.seconds(unit) > (s.length or 0) * 1.02 + 0.5 for s in spans) <= len(spans) / 10
    ]
    if len(units) > 1 or not is_whole:
        units = [u for u in units if median(s.seconds(u) / (s.length or 1) for s in spans) >= 0.5]
    return units[0] if len(units) == 1 else None


def _convert(view: View, spool: Spool, spans: Sequence[_Span], unit: str) -> None:
    """A file with no audio takes the rate that the others of its family share."""
    rates = {span.rate for span in spans if span.rate}
    usual = next(iter(rates)) if len(rates) == 1 else None
    for span in spans:
        member, file, rate = span.member, span.member.file, span.rate or usual
        if unit == "samples" and rate is None:
            _refuse(view, file, "its times are not in seconds, and no audio gives their rate")
        elif member.spooled is not None and isinstance(file, Found) and file.reading:
            per = SECONDS_PER.get(unit) or 1 / (rate or 1)
            member.spooled = spool.add(
                [
                    replace(f, start=round(f.span[0] * per, 9), end=round(f.span[1] * per, 9))
                    if f.span
                    else f
                    for f in spool.fields(member.spooled)
                ]
            )
            kept = {"time_unit": unit} | ({"rate": rate} if unit == "samples" and usual else {})
            file.reading = file.reading._replace(options={**file.reading.options, **kept})


def _doubt_whole_numbers(view: View, spans: Sequence[_Span]) -> None:
    longest = max(spans, key=lambda span: span.last)
    text = f"its times are whole numbers up to {longest.last:,.0f}, and no audio shows their unit"
    if longest.last > _IMPOSSIBLE_SECONDS:
        for span in spans:
            _refuse(view, span.member.file, f"{text}; give {_OPTION}")
    elif longest.last > _SUSPECT_SECONDS:
        view.plan.note(longest.member.file, f"{text}; unless it is seconds, give {_OPTION}")


def _tell_of_overruns(view: View, spans: Sequence[_Span]) -> None:
    if late := [s for s in spans if s.length is not None and s.last > s.length * 1.02 + 1]:
        more = f", as do those of {len(late) - 1:,} more" * (len(late) > 1)
        file = late[0].member.file
        may_differ = late[0].is_far and file.format in _WITHOUT_UNIT
        advice = f"; import it with {_OPTION}" if may_differ else "; `musicdb check` lists them"
        view.plan.note(file, f"{_overrun(late[0])}{more}{advice}")


def _overrun(span: _Span) -> str:
    last, length = (format_number(round(time or 0, 1)) for time in (span.last, span.length))
    return f"its times run to {last}, past the music's end at {length} s"


def _refuse(view: View, file: File, cause: str) -> None:
    if isinstance(file, Found):
        view.plan.refused[file] = Problem(file.shown, f"{cause}. Nothing of it was stored")


def _span(view: View, member: Member) -> _Span | None:
    known = view.known
    times = [time for time in known.times(member) if time != math.inf]
    if not times:
        return None
    sounds = [m.file.sound for m in member.draft.live("audio") if m.file.sound]
    length, rate = (sounds[0].duration, sounds[0].rate) if sounds else (None, None)
    if length is None:
        rows = (
            f for other in member.draft.live() if other.role != "timed" for f in known.fields(other)
        )
        length = annotated_length((f.value for f in rows if f.label == "Length"), ())
    return _Span(member, max(times), all(time == int(time) for time in times), length, rate)


def _unit(file: File) -> str | None:
    unit: str | None = (
        file.reading.options.get("time_unit") if isinstance(file, Found) and file.reading else None
    )
    return unit


def _is_open(file: File) -> bool:
    """Whether it was just read, and its times are still as they are written."""
    if not (isinstance(file, Found) and file.reading and file.format in _WITHOUT_UNIT):
        return False
    return "rate" not in file.reading.options
