"""Pack a collection's experiments for a colleague, and import such bundles."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import Base, PathLike
from musicdb.parallel import Progress
from musicdb.store.database import Store

if TYPE_CHECKING:
    from musicdb.bundles.packing import BundleReport
    from musicdb.importing.report import ImportReport


class Bundling(Base):
    def bundle(
        self, query: str = "", *, out: PathLike, audio: bool = False, overwrite: bool = False
    ) -> BundleReport:
        """Write the matching pieces with their splits, runs and checksums into a zip file.

        With ``audio`` it holds their audio files too. ``import_files`` restores it.
        """
        from musicdb.bundles.packing import write_bundle

        return write_bundle(self._work(), query, Path(out), audio=audio, overwrite=overwrite)


def import_with_bundles(
    store: Store,
    paths: Sequence[Path],
    import_others: Callable[[Sequence[Path], bool], ImportReport],
    *,
    prefix: str,
    strict: bool,
    dry_run: bool,
    progress: Progress | None,
) -> ImportReport:
    """The zip files among ``paths`` are bundles. Each is a change of its own, after the others.

    ``import_others`` takes the other paths, and whether it is a dry run.
    """
    bundles = [path for path in paths if path.suffix.lower() == ".zip" and os.path.isfile(path)]
    if not bundles:
        return import_others(paths, dry_run)
    from musicdb.bundles.restoring import import_bundle

    others = [path for path in paths if path not in bundles]

    def attempt(dry_run: bool) -> ImportReport:
        reports = [import_others(others, dry_run)] if others else []
        for path in bundles:
            reports.append(
                import_bundle(store, path, prefix=prefix, dry_run=dry_run, progress=progress)
            )
        for report in reports[1:]:
            reports[0].include(report)
        return reports[0]

    if strict and not dry_run and (trial := attempt(True)).problems:
        return trial
    return attempt(dry_run)
