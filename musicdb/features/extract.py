"""Extract the features of many clips in parallel, using the cache."""

from __future__ import annotations

import hashlib
import os
import stat
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from musicdb.audio.decode import signs_of
from musicdb.errors import AudioError, MusicdbError
from musicdb.features.blocks import UnusableAudio, read_blocks
from musicdb.features.clip_features import Features, FrameFile, SetFeatures
from musicdb.features.sets import ChosenSet
from musicdb.store.audio_paths import check_audio, is_touched
from musicdb.store.experiments.feature_cache import FeatureCache, Key, Stamp
from musicdb.workers.cluster import to_read
from musicdb.workers.parallel import Progress, Workers, run_tasks

_LARGE_BLOCK = 31 << 20  # bytes; glibc does not adapt to 32 MB or more


@dataclass(frozen=True, slots=True)
class Clip:
    """The audio to analyse: a file's ``(start, end)`` spans in seconds, or with none all of it.

    The features of several spans are pooled. With a ``bandwidth``, the audio is analysed as if it
    had been sampled at that many Hz.
    """

    path: Path
    spans: tuple[tuple[float, float], ...] = ()
    bandwidth: int | None = None


@dataclass(frozen=True, slots=True)
class _Source:
    """An audio file as it was found. Without a cache, ``digest`` is only its path."""

    stamp: Stamp
    digest: str


_Pending = Mapping[tuple[Key, ...], Clip]
"""The entries that the cache lacks, and a clip from which to compute each group."""


def extract_features(
    clips: Sequence[Clip],
    sets: Sequence[ChosenSet],
    *,
    cache: Path | None,
    jobs: Workers = None,
    progress: Progress | None = None,
) -> list[Features | AudioError]:
    """For each clip, the finite result of each set, or the error that says why there is none.

    ``cache`` is the cache's file, or None for no cache. ``jobs`` does not affect the values.
    """
    shelf = FrameFile()

    def held(value: np.ndarray | str | None) -> SetFeatures | str | None:
        return shelf.hold(value) if isinstance(value, np.ndarray) else value

    with closing(FeatureCache(cache)) as store:
        sources = _identify([clip.path for clip in clips], store, jobs, progress)
        keys: dict[Clip, list[Key]] = {}
        items: dict[str, ChosenSet] = {}
        for clip in clips:
            if isinstance(source := sources[clip.path], _Source):
                names = {_cached_as(chosen, clip.bandwidth): chosen for chosen in sets}
                items |= names
                keys[clip] = [
                    Key(source.digest, clip.spans, n, s.row.version) for n, s in names.items()
                ]

        found = {key: held(store.get(key)) for wanted in keys.values() for key in wanted}
        # Keyed by what is missing, so that copies of one recording are decoded once.
        pending = {
            missing: clip
            for clip, wanted in keys.items()
            if (missing := tuple(key for key in wanted if found[key] is None))
        }
        title = "Extracting features"
        for entries in _compute(
            partial(_analyse, items), pending, sources, store, title, jobs, progress
        ):
            found.update({key: held(value) for key, value in entries.items()})

    results: list[Features | AudioError] = []
    for clip in clips:
        parts = [found[key] for key in keys.get(clip, ())]
        if isinstance(source := sources[clip.path], AudioError):
            results.append(source)
        elif causes := [part for part in parts if isinstance(part, str)]:
            results.append(AudioError(f"{clip.path}: {causes[0]}"))
        else:
            results.append(tuple(part for part in parts if isinstance(part, SetFeatures)))
    return results


def _cached_as(chosen: ChosenSet, bandwidth: int | None) -> str:
    is_narrowed = bandwidth and bandwidth < chosen.row.rate
    source = f"#{chosen.row.source}" if chosen.row.source else ""
    return chosen.lasting_name + source + (f"@{bandwidth}" if is_narrowed else "")


def describe_files(
    paths: Sequence[Path],
    describe: Callable[[Path], np.ndarray],
    name: str,
    version: int,
    title: str,
    *,
    cache: Path | None,
    jobs: Workers = None,
    progress: Progress | None = None,
    isolated: bool = False,
) -> Generator[tuple[int, np.ndarray | AudioError], None, None]:
    """Yield each path's index with ``describe(path)``, cached under ``name`` and ``version``.

    The arrays are float32 or uint32, and are not held, so together they may exceed the memory.
    Each index comes once, in an order that does not depend on what is already cached.
    ``describe`` may be sent to a cluster, or be ``isolated``: see ``run_tasks``.
    """

    def analyse(task: tuple[Clip, list[str]]) -> dict[str, np.ndarray | str]:
        return {name: describe(task[0].path)}

    with closing(FeatureCache(cache)) as store:
        sources = _identify(paths, store, jobs, progress)
        copies: dict[Key, list[int]] = {}
        for index, path in enumerate(paths):
            if isinstance(source := sources[path], AudioError):
                yield index, source
            else:
                copies.setdefault(Key(source.digest, (), name, version), []).append(index)

        clips = {key: Clip(paths[indexes[0]]) for key, indexes in copies.items()}
        pending: _Pending = {(key,): clip for key, clip in clips.items() if store.get(key) is None}
        compute = partial(_compute, analyse, isolated=isolated)
        with closing(compute(pending, sources, store, title, jobs, progress)) as fresh:
            for key, indexes in copies.items():
                value = next(fresh)[key] if (key,) in pending else store.get(key)
                if value is None:  # The cache was lost during the run.
                    lost: _Pending = {(key,): clips[key]}
                    [entries] = compute(lost, sources, store, title, jobs, None)
                    value = entries[key]
                for index in indexes:
                    yield (
                        index,
                        AudioError(f"{paths[index]}: {value}") if isinstance(value, str) else value,
                    )
            next(fresh, None)  # Lets the workers end in good order.


def _compute(
    analyse: Callable[[tuple[Clip, list[str]]], dict[str, np.ndarray | str]],
    pending: _Pending,
    sources: Mapping[Path, _Source | AudioError],
    store: FeatureCache,
    title: str,
    jobs: Workers,
    progress: Progress | None,
    *,
    isolated: bool = False,
) -> Generator[dict[Key, np.ndarray | str], None, None]:
    """Store and yield each clip's missing entries. A failure's cause is yielded but not stored."""
    tasks = [(clip, [key.name for key in missing]) for missing, clip in pending.items()]
    # Threads, because each process would spend seconds importing librosa, and decoding, FFTs
    # and matrix products all release the interpreter lock.
    results = run_tasks(
        analyse, tasks, title, jobs=jobs, progress=progress, threads=True, remote=True,
        isolated=isolated,
    )  # fmt: skip
    with threadpool_limits(1), closing(results):
        for (missing, clip), result in zip(pending.items(), results, strict=True):
            if isinstance(result, MusicdbError):
                yield dict.fromkeys(missing, str(result).removeprefix(f"{clip.path}: "))
                continue
            entries = {key: result[key.name] for key in missing}
            if _is_unchanged(clip.path, sources[clip.path]):
                store.put(entries)
            yield entries


def _analyse(
    items: Mapping[str, ChosenSet], task: tuple[Clip, list[str]]
) -> dict[str, np.ndarray | str]:
    """Return each set's array, or the lasting reason why the clip has none.

    ``items`` has the set that each name in the cache stands for.
    """
    clip, names = task
    _keep_freed_memory()
    results: dict[str, np.ndarray | str] = {}
    for rate in sorted({items[name].row.rate for name in names}):
        extractors = {
            name: items[name].extractor() for name in names if items[name].row.rate == rate
        }
        try:
            with np.errstate(all="ignore"):
                for block in read_blocks(clip.path, clip.spans, rate, clip.bandwidth):
                    for extractor in extractors.values():
                        extractor.add(block)
        except UnusableAudio as error:
            results.update(dict.fromkeys(extractors, error.cause))
            continue
        for name, extractor in extractors.items():
            with np.errstate(all="ignore"):
                values = extractor.result().astype(np.float32)
            if not values.size:
                results[name] = f"too short for the {name} features"
                continue
            finite = np.isfinite(values).all()
            results[name] = values if finite else f"its {name} features are not finite numbers"
    return results


@lru_cache(maxsize=1)
def _keep_freed_memory() -> None:
    """Free one large block, after which glibc reuses smaller ones (mallopt(3): its thresholds).

    Otherwise every clip's arrays go back to the system, which is done under the interpreter lock,
    and come again page by page.
    """
    np.empty(_LARGE_BLOCK, np.uint8)


def _identify(
    paths: Sequence[Path], store: FeatureCache, jobs: Workers, progress: Progress | None
) -> dict[Path, _Source | AudioError]:
    """Find each file's digest, reading only files that are touched or new to the cache.

    What is cached of a file is never given to a piece whose audio that file has replaced.
    """
    sources: dict[Path, _Source | AudioError] = {}
    unknown: dict[Path, tuple[Stamp, str | None]] = {}
    for path in dict.fromkeys(paths):
        try:
            stamp = _stamp(path)
        except AudioError as error:
            sources[path] = error
            continue
        digest = store.digest(stamp) if store.is_open else str(path)
        if digest is None or is_touched(path):
            unknown[path] = stamp, digest
        else:
            sources[path] = _Source(stamp, digest)

    digests = run_tasks(
        _digest,
        [(path, digest) for path, (_, digest) in unknown.items()],
        "Checking audio",
        jobs=jobs,
        progress=progress,
        threads=True,
        remote=True,
    )
    for (path, (stamp, cached)), result in zip(unknown.items(), digests, strict=True):
        if isinstance(result, MusicdbError):
            sources[path] = AudioError(f"{path}: {str(result).removeprefix(f'{path}: ')}")
        else:
            sources[path] = _Source(stamp, result)
            if cached is None:
                store.put_digest(stamp, result)
    return sources


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except (FileNotFoundError, ValueError) as error:
        raise AudioError(f"{path}: the audio file is missing") from error
    except OSError as error:
        raise AudioError(f"{path}: cannot be read: {error.strerror}") from error
    if not stat.S_ISREG(status.st_mode):
        raise AudioError(f"{path}: is not a file")
    return Stamp(
        os.fsencode(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    )


def _digest(task: tuple[Path, str | None]) -> str:
    """That of the bytes, marked if the mono mix is not the plain mean of the channels.

    A cache may hold what the plain mean gave under the bare digest, such as "silent".
    """
    path, cached = task
    check_audio(path)
    if cached:
        return cached
    try:
        with to_read(path).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise AudioError(f"{path}: cannot be read: {error.strerror}") from error
    with suppress(AudioError):  # The analysis reports it.
        if signs_of(path) is not None:
            return f"{digest} in phase"
    return digest


def _is_unchanged(path: Path, source: _Source | AudioError) -> bool:
    """Tell whether the file is still the one that was digested."""
    try:
        return isinstance(source, _Source) and _stamp(path) == source.stamp
    except AudioError:
        return False
