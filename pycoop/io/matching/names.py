"""The groups that samples' names or titles carry."""

from __future__ import annotations

import re
import string
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from pycoop.io.matching.amounts import is_amount
from pycoop.io.matching.quantities import bare_name
from pycoop.study.classes import FEWEST_IN_A_GROUP, MOST_GROUPS, level_key

_REPLICATE = re.compile(
    r"(?:(?<![a-z])(?:(?:bio|tech)[a-z]*[\W_]*)?(?:replicate|repl?|r)[\W_]*)?\d+(?: of \d+)?\)?$",
    re.IGNORECASE,
)
# A minus is a sign where it is not itself the separator: Dox-_1, p53-/-1.
_SEPARATOR = re.compile(r"((?<=[^\W_])-(?=[\s_.,])|(?<=/)-)?(?:(?!-/|/-)[^\w+)]|_)*$")
_WHO = r"(?:patient|subject|donor|individual|participant|pt|case|sample|mouse|rat)[ _.#-]*"
_FIRST_WORD = re.compile(rf"((?:{_WHO})?[^\W_]+)[\s_.,:;-]+(.+)", re.IGNORECASE)
_LAST_WORD = re.compile(r"(.+?[\s_.,-]+)(?:(?:replicate|repl?)[\s_.-]*)?([^\W_]+)", re.IGNORECASE)
_INDIVIDUAL = re.compile(
    r"(?<![^\W_])(?:patient|subject|donor|individual|participant|pt|p)[ _.#-]*(\d+)(?![^\W_])",
    re.IGNORECASE,
)


def stems(names: Sequence[str]) -> list[str]:
    """Names without their replicate numbers.

    >>> stems(["tumor-1", "ER(+)_2.CEL", "Dox-_1", "Dox+1", "Dox-2", "p53-/-, rep 3 of 4"])
    ['tumor', 'ER(+)', 'Dox-', 'Dox+', 'Dox-', 'p53-/-']
    """
    bare = [bare_name(name) for name in names]
    cut = [_REPLICATE.sub("", name) for name in bare]
    short = [c if c == n else _SEPARATOR.sub(r"\1", c) for c, n in zip(cut, bare, strict=True)]
    plus = {stem[:-1] + "-" for stem in short if stem.endswith("+")}
    return [c if c in plus else stem for c, stem in zip(cut, short, strict=True)]


def groups_in(names: Sequence[str]) -> list[str]:
    """The `stems`; or else the names without a letter or an id at one end, if that is clear.

    >>> groups_in(["ctrl24h_a", "ctrl24h_b", "LPS_a", "LPS_b"])
    ['ctrl24h', 'ctrl24h', 'LPS', 'LPS']
    >>> groups_in(["P1 tumor", "P1 normal", "P2 tumor", "P2 normal"])
    ['tumor', 'normal', 'tumor', 'normal']
    """
    numbered = stems(names)
    if _are_groups(numbered):
        return numbered
    found = {
        tuple(groups)
        for some in (list(map(bare_name, names)), numbered)
        for groups in _without_ids(some)
        if _are_groups(groups) and not are_serial(set(groups))
    }
    return list(found.pop()) if len(found) == 1 else numbered


def _without_ids(names: Sequence[str]) -> Iterator[list[str]]:
    if all(firsts := [_FIRST_WORD.fullmatch(name) for name in names]):
        ids, rest = zip(*(found.groups() for found in filter(None, firsts)), strict=True)
        if _are_ids(ids):
            yield list(rest)
    if all(lasts := [_LAST_WORD.fullmatch(name) for name in names]):
        rest, ids = zip(*(found.groups() for found in filter(None, lasts)), strict=True)
        if _are_ids(ids) or _are_first_letters(set(ids)):
            yield [_SEPARATOR.sub(r"\1", name) for name in rest]


def _are_ids(words: Sequence[str]) -> bool:
    """A word that many samples share, as a genotype is, or a time, names no individual."""
    own = len(set(words)) * MOST_GROUPS >= len(words)
    return own and all(re.search(r"\d", word) and not is_amount(word) for word in words)


def _are_first_letters(words: Collection[str]) -> bool:
    letters = {word.lower() for word in words}
    return letters == set(string.ascii_lowercase[: len(letters)])


def _are_groups(values: Sequence[str]) -> bool:
    sizes = Counter(map(level_key, values)).values()
    return all(values) and 1 < len(sizes) <= MOST_GROUPS and min(sizes) >= FEWEST_IN_A_GROUP


def are_serial(levels: Collection[str]) -> bool:
    """Whether they only count something, as patients, slides and wells do.

    >>> are_serial(["P1", "P2"]), are_serial("ABC"), are_serial(["day 1", "day 2"])
    (True, True, False)
    """
    words = {re.sub(r"[\d\W_]", "", level.casefold()) for level in levels}
    meant = all(map(is_amount, levels)) or words <= {"group", "grp", "class", "condition"}
    return _are_first_letters(levels) or (len(words) == 1 and not meant)


def individuals_in(names: Sequence[str]) -> list[str] | None:
    """Each sample's patient, where every name has one, and no group has a patient twice.

    >>> individuals_in(["P1_pre", "P1_post", "P2_pre", "P2_post", "patient 3_pre"])
    ['P1', 'P1', 'P2', 'P2', 'patient 3']
    """
    found = [match[0] for name in names if (match := _INDIVIDUAL.search(name))]
    if not 2 < len(set(found)) < len(found) == len(names):
        return None
    groups = groups_in(names)
    once = len(set(zip(found, groups, strict=True))) == len(names)
    return found if once and _are_groups(groups) else None
