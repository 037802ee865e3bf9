"""Who gave the labels: people, how far they agree, and models."""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean

from musicdb.annotations.annotators import MODEL, is_nameless, is_predicted, rater
from musicdb.annotations.field import Field
from musicdb.annotations.syntax import quote
from musicdb.context import some
from musicdb.describing.labels import LabelData
from musicdb.describing.markdown import blank, counted, listed, plain, table
from musicdb.errors import MusicdbError
from musicdb.messages import without_options
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

_MOST_LABELS = 40
_MOST_WHOLE, _MOST_TIMED = 2000, 30
"""The pieces on which annotators are compared. Of more, a sample is, to keep an export quick."""


def annotator_blocks(
    store: Store, labels: Sequence[LabelData], whole: Mapping[str, Piece]
) -> Iterator[str]:
    """``whole`` has the pieces with all their labels, as some are compared with their twins."""
    names: dict[str, str] = {}
    pieces: dict[str, set[str]] = defaultdict(set)
    given: dict[str, dict[str, None]] = defaultdict(dict)
    shared: list[tuple[LabelData, list[Piece]]] = []
    for data in labels:
        several = []
        for piece in data.pieces:
            raters = {rater(field): field for field in _by_people(piece)}
            several += [whole[piece.id]] * (len(raters) > 1)
            for key, field in raters.items():
                name = field.opinion or field.annotator or "(unnamed)"
                if is_nameless(name):
                    key = name = "(raters known only as rows of a table)"
                names.setdefault(key, name)
                pieces[key].add(piece.id)
                given[key][data.label.name] = None
        shared += [(data, several)] if several else []
    if names.keys() - {""}:
        order = sorted(names, key=lambda key: (-len(pieces[key]), key))
        rows = ([names[key], len(pieces[key]), some([*given[key]], 8)] for key in order)
        yield table(["Annotator", "Pieces", "Labels"], rows)
    else:
        yield "No field names a person as its annotator."
    yield blank("Who were the annotators, and what instructions and tools did they have?")
    yield "### Agreement"
    yield from _agreement(store, shared)


def _by_people(piece: Piece) -> Iterator[Field]:
    return (field for field in (*piece.annotations, *piece.coverage) if not is_predicted(field))


def _agreement(store: Store, shared: list[tuple[LabelData, list[Piece]]]) -> Iterator[str]:
    if not shared:
        yield "No piece has a label from two annotators, so their agreement is unknown."
        return
    from musicdb.agreement.comparison import agree

    rows, notes = [], defaultdict(list)
    for data, every in shared[:_MOST_LABELS]:
        name, most = data.label.name, _MOST_WHOLE if data.kind.time == "whole" else _MOST_TIMED
        sample = random.Random(0).sample(every, most) if every[most:] else every
        try:
            result = agree(store, "", quote(name), None, None, pieces=sample)
        except MusicdbError as error:
            notes[f"not compared, as {without_options(error.args[0])}"].append(name)
            continue
        means = [
            f"{key} {fmean(values):.3f}"
            for key in result.main_figures[:3]
            if (values := [v for pair in result.pairs if (v := pair.figures.get(key)) is not None])
        ]
        size = f"{result.pieces:,}" + f" of {len(every):,}, drawn at random" * (sample is not every)
        alpha = "" if result.alpha is None else f"{result.alpha:.3f} ({result.scale})"
        rows.append([name, result.method, size, alpha, ", ".join(means)])
        for note in result.notes:
            notes[without_options(note)].append(name)
    if rows:
        yield "These are the figures of `musicdb agree`, on the pieces with several annotators."
        header = ["Label", "Compared", "Pieces", "Krippendorff's alpha", "Mean over named pairs"]
        yield table(header, rows, _MOST_LABELS)
    if more := shared[_MOST_LABELS:]:
        notes["not compared, as there are too many labels"] = [data.label.name for data, _ in more]
    if notes:
        yield "\n".join(f"- For {listed(own)}: {plain(note)}." for note, own in notes.items())


def model_blocks(labels: Sequence[LabelData], saved: Iterable[Piece]) -> Iterator[str]:
    """``saved`` are the pieces whose saved predictions are part of the data set."""
    used = Counter(
        key
        for data in labels
        for piece in data.pieces
        for key in dict.fromkeys(
            (f.label, _model(f), "accepted" if f.annotator else "where no person gave the label")
            for f in piece.annotations
            if is_predicted(f)
        )
    )
    if used:
        yield (
            "These values are a model's predictions. They are counted with the labels above, and "
            "are not fit for testing other models."
        )
        rows = ([label, model, n, how] for (label, model, how), n in used.items())
        yield table(["Label", "Model", "Pieces", "Taken"], rows, len(used))
    else:
        yield "No value of these labels is marked as a model's prediction."
    apart = Counter(
        key for p in saved for key in dict.fromkeys((f.label, _model(f)) for f in p.predictions)
    )
    if apart:
        models = counted(len({model for _, model in apart}), "model")
        yield f"The saved predictions of {models} are kept apart from the labels."
        yield table(["Label", "Model", "Pieces"], ([*key, n] for key, n in apart.items()), 100)


def _model(field: Field) -> str:
    return (field.annotator or field.origin or "").removeprefix(MODEL)
