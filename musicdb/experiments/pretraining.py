"""What the shipped networks had learned from before an experiment began.

No split can keep that music out of training, so a figure that rests on a network names it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from musicdb.catalogue.own import NETWORK_FEATURES
from musicdb.context import Context, some
from musicdb.features.networks import TrainingData, training_data
from musicdb.features.own import network
from musicdb.splits.credits import Credits, artists_in
from musicdb.splits.groups import DEFAULT_GROUP
from musicdb.store.pieces import Piece


def behind_features(sets: Collection[str]) -> TrainingData:
    """The data that these feature sets have learned from."""
    return training_data(network.WEIGHTS) if NETWORK_FEATURES in sets else {}


def behind_suggestions(labels: Iterable[str]) -> TrainingData:
    """The data that ``suggest`` has learned these labels from."""
    from musicdb.suggest.suggestion import WEIGHTS_FOR

    files = (WEIGHTS_FOR[label] for label in labels if label in WEIGHTS_FOR)
    return {name: artists for file in files for name, artists in training_data(file).items()}


def warn_of_artists(
    context: Context, method: str, data: TrainingData, tested: Sequence[Piece]
) -> None:
    """Warn if the network behind the ``method`` has learned from the artists that are tested."""
    if not any(data.values()):
        return
    people_in = Credits(context.store, DEFAULT_GROUP.lower()).people_in
    credited = [
        [person for own in piece.fields(DEFAULT_GROUP) for person in people_in(own.value).items()]
        for piece in tested
    ]
    for name, artists in data.items():
        known = {key for artist in artists for key in artists_in(artist)}
        heard = ([artist for key, artist in people if key in known] for people in credited)
        if shared := [*filter(None, heard)]:
            names = some([*dict.fromkeys(artist for own in shared for artist in own)])
            context.warn(
                f"leak: the built-in network has learned from the artists of {len(shared):,} of "
                f"the {len(tested):,} tested pieces, in {name} ({names}), so the figures of "
                f"{method} may be much too high"
            )
