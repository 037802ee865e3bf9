"""Tell what an import has left unjoined or mixed, each with the lines of layout that settle it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from musicdb.annotations.fold import label_key
from musicdb.annotations.vocabulary import known_labels
from musicdb.errors import Problem
from musicdb.formats.numeric import is_majority
from musicdb.formats.spreadsheets.columns import WORD
from musicdb.importing.families import by_kind, kinds_of
from musicdb.importing.grouping import grouped
from musicdb.importing.identity import View
from musicdb.importing.layout_files.id_patterns import Named, best_naming
from musicdb.importing.layout_files.layout import as_keys, with_lines
from musicdb.importing.names import key_of, stem_of
from musicdb.importing.plan import Draft, File, Member, ScannedFile
from musicdb.importing.report import command

_UNSIGNED = ("track", "events", "table")
"""The formats that seldom say who made them."""


def doubts_of(view: View) -> list[Problem]:
    plan = view.plan
    files = [f for f in plan.found if f.named and f.reading and f not in plan.refused]
    doubts = _missing_audio(files), _rivals(view), _unjoined(view, files), _split(view, files)
    return [*chain(*doubts, _mixed(view, files), _unread(view, files))]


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


def _unjoined(view: View, files: Sequence[ScannedFile]) -> Iterator[Problem]:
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
        pairs = [*zip(family, audio, strict=False)]
        rule = _rule(view, pairs, is_sure=len(family) == len(audio))
        yield Problem(labels[0].file.shown, with_lines(f"{text}`musicdb join`, or say how", rule))


def _rule(
    view: View, pairs: Sequence[tuple[Member, Member]], *, is_sure: bool = True
) -> dict[str, Any]:
    """One that gives the first of each pair to the second; if they may be no pairs, a blank one."""
    named = [
        Named(member.file.path, view.scan.below(member.file), member.row, [other.name])
        for member, other in pairs
    ]
    keys: dict[str, Any]
    keys, missed = best_naming(named)
    first, other = pairs[0]
    if is_majority(len(missed), len(named)) or not keys or not is_sure:
        keys = {"pieces": {first.row or named[0].below: other.name if is_sure else "ITS PIECE"}}
    kept = as_keys(first.file.options.get("layout", {}))
    return {"glob": view.scan.glob_of(member.file for member, _ in pairs)} | kept | keys


def _families(members: Iterable[Member]) -> Iterable[list[Member]]:
    members = [*members]
    kinds = kinds_of({m.file for m in members})
    return grouped(members, lambda m: m.file if m.row else kinds[m.file]).values()


def _missing_audio(files: Sequence[ScannedFile]) -> Iterator[Problem]:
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


def _split(view: View, files: Sequence[ScannedFile]) -> Iterator[Problem]:
    """With no audio or row to hold them, files of one name or one folder may be one piece."""
    by_name = defaultdict(list)
    for member in (m for f in files for m in f.members if m.role == "timed" and m.new):
        if not member.is_declared and all(m.role == "timed" for m in member.draft.members):
            by_name[member.key].append(member)
    repeated = [own for own in by_name.values() if len({m.draft for m in own}) > 1]
    by_folder = grouped(chain(*repeated), lambda member: member.file.directory)

    def are_parts(members: list[Member]) -> bool:
        labels = {frozenset(view.known.labels(member)) for member in members}
        return len({m.draft for m in members}) > 1 and not frozenset.intersection(*labels)

    for piece, groups in (("{id}", repeated), ("{folder}", [*by_folder.values()])):
        if parts := [*filter(are_parts, groups)]:
            first, *others = parts[0]
            second = next(member for member in others if member.draft is not first.draft)
            text = f"{first.draft.name!r} and {second.draft.name!r} have different labels and no "
            text += "audio, and were kept apart; if such files are of one piece, say so"
            rule = {"glob": view.scan.glob_of(m.file for m in chain(*parts)), "piece": piece}
            yield Problem(first.file.shown, with_lines(text, rule))
            return


def _mixed(view: View, files: Sequence[ScannedFile]) -> Iterator[Problem]:
    """Two files that give one piece one label are likely two annotators' or two kinds.

    So are a curve and a single number under a label of which musicdb knows nothing.
    """
    firsts: dict[tuple[Draft, str, bool, Hashable], File] = {}
    pairs: dict[str, dict[Draft, tuple[File, File]]] = defaultdict(dict)
    for member in (m for f in files if f.format in _UNSIGNED for m in f.members):
        file, draft = member.file, member.draft
        if sum(own.file.format in _UNSIGNED for own in draft.members) < 2:
            continue
        is_settled = {"annotator", "map", "label"} & file.options.get("layout", {}).keys()
        for label, is_timed in sorted(view.known.labels(member)):
            who = file.options.get("annotator")
            first = firsts.setdefault((draft, label, is_timed, who), file)
            other = firsts.get((draft, label, not is_timed, who), file)
            if is_timed and first is not file and "annotator" not in file.options.get("layout", {}):
                pairs[label].setdefault(draft, (first, file))
            elif other is not file and label_key(label) not in known_labels() and not is_settled:
                pairs[label].setdefault(draft, (other, file))
    told = set()
    for label, found in pairs.items():
        first, second = next(iter(found.values()))
        if (first, second) in told:
            continue
        told.add((first, second))
        text = f"this and {first.shown} both give their piece {label}"
        text += f", as do such files of {len(found) - 1:,} more" * (len(found) > 1)
        text += ", so they count as two opinions; if they are two people's, give each an "
        text += "`annotator`, and if they are two kinds, give one its own label"
        words = [WORD.findall(view.scan.below(file)) for file in (first, second)]
        name = f"{label} {next((word for word in words[1] if word not in words[0]), 'other')}"
        given = {**second.options.get("guessed", {}), **second.options}.get("label")
        rule = {"glob": view.scan.glob_of(pair[1] for pair in found.values())}
        rule |= as_keys(second.options.get("layout", {}))
        keys = {"label": name} if given == label else {"map": {label: name}}
        yield Problem(second.shown, with_lines(text, rule | keys))


def _unread(view: View, files: Sequence[ScannedFile]) -> Iterator[Problem]:
    """Numbers that were skipped may be labels, if they are named as pieces or nothing was read."""
    keys = {member.key for file in files for member in file.members}
    skipped = [
        file
        for file, why in view.plan.refused.items()
        if file.named and isinstance(why, str) and "numbers" in why
        if not keys or key_of(stem_of(file.name)) in keys
    ]
    if skipped:
        family = by_kind(skipped)[0]
        text = f"skipped {len(family):,} file(s) like this ({view.plan.refused[family[0]]}); if "
        text += "they hold labels, say what their columns are, as here for 100 pitches a second"
        rule = {"format": "track", "columns": ["label"], "label": "Pitch", "rate": 100}
        yield Problem(family[0].shown, with_lines(text, {"glob": view.scan.glob_of(family)} | rule))
