"""Find the user's own copies of the audio that bundles describe, and verify them."""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from musicdb.annotations.annotators import spelled_out
from musicdb.annotations.field import Field
from musicdb.errors import AudioError, Problem
from musicdb.formats.document import display_path
from musicdb.importing.evidence import SAME_LENGTH
from musicdb.importing.grouping import grouped, indexed, one_to_one
from musicdb.importing.names import key_of, stem_of
from musicdb.labels.curves import unpacked
from musicdb.store.database import Store
from musicdb.store.imports.bundled import Expected, Recording, expected_audio
from musicdb.store.imports.piece_files import link_file, pieces_of_file
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.reference import update_reference
from musicdb.store.sources import Source
from musicdb.workers.parallel import Progress

_NAMED = 8
"""A message names no more pieces."""
_MOST_COMPARED = 10_000_000
"""Among more pairs of one length, as in sets of clips, only namesakes are compared."""


@dataclass(slots=True)
class Copies:
    """How many pieces have the very audio of their bundle, and which have none or other audio."""

    verified: int = 0
    missing: list[str] = field(default_factory=list)
    differing: list[Problem] = field(default_factory=list)

    @property
    def warnings(self) -> list[Problem | str]:
        more = f" and {len(self.missing) - _NAMED:,} more" if self.missing[_NAMED:] else ""
        lack = (
            f"the audio of {len(self.missing):,} bundled piece(s) is missing: "
            f"{', '.join(self.missing[:_NAMED])}{more}; import your copy, under any file names"
        )
        return [*[lack] * bool(self.missing), *self.differing]


def by_label(fields: Iterable[Field]) -> dict[str, list[Field]]:
    """Fields by their labels' keys, which also stand for the labels, so that they compare."""
    found = defaultdict(list)
    for f in map(spelled_out, unpacked(fields)):
        details = f.start, f.end, f.comment, f.annotator, f.confidence, f.quoted_parts
        found[f.key].append(Field(f.key, f.value, *details))
    return dict(found)


def is_copy(source: Source, recording: Recording) -> bool:
    return source.digest == recording.digest or (
        source.sound is not None and source.sound == recording.sound
    )


def is_verified(source: Source, recording: Recording) -> bool:
    """Reads the whole file. Raises ``AudioError`` if it cannot."""
    from musicdb.audio.checksums import file_checksum, samples_checksum

    if recording.sha256 is None:
        return is_copy(source, recording)
    if file_checksum(source.path) == recording.sha256:
        return True
    return is_copy(source, recording) and samples_checksum(source.path) == recording.samples


class Library:
    """The stored audio files, by their content."""

    def __init__(self, store: Store) -> None:
        found = ImportQueries(store).audio_sources()
        self.sources = {source.id: source for source in found}
        self._by_content = indexed(found, lambda source: {source.digest, source.sound} - {None})

    def copies(self, recording: Recording, name: str) -> list[Source]:
        """Those that are there: first with the same bytes, and named as the piece is."""
        keys = (recording.digest, recording.sound)
        found = {s.id: s for key in keys for s in self._by_content.get(key, ())}.values()
        return sorted(
            (source for source in found if source.path.is_file()),
            key=lambda source: (source.digest != recording.digest, _key(source) != key_of(name)),
        )


def find_copies(
    store: Store,
    progress: Progress | None,
    *,
    bundle: str | None = None,
    after: int = 0,
    changed: Container[int] = (),
) -> Copies | None:
    """Give each bundled piece its audio. Needs an open change.

    It verifies the files that are newly given, ``changed``, or whose ids are ``after`` that one.
    """
    if not (expected := expected_audio(store, bundle)):
        return None
    library, copies = Library(store), Copies()
    chosen = {e.piece: source for e in expected if (source := _exact(library, e))}
    taken = {source.id for source in chosen.values()} | {e.audio for e in expected}
    spare = [s for s in library.sources.values() if s.id not in taken and s.outline]
    waiting = [e for e in expected if e.piece not in chosen and e.audio is None]
    chosen |= dict(_converted(waiting, spare))
    with_same_name = {_key(source): source for source in spare}
    for done, wanted in enumerate(expected, 1):
        source = chosen.get(wanted.piece) or library.sources.get(wanted.audio or 0)
        if source and source.id != wanted.audio:
            _give(store, wanted.piece, source)
        if source is None and (other := with_same_name.get(key_of(wanted.name_in_bundle))):
            cause = f"{display_path(other.path)} has its name but other sound, and is not used"
            copies.differing.append(Problem(wanted.name, cause))
        elif source is None or not source.path.is_file():
            copies.missing.append(wanted.name)
        elif source.id > after or source.id in changed or source.id != wanted.audio:
            if difference := _difference(source, wanted.recording):
                copies.differing.append(Problem(wanted.name, difference))
            else:
                copies.verified += 1
            if progress:
                progress("Verifying", done, len(expected))
    return copies


def _exact(library: Library, wanted: Expected) -> Source | None:
    own = library.sources.get(wanted.audio or 0)
    found = library.copies(wanted.recording, wanted.name_in_bundle)
    if found[1:] and not (own in found and own.digest == wanted.recording.digest):
        found.sort(key=lambda s: (_difference(s, wanted.recording) is not None, s != own))
    elif own in found:
        return own
    return found[0] if found else None


def _converted(waiting: list[Expected], spare: list[Source]) -> Iterator[tuple[int, Source]]:
    """Each piece with the one file that sounds like its recording, in another encoding."""
    if not (waiting and spare):
        return
    from musicdb.audio.outline import ALIKE_DB, distances, levels

    spare = sorted(spare, key=lambda source: source.duration or 0)
    durations = [source.duration or 0 for source in spare]
    outlines = levels([source.outline or "" for source in spare])
    named = grouped(range(len(spare)), lambda at: _key(spare[at]))
    pairs = []
    for wanted in (e for e in waiting if e.recording.outline):
        seconds, outline = wanted.recording.duration, levels([wanted.recording.outline or ""])[0]
        near = range(*(bisect(durations, seconds + s) for s in (-SAME_LENGTH, SAME_LENGTH)))
        with_same_name = [at for at in named.get(key_of(wanted.name_in_bundle), ()) if at in near]
        others: Sequence[int] = near if len(near) * len(waiting) <= _MOST_COMPARED else ()
        for places in filter(None, (with_same_name, others)):
            close = (distances(outline, outlines[list(places)]) < ALIKE_DB).nonzero()[0]
            pairs += [(wanted.piece, places[at]) for at in close[:2]]
            if len(close):
                break
    yield from ((piece, spare[at]) for piece, at in one_to_one(pairs) if spare[at].path.is_file())


def _difference(source: Source, recording: Recording) -> str | None:
    try:
        if is_verified(source, recording):
            return None
    except AudioError as error:
        return str(error)
    what = "has other samples than" if is_copy(source, recording) else "is not the same file as"
    return f"{display_path(source.path)} {what} the bundle's, but is used; figures may differ"


def _give(store: Store, piece: int, source: Source) -> None:
    """The file stays the audio of any piece that has it already."""
    if piece not in pieces_of_file(store, source.id):
        link_file(store, piece, source.id)
    store.update("pieces", piece, audio_id=source.id)
    update_reference(store, piece)


def _key(source: Source) -> str:
    return key_of(stem_of(source.path.name))
