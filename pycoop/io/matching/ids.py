"""Matches ids across files, undoing what R and spreadsheets do to them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

_ENDING = re.compile(r"(\.(cel|chp|idat|gpr|txt|xls|gz))+$")


def loose_key(name: str) -> str:
    """An id without case, a file ending, R's X and dots, and leading zeros.

    >>> [loose_key(name) for name in ("X01005", "1005.0", "'01005", "A-1.CEL.gz", "a.1")]
    ['1005', '1005', '1005', 'a.1', 'a.1']
    """
    name = _ENDING.sub("", name.casefold().removeprefix("'"))
    name = re.sub(r"^x(?=[\d\W_])", "", re.sub(r"[\W_]", ".", name))
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", name)


def _file_key(name: str) -> str:
    """GEO names an array's file by its accession and anything after it."""
    name = re.split(r"[/\\]", name)[-1]
    accession = re.match(r"GSM\d+", name, re.IGNORECASE)
    return loose_key(accession[0] if accession else name)


# From strict to loose, so that `A-1` and `A.1` stay apart where both files tell them apart.
_KEYS: list[Callable[[str], str]] = [
    str,
    lambda name: _ENDING.sub("", name.casefold()),
    lambda name: re.sub(r"^X(?=\d)", "", re.sub(r"[^\w.]", ".", name)),
    loose_key,
    _file_key,
]


def match_ids(ours: Sequence[str], theirs: Sequence[str]) -> dict[int, int]:
    """For each of `ours` that has exactly one counterpart, its place in `theirs`."""
    matched: dict[int, int] = {}
    for key in _KEYS:
        if len(matched) in (len(ours), len(theirs)):
            break
        taken = set(matched.values())
        sides: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, (names, done) in enumerate(((ours, matched), (theirs, taken))):
            for place, name in enumerate(names):
                if name and place not in done:
                    sides[key(name)][side].append(place)
        matched.update((a[0], b[0]) for a, b in sides.values() if len(a) == len(b) == 1)
    return matched
