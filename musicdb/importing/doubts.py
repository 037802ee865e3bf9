"""Tell what an import has left unjoined or mixed, each with the lines of layout that settle it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from musicdb.errors import Problem
from musicdb.importing.families import kinds_of
from musicdb.importing.identity import View
from musicdb.importing.layout import as_keys, with_lines
from musicdb.importing.naming import Named, best_naming
from musicdb.importing.plan import Draft, Found, Member
from musicdb.importing.report import command


def doubts_of(view: View) -> list[Problem]:
    plan = view.plan
    files = [f for f in plan.found if f.named and f.reading and f not in plan.refused]
    return [*_missing_audio(files), *_rivals(view), *_unjoined(view, files), *_mixed(view, files)]


def _rivals(view: View) -> Iterator[Problem]:
    doubted = [m for m in view.doubts if m.file not in view.plan.refused]
    doubted = [m for m in doubted if not any(m.draft is other.draft for other in view.doubts[m])]
    for family in _families(doubted):
        first, rivals = family[0], view.doubts[family[0]]
        both = " and ".join(repr(rival.draft.name) for rival in rivals[:2])
        text = f"{first.draft.name!r} fits both {both}, so it was joined to neither"
        text += f", nor were {len(family) - 1:,} more like it" * bool(family[1:])
        text += (
            f"; to pick one, {command('join', rivals[0].draft.name, first.draft.name)}, or for all"
        )
        pairs = [(member, view.doubts[member][0]) for member in family]
        yield Problem(first.file.shown, with_lines(text, _rule(view, pairs)))


def _unjoined(view: View, files: Sequence[Found]) -> Iterator[Problem]:
    if not (audio := [m for f in files if f.format == "audio" for m in f.members if m.new]):
        return
    doubted = {own.draft for member, rivals in view.doubts.items() for own in (member, *rivals)}
    audio = [m for m in audio if len(m.draft.members) == 1 and m.draft not in doubted]
    new = (m for file in files if audio for m in file.members if m.new and m.draft not in doubted)
    if labels := [*{m.draft: m for m in new if not m.draft.live("audio")}.values()]:
        ours, theirs = (", ".join(repr(m.draft.name) for m in s[:2]) for s in (labels, audio))
        text = f"labels with no audio ({len(labels):,}, such as {ours}) lie beside audio with no "
        text += f"label file ({len(audio):,}, such as {theirs}); if they belong together, use "
        family = next(iter(_families(labels)))
        rule = _rule(view, [*zip(family, audio, strict=False)])
        yield Problem(labels[0].file.shown, with_lines(f"{text}`musicdb join`, or say how", rule))


def _rule(view: View, pairs: Sequence[tuple[Member, Member]]) -> dict[str, Any]:
    """One that gives the first of each pair to the second."""
    named = [
        Named(member.file.path, view.survey.below(member.file), member.row, [other.name])
        for member, other in pairs
    ]
    keys: dict[str, Any]
    keys, missed = best_naming(named)
    first, other = pairs[0]
    if len(missed) * 2 > len(named) or not keys:
        keys = {"pieces": {first.row or named[0].below: other.name}}
    kept = as_keys(first.file.options.get("layout", {}))
    return {"glob": view.survey.glob_of(member.file for member, _ in pairs)} | kept | keys


def _families(members: Iterable[Member]) -> Iterable[list[Member]]:
    members = [*members]
    kinds, families = kinds_of({m.file for m in members}), defaultdict(list)
    for member in members:
        families[member.file if member.row else kinds[member.file]].append(member)
    return families.values()


def _missing_audio(files: Sequence[Found]) -> Iterator[Problem]:
    """Of a collection that has no audio at all, that is no news."""
    has_audio = any(m.draft.live("audio") for file in files for m in file.members)
    for file in files if has_audio else ():
        naming = [member for member in file.members if member.cell]
        if missing := [member for member in naming if not member.draft.live("audio")]:
            cells = ", ".join(member.cell or "" for member in missing[:3])
            count = (
                f"{len(missing):,} of its {len(naming):,} rows name"
                if file.has_rows
                else "it names"
            )
            yield Problem(file.shown, f"{count} audio that is not there, such as {cells}")


def _mixed(view: View, files: Sequence[Found]) -> Iterator[Problem]:
    """Two tracks that give one piece one label are likely two annotators' or two kinds."""
    firsts: dict[tuple[Draft, str, Hashable], Found] = {}
    pairs: dict[str, dict[Draft, tuple[Found, Found]]] = defaultdict(dict)
    for file in (f for f in files if f.format == "track" and f.members and not f.has_rows):
        options, draft = file.options, file.members[0].draft
        label = options.get("label") or options.get("guessed", {}).get("label")
        first = firsts.setdefault((draft, label, options.get("annotator")), file)
        if first is not file and label and "annotator" not in options.get("layout", {}):
            pairs[label].setdefault(draft, (first, file))
    for label, found in pairs.items():
        first, second = next(iter(found.values()))
        text = f"this and {first.shown} both give their piece {label}"
        text += f", as do such files of {len(found) - 1:,} more" * (len(found) > 1)
        text += ", so they count as two opinions; if they are two kinds, give one its own label"
        rule = {
            "glob": view.survey.glob_of(pair[1] for pair in found.values()),
            "label": f"Other {label}",
        }
        yield Problem(second.shown, with_lines(text, rule))
