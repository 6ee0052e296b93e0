"""Which of two levels is the control."""

from __future__ import annotations

import re

from pycoop.io.matching.choice import Evidence

_CONTROL = re.compile(
    r"\b(controls?|ctrl|ctl|normals?|wt|wild ?type|healthy|untreated|unaffected|vehicle|mock|dmso|"
    r"placebo|sham|baseline|benign|reference)\b"
)
_ABSENCE = re.compile(r"\b(neg|negative|no|non|not|false|without)\b|^(0|non[a-z]{4,})$|neg$")
_NEGATION = re.compile(r"\b(?:non ?|not |no |un|without )(\w+)")
_MINUS = re.compile(r"(?<![/+])[-\u2212]\)?(?:$|[\s_])|^[-\u2212](?!/)")
# The "non" in non-small cell lung cancer denies no disease.
_DISEASE = re.compile(r"\bnon ?\w+ .*\b(\w+oma|cancers?|tumou?rs?|leuka?emia|disease|\w+itis)\b")


def _words(level: str) -> str:
    return re.sub(r"[\W_]+", " ", level.casefold()).strip()


def names_control(level: str) -> bool:
    return bool(_CONTROL.search(_words(level)))


def _evidence(level: str, other: str) -> Evidence:
    """Words that both levels have say nothing: both `WT untreated` and `KO untreated` are so."""
    theirs = _words(other).split()
    own = " ".join(word for word in _words(level).split() if word not in theirs)
    denied = _NEGATION.findall(_words(level))
    named = bool(_CONTROL.search(own)) and not any(map(_CONTROL.search, denied))
    minus = bool(_MINUS.search(level)) and "+" in other and "+" not in level
    denies = any(word in theirs and not _CONTROL.search(word) for word in denied)
    absent = bool(_ABSENCE.search(own)) and not any(map(_CONTROL.search, denied))
    return named or denies, minus or (absent and not _DISEASE.search(_words(level)))


def guess_control(first: str, second: str) -> tuple[str, bool]:
    """The level that is more like a control, else `first`; and whether the other is as likely.

    This never stops a run: the choice changes signs only, and the report says what they mean.

    >>> guess_control("non-small cell lung cancer", "normal lung"), guess_control("mock", "WT")
    (('normal lung', False), ('mock', True))
    """
    a, b = _evidence(first, second), _evidence(second, first)
    if a == b and _DISEASE.search(_words(first)) and not any(a):
        return second, True
    return (second if b > a else first), a == b and any(a)
