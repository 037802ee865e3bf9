"""What long work on a collection needs, and what it has to tell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from musicdb.errors import MusicdbError, Problem
from musicdb.messages import Message
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.workers.parallel import Progress, Workers


@dataclass(slots=True)
class Context:
    """What a run needs besides its data, and what it has to tell.

    ``problems`` are pieces whose audio is at fault; ``warnings`` is all else that was left out or
    that bears on the result.
    """

    store: Store
    cache: Path | None
    jobs: Workers = None
    progress: Progress | None = None
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def leave_out(self, ids: Sequence[str], why: str) -> None:
        if ids:
            self.warn(f"left out {len(ids)} piece(s) {why}: {some(ids)}")

    def audio_of(self, query: str, files: Sequence[Path]) -> list[tuple[str, Path]]:
        """The ``files`` if there are any, else the matching pieces' audio, each with its name."""
        audio: dict[str, Path | None] = {str(file): file for file in files}
        audio = audio or {p.id: p.audio for p in Selection(self.store, query).pieces([])}
        self.leave_out([name for name, path in audio.items() if not path], "with no audio")
        return [(name, path) for name, path in audio.items() if path]

    def stop(self, cause: str) -> MusicdbError:
        """An error that also tells what was left out on the way to it."""
        reasons = [*self.warnings, *map(str, self.problems[:10])]
        return MusicdbError(Message("\n  ").join([cause, *reasons]))


def some(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
