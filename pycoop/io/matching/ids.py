"""Matches ids across files, undoing what R and spreadsheets do to them."""

from __future__ import annotations

import re
import string
from collections import defaultdict
from collections.abc import Callable, Sequence

from pycoop.io.matching.quantities import bare_name

_ENDING = re.compile(r"(\.(cel|chp|idat|gpr|txt|xls|gz))+$")
_SHAPES = str.maketrans(
    string.ascii_uppercase + string.ascii_lowercase + string.digits, "A" * 26 + "a" * 26 + "9" * 10
)


def shape(name: str) -> str:
    """What the ids of one family have in common.

    >>> shape("1007_s_at"), shape("ILMN_1343291"), shape("time")
    ('9_a_a', 'A_9', 'a')
    """
    return re.sub(r"([Aa9])\1+", r"\1", name.translate(_SHAPES))


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells go up by one from row to row."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    return len(numbers) > 1 and numbers == [numbers[0] + i for i in range(len(cells))]


def is_prose(cells: Sequence[str]) -> bool:
    """Whether most of the cells are several words."""
    sample = cells[:: len(cells) // 1000 + 1]
    return 2 * sum(" " in cell for cell in sample) > len(sample)


def could_be_ids(cells: Sequence[str]) -> bool:
    """Most are there, and most differ: replicate spots share an id."""
    return 2 * len(set(cells) - {""}) > len(cells)


def loose_key(name: str) -> str:
    """An id without case, quotes, a file ending, R's X and dots, and leading zeros.

    >>> [loose_key(name) for name in ("X01005", "1005.0", "'01005", "A-1.CEL.gz", "a.1")]
    ['1005', '1005', '1005', 'a.1', 'a.1']
    """
    name = _ENDING.sub("", name.casefold().strip("'\""))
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
    lambda name: loose_key(bare_name(name)),
]


def match_ids(ours: Sequence[str], theirs: Sequence[str]) -> dict[int, int]:
    """For each of `ours` that has exactly one counterpart, its place in `theirs`."""
    place_of = {name: place for place, name in enumerate(theirs) if name}
    if len(place_of) == len(theirs) and len(set(ours)) == len(ours) and place_of.keys() >= {*ours}:
        return dict(enumerate(map(place_of.__getitem__, ours)))  # the usual case, at once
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
