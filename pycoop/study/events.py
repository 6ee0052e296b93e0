"""Which values of a column mean an event, and which a censored time."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from pycoop.study.covariates import to_number
from pycoop.text import words_of

_EVENT = re.compile(r"events?|fail(ed|ure)|(relaps|recurr|progress|metasta)\w*")
_DEATH = re.compile(r"dead|deaths?|deceased|died|dod|expired")
_LIFE = re.compile(r"alive|living|survived|survivor|ned|awd|remission|censored|censoring|cnsr")
_NOT = {"no", "non", "not", "without", "never"}
_FLAGS = {
    **dict.fromkeys(["true", "yes", "t", "y"], "1"),
    **dict.fromkeys(["false", "no", "f", "n"], "0"),
}
# In one study these flag censoring, and in the next, against the sense of the word, the event.
_EITHER_WAY = {"cens", "censor"}
_ENDPOINTS = {"os", "rfs", "dfs", "pfs", "efs", "dmfs", "survival", "vital"}
_TIMES = {"time", "days", "weeks", "months", "years", "futime", "follow", "followup"}
_LEGEND = re.compile(r"(\d)\s*[=:]\s*([^\W\d][^\d=:,;/()]*)")


def _meaning(text: str) -> bool | None:
    """Whether the words speak of an event, or of its absence; None if of neither or of both.

    >>> list(map(_meaning, ["1:DECEASED", "DiseaseFree", "no relapse", "dead or alive", "II"]))
    [True, False, False, None, None]
    """
    words = words_of(text)
    death, life, event = (any(map(kind.fullmatch, words)) for kind in (_DEATH, _LIFE, _EVENT))
    if (death and life) or "other" in words:  # a death of other causes may count either way
        return None
    if death or life:  # whatever is added, as in "alive with relapse"
        return death != (words[0] in _NOT)
    if words[-1:] == ["free"] or words == ["none"] or re.fullmatch("non(relaps|recurr)\\w*", text):
        return False
    return _NOT.isdisjoint(words) if event else None


def _flag(level: str) -> str:
    number = to_number(level)
    return f"{number:g}" if number.is_integer() else _FLAGS.get(level.casefold(), level)


def _kind(level: str) -> str:
    """Spellings of one thing, such as dead and deceased, have the same."""
    words = [word for word in words_of(level) if not word.isdecimal()]
    if len(words) == 1 and (_DEATH.fullmatch(words[0]) or words[0] in ("alive", "living")):
        return str(_meaning(level))
    return _flag(level)


def event_levels(name: str, levels: Collection[str]) -> list[str] | None:
    """Those of the column `name` that mean an event. None if that is not certain.

    >>> event_levels("status", ["1", "2"]), event_levels("censored", ["TRUE", "FALSE"])
    (['2'], ['FALSE'])
    """
    kinds = set(map(_kind, levels))
    legend = {digit: _meaning(words) for digit, words in _LEGEND.findall(name)}
    if len(kinds) > 2:
        return None
    if any(meaning is not None for meaning in legend.values()):
        said = _completed(legend, kinds)
        meanings = [said.get(_flag(level)) for level in levels]
    elif kinds <= {"0", "1"}:
        one = _meaning_of_one(name)
        meanings = [None if one is None else (_flag(level) == "1") == one for level in levels]
    elif kinds == {"1", "2"}:  # as R's survival package reads them
        meanings = [_flag(level) == "2" if _meaning_of_one(name) else None for level in levels]
    else:
        meanings = [False if _flag(level) == "0" else _meaning(level) for level in levels]
    if None in meanings or (len(kinds) == 2 and len(set(meanings)) == 1):
        return None
    return [level for level, meaning in zip(levels, meanings, strict=True) if meaning]


def _completed(legend: dict[str, bool | None], kinds: Iterable[str]) -> dict[str, bool | None]:
    """A name such as "relapse (1=yes)" need explain only one of two values."""
    known = next(meaning for meaning in legend.values() if meaning is not None)
    if not any(legend.get(kind) is not None for kind in kinds):
        return {}
    return {kind: not known if legend.get(kind) is None else legend[kind] for kind in kinds}


def _meaning_of_one(name: str) -> bool | None:
    """Whether 1 or yes is the event, by the column's name."""
    words = words_of(name)
    if any(word.startswith(("cens", "cnsr")) and word != "census" for word in words):
        return False
    if any(map(_LIFE.fullmatch, words)):
        return None if any(map(_DEATH.fullmatch, words)) else False
    return words[-1:] != ["free"]


def is_a_guess(name: str, levels: Collection[str]) -> bool:
    """Whether `event_levels` went by a name that studies use in both senses."""
    by_name = set(map(_flag, levels)) <= {"0", "1"} and not _LEGEND.search(name)
    return by_name and not _EITHER_WAY.isdisjoint(words_of(name))


def names_events(name: str) -> bool:
    return _meaning(name) is not None or not _ENDPOINTS.isdisjoint(words_of(name))


def names_times(name: str) -> bool:
    """
    >>> names_times("OS.time"), names_times("age in years")
    (True, False)
    """
    words = set(words_of(name))
    return not (_TIMES | _ENDPOINTS).isdisjoint(words) and "age" not in words


def name_of_event(name: str, levels: Iterable[str]) -> str:
    """For a sentence such as "the risk of relapse".

    >>> name_of_event("status", ["Dead"]), name_of_event("Relapsed", ["1"]), name_of_event("e", "1")
    ('death', 'relapse', 'an event')
    """
    nouns = {
        "relaps": "relapse",
        "recurr": "recurrence",
        "progress": "progression",
        "metasta": "metastasis",
    }
    words = words_of(" ".join([name, *levels]))
    found = {noun for stem, noun in nouns.items() if any(word.startswith(stem) for word in words)}
    found |= {"death" for word in words if _DEATH.fullmatch(word) or word in ("os", "vital")}
    return found.pop() if len(found) == 1 else "an event"
