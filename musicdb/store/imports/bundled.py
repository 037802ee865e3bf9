"""The pieces that came from bundles, and the audio that each should have."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import NamedTuple

from musicdb.store.database import Store


@dataclass(frozen=True, slots=True)
class Recording:
    """An audio file, known by its content.

    ``digest``, ``sound`` and ``outline`` are a source's, and find a copy quickly. ``sha256`` of the
    bytes and that of all the ``samples`` verify it; they are None if the file was not at hand.
    """

    duration: float
    digest: str
    sound: str | None = None
    outline: str | None = None
    sha256: str | None = None
    samples: str | None = None


class Expected(NamedTuple):
    """A piece's row and ids, the source of its ``audio`` if any, and what that should be."""

    piece: int
    name: str
    name_in_bundle: str
    audio: int | None
    recording: Recording


def add_bundled(
    store: Store, bundle: str, pieces: Iterable[tuple[int, str, Recording | None]]
) -> None:
    """Note the pieces that a bundle has brought: each one's row, id in the bundle, and audio."""
    store.table("bundled").insert_all(
        {
            "piece_id": piece,
            "bundle": bundle,
            "name": name,
            "recording": json.dumps(asdict(recording)) if recording else None,
        }
        for piece, name, recording in pieces
    )


def is_bundled(store: Store, piece: int) -> bool:
    return bool(store.one("SELECT 1 FROM bundled WHERE piece_id = ?", [piece]))


def pieces_from(store: Store, bundle: str) -> dict[str, int]:
    """The rows of the pieces that a bundle has brought, by their ids in it."""
    rows = store.records("bundled", select="name, piece_id", bundle=bundle)
    return {row["name"]: row["piece_id"] for row in rows}


def expected_audio(store: Store, bundle: str | None = None) -> list[Expected]:
    """Of one bundle's pieces, or of all. Of several bundles, the last one counts."""
    rows = store.rows(
        """SELECT p.id, p.name, b.name, p.audio_id, b.recording FROM bundled b
        CROSS JOIN pieces p ON p.id = b.piece_id
        WHERE b.recording NOT NULL AND b.bundle = coalesce(?, b.bundle) ORDER BY b.id""",
        [bundle],
    )
    last = {row[0]: row for row in rows}.values()
    return [Expected._make((*row, Recording(**json.loads(text)))) for *row, text in last]
