"""The word that a mistyped one was meant to be."""

from __future__ import annotations

from collections.abc import Iterable

from musicdb.annotations.fold import loose


def nearest(text: str, choices: Iterable[str], *, by_start: bool = True) -> str | None:
    """The choice that is a slip or two away, or ``by_start`` the only one that starts so.

    A slip is one letter missing, added, changed or swapped with the next. One is allowed from four
    letters on, and two from eight. The first letter must be right, but for one slip in six.
    """
    from rapidfuzz.distance import OSA

    by_key: dict[str, str] = {}
    for choice in choices:
        by_key.setdefault(loose(choice), choice)
    key = loose(text[:100])
    slips = {other: OSA.distance(key, other, score_cutoff=2) for other in by_key}
    near = [
        other
        for other, count in slips.items()
        if count <= min(2, max(len(key), len(other)) // 4)
        and (other[:1] == key[:1] or (count < 2 and len(key) >= 6))
    ]
    if near:
        return by_key[min(near, key=slips.__getitem__)]
    longer = [other for other in by_key if len(key) >= 3 and other.startswith(key)]
    return by_key[longer[0]] if by_start and len(longer) == 1 else None
