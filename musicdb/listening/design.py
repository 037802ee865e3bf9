"""What an experiment asks, and the drawing of its pieces."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from random import Random
from typing import Any

from musicdb.annotations.meaning import natural_order
from musicdb.annotations.spans import Span, intersect, unite
from musicdb.context import Context
from musicdb.errors import UsageError
from musicdb.messages import hinted, option
from musicdb.query.groups import Grouping
from musicdb.splits.groups import Groups
from musicdb.store.database import Store
from musicdb.store.experiments import listenings
from musicdb.tasks.confounds import storage_of, warn_of_confounds
from musicdb.tasks.examples import Example, gather
from musicdb.tasks.reference import ReferenceAnnotations

SHORTEST_MS, LONGEST_MS = 50, 60_000


@dataclass(frozen=True, slots=True)
class Entry:
    """A piece that takes part: its class, and the time from which stimuli are cut."""

    id: str
    truth: str
    spans: list[Span]


@dataclass(frozen=True, slots=True)
class Design:
    """``durations`` are in milliseconds. ``classes`` has what lies below each in its hierarchy."""

    query: str
    target: str
    level: int | None
    durations: list[int]
    seed: int
    classes: dict[str, list[str]]
    groups: list[list[Entry]]
    practice: list[Entry]

    @property
    def tested(self) -> list[Entry]:
        return [entry for group in self.groups for entry in group]

    @property
    def trials(self) -> int:
        """How many a listener answers after familiarisation."""
        return len(self.groups[0]) * len(self.durations)


@dataclass(frozen=True, slots=True)
class Experiment:
    """A stored listening experiment. ``warnings`` tell what was left out when it was drawn."""

    name: str
    key: str = field(repr=False)
    design: Design = field(repr=False)
    people: int
    scripted: int
    answers: int
    row: int = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, store: Store, name: str) -> Experiment:
        row, key, stored = listenings.read_listening(store, name)

        def entries(items: list[dict[str, Any]]) -> list[Entry]:
            return [Entry(i["id"], i["truth"], [(a, b) for a, b in i["spans"]]) for i in items]

        stored["groups"] = [entries(group) for group in stored["groups"]]
        stored["practice"] = entries(stored["practice"])
        kinds = [listener.scripted for listener in listenings.read_listeners(store, row)]
        counts = kinds.count(False), kinds.count(True), listenings.count_answers(store, row)
        return cls(name, key, Design(**stored), *counts, row)

    @property
    def link(self) -> str:
        """The path that listeners open, on whichever address the server has."""
        return f"/listen/{self.key}"

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        design = self.design
        return {
            **{key: getattr(self, key) for key in ("name", "link", "people", "scripted")},
            **{key: getattr(design, key) for key in ("query", "target", "level", "seed")},
            "durations": design.durations,
            "classes": list(design.classes),
            "trials": design.trials,
            "groups": [[entry.id for entry in group] for group in design.groups],
            "practice": [entry.id for entry in design.practice],
            "warnings": self.warnings,
        }


def draw(
    context: Context,
    query: str,
    target: str,
    *,
    level: int | None,
    groups: int,
    pieces: int,
    practice: int,
    durations: Sequence[int],
    seed: int,
) -> Design:
    """Groups with ``pieces`` of each class, spread evenly over its subclasses."""
    from musicdb.tasks.targets import task_for

    if min(groups, pieces) < 1 or practice < 0:
        raise UsageError("groups and pieces count from 1, and practice pieces from 0")
    if not durations or not all(
        SHORTEST_MS <= ms <= LONGEST_MS and ms % 1 == 0 for ms in durations
    ):
        raise UsageError(f"durations are whole milliseconds from {SHORTEST_MS} to {LONGEST_MS}")
    if task_for(context, target, level).name != "classes":
        raise UsageError(f"listeners choose one class a piece, as of Genre; {target!r} has not one")
    grouping, random = Grouping(context.store, target, level), Random(seed)
    pools: dict[str, list[Example]] = defaultdict(list)
    for example in _candidates(context, query, grouping, max(durations)):
        pools[example.truth].append(example)
    _require_enough(context, pools, groups, pieces, practice)

    drawn: list[list[Example]] = [[] for _ in range(groups)]
    spare, classes = [], {}
    for name in sorted(pools, key=natural_order):
        classes[name] = sorted({_subclass(e) for e in pools[name]} - {""}, key=natural_order)
        order, count = _in_turns(pools[name], random), groups * pieces
        for at, example in enumerate(sorted(order[:count], key=_subclass)):
            drawn[at % groups].append(example)
        spare += order[count : count + practice]
    warn_of_confounds(context, [example for group in drawn for example in group])

    def entries(examples: list[Example]) -> list[Entry]:
        return [Entry(e.piece.id, e.truth, list(e.clip.spans)) for e in examples]

    lengths, parts = sorted({int(ms) for ms in durations}), [*map(entries, drawn)]
    return Design(query, grouping.name, level, lengths, seed, classes, parts, entries(spare))


def room(example: Example, ms: int) -> list[Span]:
    """The spans of an example's excerpt that lie in its audio and can hold ``ms``."""
    whole = [(0.0, example.piece.length or 0.0)]
    spans = intersect(unite(example.clip.spans), whole) if example.clip.spans else whole
    return [(start, end) for start, end in spans if round((end - start) * 1000, 3) >= ms]


def _candidates(context: Context, query: str, grouping: Grouping, longest: int) -> list[Example]:
    """The pieces of one class and enough audio, each recording once."""
    examples, kinship = gather(context, query, None, grouping.labels), Groups(context.store, [])
    usable, left_out = [], defaultdict(list)
    recordings: set[Hashable] = set()
    truth = ReferenceAnnotations(context, grouping.labels, grouping.author)
    for example, storage in zip(examples, storage_of(context, examples), strict=True):
        piece, spans = example.piece, room(example, longest)
        fields = [field for opinion in truth.opinions(piece) for field in opinion.fields]
        ties = {key for key, _ in kinship.ties(piece)}
        classes = grouping.of_fields(fields) if grouping.goes_by_fields else grouping.of(piece)
        if truth.is_accepted_prediction(piece):
            why = f"whose {grouping.name} is a model's accepted prediction"
        elif len(classes) != 1:
            why = f"with {'several values of' if classes else 'no'} {grouping.name}"
        elif not (storage and example.clip.path.is_file()):
            why = "whose audio is missing or unreadable"
        elif not spans:
            why = f"whose excerpt is shorter than {longest} ms"
        elif ties & recordings:
            why = "that repeat another's recording"
        else:
            recordings |= ties
            clip = replace(example.clip, spans=tuple(spans))
            lineage = grouping.lineage(classes[0], fields)
            usable.append(Example(piece, clip, classes[0], lineage))
            continue
        left_out[why].append(piece.id)
    for why, ids in left_out.items():
        context.leave_out(ids, why)
    return usable


def _require_enough(
    context: Context, pools: dict[str, list[Example]], groups: int, pieces: int, practice: int
) -> None:
    if len(pools) < 2:
        found = f"only {min(pools)} has" if pools else "none has"
        raise context.stop(f"a choice needs two classes with usable pieces, and {found} any")
    needed = groups * pieces + practice
    if short := [f"{name} has {len(pool)}" for name, pool in pools.items() if len(pool) < needed]:
        most = (min(map(len, pools.values())) - practice) // groups
        way = "lower " + option("groups") + " or " + option("practice")
        if most > 0:
            way = "give " + option("pieces", most)
        cause = (
            f"each class needs {needed} pieces ({groups} group(s) of {pieces}, and {practice} for "
            f"practice), but {', '.join(short[:10])}"
        )
        raise context.stop(hinted(cause, way + ", or leave classes out with the query"))


def _subclass(example: Example) -> str:
    lineage = example.lineage
    below = lineage[lineage.index(example.truth) + 1 :] if example.truth in lineage else ()
    return below[0] if below else ""


def _in_turns(pool: list[Example], random: Random) -> list[Example]:
    """The pool in a random order in which its subclasses take turns."""
    kinds: dict[str, list[Example]] = defaultdict(list)
    for example in random.sample(pool, len(pool)):
        kinds[_subclass(example)].append(example)
    return [example for turn in zip_longest(*kinds.values()) for example in turn if example]
