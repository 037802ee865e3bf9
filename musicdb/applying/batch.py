"""Apply a function to many pieces, and save its fields as they come."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.applying.answers import VERSION, Answer, is_no_number
from musicdb.applying.fingerprint import Fingerprint
from musicdb.applying.function import Call, Function, Name, WorkerFault, check_signature
from musicdb.context import Context, some
from musicdb.errors import AudioError, MusicdbError, Problem
from musicdb.experiments.training import Prediction, Predictions
from musicdb.features.extract import describe_files
from musicdb.formats.curves import as_held_values
from musicdb.messages import hinted, option
from musicdb.store.experiments.feature_cache import FeatureCache
from musicdb.store.experiments.models import add_predictions, predicted_labels
from musicdb.store.experiments.task_queries import clear_predictions, piece_row
from musicdb.workers.cluster import Cluster
from musicdb.workers.parallel import FEWEST_FOR_WORKERS

_SAVE_EVERY_S = 1.0

_same_as: dict[str, str] = {}
"""A function may change itself as it runs, as by loading a model. It is still the same one."""


def apply(
    context: Context,
    function: Function | str,
    query: str,
    files: Sequence[Path],
    *,
    rate: int,
    model: str | None,
    rerun: bool,
) -> Predictions:
    """To the ``files`` if there are any, else to the matching pieces."""
    audio = context.audio_of(query, files)
    found: dict[int, Prediction] = {}
    reused, without_number = 0, list[str]()
    with _prepared(context, function, rate, len(audio)) as (call, digest, is_sent):
        key = f"apply:digest={digest},rate={rate}"
        if rerun:
            with closing(FeatureCache(context.cache)) as cache:
                cache.forget(key)
        paths = [path if path.is_absolute() else path.absolute() for _, path in audio]
        results = describe_files(
            paths,
            call,
            key,
            VERSION,
            f"Applying {call.title}",
            cache=context.cache,
            jobs=context.jobs if is_sent else 1,
            progress=context.progress,
            isolated=is_sent,
        )
        saver = _Saver(context, model, [name for name, _ in audio]) if model else None
        try:
            for index, packed in results:
                name = audio[index][0]
                if isinstance(packed, AudioError):
                    cause = str(packed).removeprefix(f"{paths[index]}: ")
                    is_of_audio = not (files or cause.startswith(f"{call.title} "))
                    context.problems.append(Problem(name, str(packed) if is_of_audio else cause))
                    continue
                answer = Answer.of(packed)
                reused += answer.run != call.run
                if answer.fault:
                    context.problems.append(Problem(name, f"{call.title} {answer.fault}"))
                fields = as_held_values(context.store.definitions.label, answer.fields)
                unknown = {f.label for f in fields if is_no_number(f) and not f.span}
                without_number += [name] if unknown else []
                found[index] = Prediction(name, [f for f in fields if not is_no_number(f)])
                if saver:
                    saver.add(found[index], answer, unknown)
        except WorkerFault as error:
            hint = option("jobs", 1) + " runs it here, if no cluster is named"
            raise MusicdbError(hinted(str(error), hint)) from None
        finally:
            results.close()
            if saver:
                saver.finish()
    if reused:
        cause = f"took the results for {reused:,} piece(s) from an earlier run of the same function"
        context.warn(hinted(cause, option("rerun", True) + " calls it again"))
    if without_number:
        context.warn(
            f"left out values that are no finite numbers, in {len(without_number):,} piece(s): "
            + some(without_number)
        )
    items = [found[index] for index in sorted(found)]
    if items and not any(item.fields for item in items):
        context.warn(f"{call.title} returned no field for any piece")
    if model and audio and not items and model in predicted_labels(context.store):
        context.warn(f"nothing was saved, so {model} keeps its earlier predictions")
    return Predictions(items, context.warnings, context.problems)


@contextmanager
def _prepared(
    context: Context, given: Function | str, rate: int, count: int
) -> Iterator[tuple[Call, str, bool]]:
    """The call, the function's digest, and whether it is sent to other processes."""
    if isinstance(given, str):
        name = Name.parse(given)
        (function, sources), call = name.load(), Call(name.attribute, rate, name)
    else:
        inner = given.func if isinstance(given, partial) else given
        title = getattr(inner, "__name__", type(inner).__name__)
        function, sources = given, []
        call = Call("the function" if title == "<lambda>" else title, rate)
    check_signature(function, call.title)
    fingerprint = Fingerprint(function, sources)
    digest = _same_as.setdefault(fingerprint.digest, fingerprint.digest)
    is_worth_it = context.jobs != 1 and count >= (2 if call.name else FEWEST_FOR_WORKERS)
    is_sent = is_worth_it or isinstance(context.jobs, Cluster)
    if is_sent and not call.name:
        try:
            call = call.with_pickled(function, fingerprint.modules)
        except Exception as error:  # noqa: BLE001 (the user's objects may raise anything)
            is_sent = False
            cause = f"{call.title} ran here on one core, since it cannot be pickled ({error})"
            context.warn(hinted(cause, "to use more, name it as FILE.py:FUNCTION"))
    try:
        with call.using(function):
            yield call, digest, is_sent
    finally:
        if not (call.name or is_sent):
            _same_as.setdefault(Fingerprint(function).digest, digest)


class _Saver:
    """Stores a run's predictions in several transactions, which are one change in the journal.

    The first deletes what the model said before of all the run's pieces, so that a run which
    fails or is stopped leaves no mixture of two functions.
    """

    def __init__(self, context: Context, model: str, ids: Sequence[str]) -> None:
        self._store, self._model, self._ids = context.store, model, ids
        self._waiting: list[Prediction] = []
        self._answered: dict[str, set[str] | None] = {}
        """The labels of which the function has spoken, or None after a fault."""
        self._labels: dict[str, bool] = {}
        """Whether each is one of which a piece may well have no field."""
        self._earlier = predicted_labels(self._store).get(model, [])
        self._change: int | None = None
        self._saved_at = time.monotonic()

    def add(self, item: Prediction, answer: Answer, unknown: set[str]) -> None:
        self._waiting.append(item)
        labels = {field.label for field in item.fields} | unknown
        self._answered[item.id] = None if answer.fault else labels
        for label, is_timed in dict.fromkeys((f.label, bool(f.span)) for f in answer.fields):
            is_list = self._store.definitions.label(label).kind == "list"
            self._labels[label] = self._labels.get(label) or is_timed or is_list
        if time.monotonic() - self._saved_at >= _SAVE_EVERY_S:
            self._save()

    def finish(self) -> None:
        """An empty field says that nothing was found, so that `score` counts it as an answer."""
        labels = self._labels or dict.fromkeys(self._earlier, True)
        for name, own in self._answered.items():
            if own is not None:
                absent = [x for x in labels if x not in own and (labels[x] or not own)]
                self._waiting += [Prediction(name, [Field(x, "")]) for x in absent]
        if self._waiting:
            self._save()

    def _save(self) -> None:
        store, model = self._store, self._model
        # Taken first, so that an interruption cannot make ``finish`` store them a second time.
        items, self._waiting = self._waiting, []
        with store.change(f"save predictions of {model}", self._change) as change:
            change.outcome = f"{len(self._answered):,} piece(s)"
            for name in self._ids if self._change is None else ():
                clear_predictions(store, name, model)
            for item in items:
                if piece := piece_row(store, item.id):  # unless it was removed meanwhile
                    add_predictions(store, piece, model, item.fields, None)
        self._change, self._saved_at = change.id, time.monotonic()
