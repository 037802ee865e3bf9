"""Make, describe and check splits."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from musicdb.annotations.meaning import natural_order
from musicdb.errors import MusicdbError, Problem, UsageError
from musicdb.messages import aside, hinted, option
from musicdb.query.groups import Grouping, once_for_alike
from musicdb.query.select import Selection
from musicdb.splits.assign import assign
from musicdb.splits.groups import ALBUM, DEFAULT_GROUP, Groups, Leak
from musicdb.store.database import Store
from musicdb.store.experiments.splits import (
    Parts,
    accepted_in_tests,
    saved_sizes,
    split_parts,
    split_recipe,
)
from musicdb.store.pieces import Piece

if TYPE_CHECKING:
    from musicdb.splits.credits import JointCredit

DEFAULT_STRATUM = "Genre"
NO_VALUE = "(none)"
_TOLERANCE = 0.1
"""How far a class's share in a part may stray before that is reported."""


@dataclass(slots=True)
class Split:
    """Pieces in named parts. ``repeats`` holds each repeat's ids by part; ``parts`` the first's.

    ``recipe`` says how it was made, and ``sizes`` counts the first repeat's pieces by class and
    part. ``warnings`` say where it falls short of what was asked. ``lost`` counts, by part,
    the pieces that it had when it was made and has no longer. ``predicted`` counts, by label, the
    pieces outside ``train`` that have it as an accepted prediction.
    """

    name: str
    repeats: list[Parts]
    recipe: dict[str, Any]
    sizes: dict[str, dict[str, int]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    lost: dict[str, int] = field(default_factory=dict)
    predicted: dict[str, int] = field(default_factory=dict)

    @property
    def parts(self) -> Parts:
        return self.repeats[0]

    @property
    def warnings(self) -> list[str]:
        own = [*loss_warnings(self.name, self.lost), *prediction_warnings(self.predicted)]
        return [*own, *self.recipe.get("warnings", ())]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        return {
            "name": self.name,
            "parts": self.parts,
            **self.recipe,
            "repeats": self.repeats,
            "sizes": self.sizes,
            "lost": self.lost,
            **({"predicted": self.predicted} if self.predicted else {}),
            "problems": [asdict(problem) for problem in self.problems],
        }


def part_shares(test: float | None, valid: float | None, folds: int | None) -> dict[str, float]:
    shares = option("test") + " and " + option("valid")
    if folds is not None:
        if test is not None or valid is not None:
            raise UsageError("give " + option("folds") + ", or " + shares + ", not both")
        if not 2 <= folds <= 1000:
            raise UsageError(option("folds") + " must be from 2 to 1000")
        return {f"fold{number}": 1 / folds for number in range(1, folds + 1)}
    held_out = {"valid": valid} if valid else {}
    held_out["test"] = 0.3 if test is None else test
    if not all(share > 0 for share in held_out.values()) or not sum(held_out.values()) < 1:
        raise UsageError(shares + " are shares above 0 that together stay below 1")
    return {"train": 1 - sum(held_out.values()), **held_out}


def draw_split(
    store: Store,
    query: str,
    shares: dict[str, float],
    *,
    repeats: int,
    stratify: Sequence[str],
    group: Sequence[str],
    level: int | None,
    seed: int,
) -> tuple[list[Parts], list[str], dict[str, dict[str, int]]]:
    """Each repeat's parts, warnings, and the first repeat's sizes by class."""
    if not 1 <= repeats <= 1000:
        raise UsageError(option("repeats") + " must be from 1 to 1000")
    strata = _strata(store, stratify, level)
    for stratum in strata:
        if stratum.name != DEFAULT_STRATUM:
            stratum.require()
    grouper = Groups(store, group)
    labels = [*grouper.labels, *(label for stratum in strata for label in stratum.labels)]
    pieces = list(Selection(store, query).sketches(labels))
    groups = grouper.groups(pieces)
    classes = list(map(once_for_alike(strata, partial(_classes, strata)), pieces))
    names = [" / ".join(values) or "all" for values in classes]
    drawn = draw_parts(groups, classes, shares, seed, repeats)
    warnings = [
        f"no piece has the label {absent.name}, so the split cannot go by it"
        for absent in [*strata, *grouper.groupings]
        if absent.absence
    ]
    if not any(grouping.absence for grouping in grouper.groupings):
        warnings += grouper.unnamed(pieces)
    warnings += _credit_warnings(grouper.joint_credits(pieces))
    warnings += imbalances(groups, names, drawn, shares)
    if len({tuple(repeat) for repeat in drawn}) < repeats:
        warnings.append("there are so few groups that some repeats are the same")
    parts = [
        {
            name: [p.id for p, at in zip(pieces, repeat, strict=True) if at == name]
            for name in shares
        }
        for repeat in drawn
    ]
    return parts, warnings, _sizes(zip(names, drawn[0], strict=True), shares)


def _credit_warnings(guesses: list[JointCredit]) -> list[str]:
    warnings = []
    for tied, what in ((True, "tied to a member"), (False, "taken for the name of one act")):
        if found := [guess for guess in guesses if guess.tied == tied]:
            warnings.append(
                f"{len({guess.credit for guess in found}):,} credit(s) were {what}, such as "
                f"{found[0].credit!r} {'to' if tied else 'and not tied to'} {found[0].member!r}; "
                "`musicdb split check` lists them"
            )
    return warnings


def draw_parts(
    groups: Sequence[int],
    classes: Sequence[Sequence[str]],
    shares: dict[str, float],
    seed: int,
    repeats: int = 1,
) -> list[list[str]]:
    """For each repeat, the name of each piece's part."""
    if not groups:
        raise MusicdbError("the query matches no piece, so there is nothing to split")
    if len(set(groups)) < len(shares):
        raise MusicdbError(
            f"{len(shares)} parts cannot be made: the {len(groups)} piece(s) form only "
            f"{len(set(groups))} group(s) that must stay together" + aside("see " + option("group"))
        )
    names = list(shares)
    return [
        [names[at] for at in assign(groups, classes, [*shares.values()], seed * 1009 + repeat)]
        for repeat in range(repeats)
    ]


def imbalances(
    groups: Sequence[int], classes: Sequence[str], drawn: list[list[str]], shares: dict[str, float]
) -> list[str]:
    """A warning for each class that some part lacks or has far too much or little of."""
    members: dict[str, list[int]] = defaultdict(list)
    for index, name in enumerate(classes):
        members[name].append(index)
    warnings = []
    for name, indexes in sorted(members.items()):
        size, by_group = len(indexes), Counter(groups[index] for index in indexes)
        faults = [  # a part that lacks the class outweighs any imbalance
            (abs(held[part] - share * size) + (0 if held[part] else size), part, held[part])
            for held in (Counter(parts[index] for index in indexes) for parts in drawn)
            for part, share in shares.items()
        ]
        error, part, count = max(faults)
        if error > max(1.0, _TOLERANCE * size) or not count:
            reason = f"it has only {size} piece(s)"
            if size >= len(shares):
                reason = (
                    f"its pieces are in {len(by_group)} group(s) that must stay together, "
                    f"the largest with {max(by_group.values())}"
                )
            warnings.append(
                f"{name} cannot be balanced: {part} has {count} of its {size} piece(s), "
                f"not {shares[part]:.0%}, because {reason}"
            )
    return warnings


def load_split(store: Store, name: str) -> Split:
    recipe, repeats = split_recipe(store, name), split_parts(store, name)
    strata = _strata(store, recipe.get("stratify", [DEFAULT_STRATUM]), recipe.get("level"))
    labels = [label for stratum in strata for label in stratum.labels]
    classes = once_for_alike(strata, partial(class_of, strata))
    members = _members(store, name, repeats[0], 1, labels)
    placed = ((classes(piece), part) for part, pieces in members.items() for piece in pieces)
    lost = lost_pieces(store, name, repeats[0])
    return Split(
        name,
        repeats,
        recipe,
        _sizes(placed, repeats[0]),
        lost=lost,
        predicted=accepted_in_tests(store, name),
    )


def lost_pieces(store: Store, name: str, parts: Parts) -> dict[str, int]:
    """How many pieces each part has lost. ``parts`` is the first repeat as it is now."""
    lost = {p: size - len(parts.get(p, ())) for p, size in saved_sizes(store, name).items()}
    return {part: count for part, count in lost.items() if count > 0}


def loss_warnings(name: str, lost: dict[str, int]) -> list[str]:
    counts = ", ".join(f"{count:,} of {part}" for part, count in lost.items())
    text = (
        f"the split {name} no longer has {sum(lost.values()):,} of its pieces ({counts}): they "
        "were removed, joined to others or left out of a bundle"
    )
    return [text] if lost else []


def prediction_warnings(predicted: dict[str, int]) -> list[str]:
    counts = ", ".join(f"{label} in {count:,}" for label, count in predicted.items())
    text = f"pieces to be tested have a model's accepted predictions, which are no truth: {counts}"
    return [text] if predicted else []


def evaluation_warnings(store: Store, name: str, parts: Parts) -> list[str]:
    """What figures on this split leave out, or take for granted. ``parts`` is its first repeat."""
    warnings = loss_warnings(name, lost_pieces(store, name, parts))
    if "train" in parts:
        if unused := [part for part in parts if part not in ("train", "valid", "test")]:
            train = option("train", f"Split.{name}=train")
            test = option("test", f"Split.{name}={unused[0]}")
            warnings.append(
                hinted(
                    f"these parts are neither trained on nor tested: {', '.join(unused)}",
                    "to test on one, give " + train + " and " + test,
                )
            )
    elif len(parts) == 1:
        [part] = parts
        warnings.append(f"to work within its one part, give the query Split.{name}={part}")
    elif not all(part.startswith("fold") for part in parts):
        warnings.append(f"no part is called train, so {', '.join(parts)} are taken as folds")
    return warnings


def _sizes(placed: Iterable[tuple[str, str]], parts: Iterable[str]) -> dict[str, dict[str, int]]:
    """How many pieces of each class each part has, from every piece's class and part."""
    counts = Counter(placed)
    names = sorted({name for name, _ in counts}, key=natural_order)
    return {name: {part: counts[name, part] for part in parts} for name in names}


def find_leaks(store: Store, name: str, group: Sequence[str] | None) -> list[Leak]:
    """By default, checks the labels that the split was grouped by, the artist and the album."""
    grouper = Groups(store, _checked_labels(store, name, group))
    return [
        leak
        for repeat, parts in enumerate(split_parts(store, name), 1)
        for leak in grouper.leaks(_members(store, name, parts, repeat, grouper.labels), repeat)
    ]


def find_unchecked(store: Store, name: str, group: Sequence[str] | None) -> dict[str, int]:
    """For each label of ``find_leaks``, how many pieces lack it. No album is needed."""
    found = {}
    for label in _checked_labels(store, name, group):
        if label != ALBUM or group is not None:
            grouper = Groups(store, [label])
            pieces = Selection(store, f'has "Split.{name}"').sketches(grouper.labels)
            found[label] = grouper.count_unnamed(pieces)
    return {label: count for label, count in found.items() if count}


def find_joint_credits(store: Store, name: str, group: Sequence[str] | None) -> list[JointCredit]:
    grouper = Groups(store, _checked_labels(store, name, group))
    return grouper.joint_credits(Selection(store, f'has "Split.{name}"').sketches(grouper.labels))


def _checked_labels(store: Store, name: str, group: Sequence[str] | None) -> Sequence[str]:
    own = split_recipe(store, name).get("group", ())
    if group is None:
        albums = [] if Grouping(store, ALBUM).absence else [ALBUM]
        named = (Grouping(store, label).name for label in [DEFAULT_GROUP, *albums, *own])
        group = list(dict.fromkeys(named))
    return group


def _members(
    store: Store, name: str, parts: Parts, repeat: int, labels: list[str]
) -> dict[str, list[Piece]]:
    selection = Selection(store, f'has "Split.{name}"[{repeat}]')
    pieces = {piece.id: piece for piece in selection.sketches(labels)}
    if any(piece not in pieces for ids in parts.values() for piece in ids):  # a label has that name
        pieces = {piece.id: piece for piece in Selection(store).sketches(labels)}
    return {part: [pieces[piece] for piece in ids] for part, ids in parts.items()}


def _strata(store: Store, stratify: Sequence[str], level: int | None) -> list[Grouping]:
    return [Grouping(store, text, level) for text in stratify]


def class_of(strata: list[Grouping], piece: Piece) -> str:
    return " / ".join(_classes(strata, piece)) or "all"


def _classes(strata: list[Grouping], piece: Piece) -> list[str]:
    """The piece's first value of each label, and for each condition whether it holds."""
    return [
        ("" if stratum.subject else f"{stratum.name}: ") + next(iter(stratum.of(piece)), NO_VALUE)
        for stratum in strata
    ]
