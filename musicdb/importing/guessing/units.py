"""Propose the unit of times that cannot be seconds, as they run far past their music."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from statistics import median

from musicdb.formats.numeric import are_slips, hop_of, is_majority
from musicdb.formats.spreadsheets.columns import WORD
from musicdb.importing.identity import View
from musicdb.importing.layout_files.layout import with_lines
from musicdb.importing.plan import File, ScannedFile
from musicdb.importing.timing import OPTION, Extent, is_open, refuse
from musicdb.messages import hinted

_NAMES = {"cs": "centiseconds", "ms": "milliseconds", "samples": "samples"}
_SUSPECT_SECONDS, _IMPOSSIBLE_SECONDS = 1200, 86_400
"""Few pieces last twenty minutes, and none a day."""
_BAR_SHARE = 0.7
"""A bar lasts 1.5 s or more, so bars number at most this share of the seconds."""
_BAR_PARTS, _PART_SLACK = 24, 0.025
"""A score divides a bar into eighths or triplets, written with three decimals; 1.999 ends one."""
_FEWEST_BARS = 8
"""Fewer such times are as likely round seconds."""
_FILLED_SHARE = 0.5
"""Labels usually reach at least so far into their music."""


def propose_units(view: View, families: Iterable[list[Extent]]) -> dict[File, str]:
    """What no single unit explains is refused."""
    units: dict[File, str] = {}
    for spans in (own for own in families if is_open(own[0].member.file) and not own[0].unit):
        of_scores = [s for s in spans if _is_of_score(view, s) and _are_round(_times(view, s))]
        if of_scores:
            text = "its path says that it is of a score, and its times may count bars; say if so"
            refuse(view, of_scores, with_lines(text, _rule(view, of_scores, unit="bars")))
        spans = [span for span in spans if span.member.file not in view.plan.refused]
        far, measured = [s for s in spans if s.is_far], [s for s in spans if s.length is not None]
        if spans and not measured and all(span.is_whole for span in spans):
            _doubt_whole_numbers(view, spans)
        if measured and all(_may_be_bars(view, span) for span in measured):
            first = measured[0]
            text = (
                f"its times end at {first.last:g} of {first.length:g} s, and may count bars; if so"
            )
            view.plan.note(first.member.file, with_lines(text, _rule(view, spans, unit="bars")))
        # Where most files are at fault they have one cause, which holds for the others too.
        is_general = is_majority(len(far), len(measured))
        if far and (is_general or not far[0].member.row):
            for group in [spans] if is_general else [[span] for span in far]:
                units |= _unit_of(view, group)
    return units


def _unit_of(view: View, group: list[Extent]) -> dict[File, str]:
    overruns = [span for span in group if span.is_far]
    if (unit := _fitting_unit(overruns)) is None:
        cause = hinted(overruns[0].overrun, "say what they are with " + OPTION) + "; or"
        refuse(view, overruns, with_lines(cause, _rule(view, group, unit="ms")))
        return {}
    files = [*{s.member.file: None for s in group if isinstance(s.member.file, ScannedFile)}]
    text = f"read its times as {_NAMES[unit]}, the only unit in which they fit the audio"
    text += f", and those of {len(files) - 1:,} more like it" * bool(files[1:])
    view.plan.note(files[0], hinted(text, "if that is wrong, give " + OPTION))
    return dict.fromkeys(files, unit)


def _rule(view: View, spans: Sequence[Extent], **keys: object) -> dict[str, object]:
    return {"glob": view.scan.glob_of(span.member.file for span in spans), **keys}


def _may_be_bars(view: View, span: Extent) -> bool:
    if span.last > (span.length or 0) * _BAR_SHARE:
        return False
    times = _times(view, span)
    return _are_round(times) and len(times) >= _FEWEST_BARS and times[0] <= 1 and not hop_of(times)


def _times(view: View, span: Extent) -> list[float]:
    return sorted({*view.known.times(span.member)} - {float("inf")})


def _are_round(times: Sequence[float]) -> bool:
    return all(abs(t * _BAR_PARTS - round(t * _BAR_PARTS)) < _PART_SLACK for t in times)


def _is_of_score(view: View, span: Extent) -> bool:
    """By its folders, since the word may as well stand in a title."""
    folders = view.scan.below(span.member.file).rpartition("/")[0]
    return not {"score", "scores"}.isdisjoint(WORD.findall(folders.lower()))


def _fitting_unit(spans: Sequence[Extent]) -> str | None:
    """The one unit in which the times end within the music; of several, the one that fills it."""
    is_whole = all(span.is_whole for span in spans)
    units = [
        unit
        for unit in (_NAMES if is_whole else ["ms"])
        if (unit != "samples" or all(span.rate for span in spans))
        and are_slips(sum(s.is_late(s.seconds(unit)) for s in spans), len(spans))
    ]
    if len(units) > 1 or not is_whole:
        filled = {u: median(s.seconds(u) / (s.length or 1) for s in spans) for u in units}
        units = [unit for unit in units if filled[unit] >= _FILLED_SHARE]
    return units[0] if len(units) == 1 else None


def _doubt_whole_numbers(view: View, spans: Sequence[Extent]) -> None:
    longest = max(spans, key=lambda span: span.last)
    text = f"its times are whole numbers up to {longest.last:,.0f}, and no audio shows their unit"
    if longest.last > _IMPOSSIBLE_SECONDS:
        are_samples = longest.seconds("ms") > _SUSPECT_SECONDS
        rule = _rule(view, spans, **({"rate": 44100} if are_samples else {"unit": "ms"}))
        text = hinted(f"{text}; look up what they count", "give " + OPTION) + "; or"
        refuse(view, [longest, *spans], with_lines(text, rule))
    elif longest.last > _SUSPECT_SECONDS:
        view.plan.note(longest.member.file, hinted(text, "unless it is seconds, give " + OPTION))
