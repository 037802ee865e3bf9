"""Which examples are trained on and which are tested, in each round of an evaluation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from musicdb.annotations.meaning import natural_order
from musicdb.context import Context, some
from musicdb.errors import UsageError
from musicdb.messages import Message, option
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection
from musicdb.splits.groups import Groups
from musicdb.splits.split import draw_parts, evaluation_warnings, imbalances, part_shares
from musicdb.store.experiments.runs import StoredRound
from musicdb.store.experiments.splits import split_parts
from musicdb.store.pieces import Piece
from musicdb.tasks.examples import Example

DEFAULT_FOLDS = 5


@dataclass(frozen=True, slots=True)
class Round:
    """One training and its test, as indexes into the examples."""

    name: str
    train: list[int]
    test: list[int]


@dataclass(frozen=True, slots=True)
class Division:
    """How the user asked for the pieces to be divided. With nothing set: five grouped folds."""

    split: str | None = None
    folds: int | None = None
    folds_by: str | None = None
    train: str | None = None
    test: str | None = None

    def __post_init__(self) -> None:
        if (self.train is None) != (self.test is None):
            raise UsageError(option("train") + " and " + option("test") + " go together")
        if sum(x is not None for x in (self.split, self.folds, self.folds_by, self.train)) > 1:
            ways = Message(", ").join(map(option, ("split", "folds", "folds_by")))
            raise UsageError(
                "give one of " + ways + ", or " + option("train") + " with " + option("test")
            )
        if self.folds is not None:
            part_shares(None, None, self.folds)


class Protocol:
    """A division applied to a database. Only the pieces that it ``includes`` need features.

    The ``fixed`` rounds of a stored run take the division's place.
    """

    def __init__(
        self,
        context: Context,
        division: Division,
        grouper: Groups,
        seed: int,
        fixed: list[StoredRound] | None = None,
    ) -> None:
        self._context, self._division, self._grouper, self._seed = context, division, grouper, seed
        store = context.store
        self._repeats: list[dict[str, set[str]]] = []
        self._names = [fold["name"] for fold in fixed or ()]
        if fixed:
            self._repeats = [
                {"train": set(fold["train"]), "test": set(fold["test"])} for fold in fixed
            ]
        elif division.split is not None:
            stored = split_parts(store, division.split)
            context.warnings += evaluation_warnings(store, division.split, stored[0])
            self._repeats = [{part: set(ids) for part, ids in parts.items()} for parts in stored]
        elif division.train is not None and division.test is not None:
            sides = {"train": division.train, "test": division.test}
            self._repeats = [{part: set(Selection(store, q).ids()) for part, q in sides.items()}]
        elif division.folds_by is not None:
            grouping, folds = Grouping(store, division.folds_by).require(), dict[str, set[str]]()
            for piece in Selection(store).pieces(grouping.labels):
                for value in grouping.of(piece)[:1]:
                    folds.setdefault(value, set()).add(piece.id)
            self._repeats = [{f"fold {v}": folds[v] for v in sorted(folds, key=natural_order)}]
        self._outside: list[str] = []

    def includes(self, piece: Piece) -> bool:
        if not self._repeats or any(piece.id in ids for p in self._repeats for ids in p.values()):
            return True
        if self._division.train is None:
            self._outside.append(piece.id)
        return False

    def rounds(self, examples: Sequence[Example], groups: Sequence[int]) -> list[Round]:
        self._context.leave_out(self._outside, "that no part or fold holds")
        if self._repeats or not any(grouping.absence for grouping in self._grouper.groupings):
            self._context.warnings += self._grouper.unnamed([example.piece for example in examples])
        if not self._repeats:
            return self._drawn(examples, groups)
        rounds = []
        for number, parts in enumerate(self._repeats, 1):
            indexes = {
                part: [at for at, example in enumerate(examples) if example.piece.id in ids]
                for part, ids in parts.items()
            }
            prefix = f"repeat {number} " if len(self._repeats) > 1 else ""
            rounds += self._rounds_of(indexes, prefix)
        if self._names:
            rounds = [
                replace(fold, name=name) for fold, name in zip(rounds, self._names, strict=True)
            ]
        self._warn_of_leaks(examples, rounds)
        return rounds

    def _drawn(self, examples: Sequence[Example], groups: Sequence[int]) -> list[Round]:
        count = self._division.folds or max(2, min(DEFAULT_FOLDS, len(set(groups))))
        shares, classes = part_shares(None, None, count), [e.truth for e in examples]
        drawn = draw_parts(groups, [[name] for name in classes], shares, self._seed)
        self._context.warnings += [
            f"no piece has the label {absent.name}, so the folds cannot keep its values apart and "
            "the figures may be too high"
            for absent in self._grouper.groupings
            if absent.absence
        ]
        if uneven := imbalances(groups, classes, drawn, shares):
            more = f" (and {len(uneven) - 1} more classes)" if uneven[1:] else ""
            self._context.warnings.append(uneven[0] + more)
        parts = {name: [at for at, part in enumerate(drawn[0]) if part == name] for name in shares}
        return self._rounds_of(parts, "")

    def _rounds_of(self, parts: dict[str, list[int]], prefix: str) -> list[Round]:
        if "train" in parts:
            test = "test" if "test" in parts else "valid"
            if not parts["train"] or not parts.get(test):
                side = "test" if parts["train"] else "train"
                raise self._context.stop(f"no usable piece is on the {side} side")
            if test == "test" and parts.get("valid") and prefix in ("", "repeat 1 "):
                self._context.warnings.append("the valid part is neither trained on nor tested")
            return [Round(prefix + test, parts["train"], parts[test])]
        folds = {name: indexes for name, indexes in parts.items() if indexes}
        if len(folds) < 2:
            raise self._context.stop(
                f"cross-validation needs two folds, and there are {len(folds)}"
            )
        return [
            Round(prefix + name, sorted(i for n in folds if n != name for i in folds[n]), test)
            for name, test in folds.items()
        ]

    def _warn_of_leaks(self, examples: Sequence[Example], rounds: list[Round]) -> None:
        shared: dict[str, dict[str, None]] = {}
        for fold in rounds:
            sides = {"train": fold.train, "test": fold.test}
            pieces = {part: [examples[at].piece for at in side] for part, side in sides.items()}
            for leak in self._grouper.leaks(pieces):
                shared.setdefault(leak.label, {})[leak.value] = None
        if both := list(shared.pop("id", ())):
            raise self._context.stop(
                f"{len(both)} piece(s) are in both train and test: {some(both)}"
            )
        self._context.warnings += [
            f"leak: train and test share {label} ({some(list(values))}), "
            "so the figures may be too high"
            for label, values in shared.items()
        ]
