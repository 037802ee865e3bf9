"""The trials of one listener: what is cut from where, and in which order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from random import Random

from musicdb.annotations.spans import Span
from musicdb.listening.design import Design, Entry
from musicdb.store.experiments.listenings import Stimulus

BLOCK = 20


def plan(design: Design, group: int, random: Random) -> list[Stimulus]:
    """Familiarisation, then each piece of the group (from 1) at each duration."""

    def cut(entry: Entry, ms: int, block: int) -> Stimulus:
        return Stimulus(entry.id, entry.truth, random_start(entry.spans, ms, random), ms, block)

    long: list[Stimulus] = []
    short: list[Stimulus] = []
    met: Counter[str] = Counter()
    for entry in random.sample(design.practice, len(design.practice)):
        met[entry.truth] += 1
        if met[entry.truth] == 1:
            long.append(cut(entry, design.durations[-1], 0))
        else:
            short.append(
                cut(entry, random.choice(design.durations[:-1][:2] or design.durations), 0)
            )

    entries, blocks = design.groups[group - 1], []
    for ms in design.durations:
        shuffled = random.sample(entries, len(entries))
        blocks += [(ms, shuffled[at : at + BLOCK]) for at in range(0, len(shuffled), BLOCK)]
    random.shuffle(blocks)
    main = [cut(entry, ms, n) for n, (ms, block) in enumerate(blocks, 1) for entry in block]
    return [*long, *short, *main]


def random_start(spans: Sequence[Span], ms: int, random: Random) -> float:
    """A time, uniform over those from which ``ms`` milliseconds stay inside one of the spans."""
    slack = [max(0.0, end - start - ms / 1000) for start, end in spans]
    [at] = random.choices(range(len(spans)), slack if any(slack) else None)
    return spans[at][0] + int(random.uniform(0, slack[at]) * 1000) / 1000
