"""Tell what an import has stored of each family of files."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence

from musicdb.annotations.syntax import render_field
from musicdb.formats.registry import FORMATS
from musicdb.importing.families import kinds_of
from musicdb.importing.layout_files.globs import Glob, glob_of
from musicdb.importing.layout_files.layout import as_keys
from musicdb.importing.names import split_ending
from musicdb.importing.report import Family
from musicdb.importing.reporting.entries import Entry
from musicdb.store.database import Store
from musicdb.store.imports.queries import ImportQueries

_SAMPLE = 4
_TELLING = ("label", "columns", "unit", "id_column")
_OF_ONE_FILE = ("piece", "pieces", "header")


def families_of(store: Store, entries: Sequence[Entry], reasons: Mapping[int, str]) -> list[Family]:
    """``reasons`` has, by their sources, the rules that were guessed to join files."""
    files = {
        entry.source: entry for entry in reversed(entries) if entry.format not in ("ann", "audio")
    }
    kinds = kinds_of(files.values())
    keys = {source: (kinds[entry], _how(entry)) for source, entry in files.items()}
    grouped: dict[Hashable, list[Entry]] = defaultdict(list)
    for entry in entries:
        key = keys.get(entry.source) or (split_ending(entry.path)[1], "layout" in entry.settings)
        grouped[entry.root, entry.format, key].append(entry)
    groups = [*grouped.values()]
    families = [_family(store, own, reasons) for own in groups]
    for family, own in zip(families, groups, strict=True):
        pattern, larger = Glob(f"/{family.glob}"), (g for g in groups if len(g) >= len(own))
        if family.files > 1 and any(
            pattern.matches(g[0].path.split("/")) for g in larger if g is not own
        ):
            family.paths = [*{entry.path: None for entry in own}]
    return families


def _how(entry: Entry) -> Hashable:
    keys = as_keys(entry.settings)
    return repr([keys.get(key) for key in _TELLING]), "layout" in entry.settings


def _family(store: Store, entries: list[Entry], reasons: Mapping[int, str]) -> Family:
    first, files = entries[0], {entry.source: entry for entry in entries}
    settings = {k: v for k, v in as_keys(first.settings).items() if k not in _OF_ONE_FILE}
    for other in {entry.options: entry for entry in files.values()}.values():
        keys = as_keys(other.settings)
        settings = {key: value for key, value in settings.items() if keys.get(key) == value}
    kind = FORMATS.get(first.format)
    rules = Counter(reasons[source] for source in files if source in reasons)
    return Family(
        glob=glob_of([entry.path for entry in files.values()]),
        files=len(files),
        read_as=kind.title if kind else "audio file",
        settings=({"format": first.format} if kind else {}) | settings,
        pieces=len(entries),
        joined=sum(entry.is_joined for entry in entries),
        with_audio=sum(entry.has_audio for entry in entries),
        joined_by=[rule for rule, _ in rules.most_common(3)],
        by_layout="layout" in first.settings,
        sample=[
            *map(render_field, ImportQueries(store).fields(first.piece, first.source, _SAMPLE))
        ],
    )
