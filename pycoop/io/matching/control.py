"""Which level is the control."""

from __future__ import annotations

import re
from collections.abc import Collection

from pycoop.io.matching.amounts import has_zero, is_less
from pycoop.io.matching.choice import Evidence
from pycoop.text import words_of


def _any_of(*kinds: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(kinds)})\b")


_CONTROL = _any_of(
    r"(si|sh|sg)?(controls?|ctrl|ctl)|reference|baseline",
    r"normals?|healthy|unaffected|benign",
    r"wt|wild ?type",
    r"untreated|vehicle|mock|dmso|placebo|sham",
)
# These give way to a word above, since each can be something else too.
_USUAL_CONTROL = _any_of(
    r"con|cont|ctr|cntr?l|kontrolle|ref|nc|hc|nt",
    r"veh|pbs|saline|solvent|buffer|carrier|igg|isotype",  # what a treatment comes in
    r"(si|sh|sg)?(scr|scram\w*|nc|luc|luciferase|e?gfp|lacz)|empty|vector",  # an idle construct
    r"parental|naive|intact|contralateral",
    r"un(?!class|determ|spec|defin|diff|relat)\w+ed|unstim|untr",
    r"adj|adjacent|surrounding|margins?|(para|peri) ?(cancer|carcinoma|tumou?r|lesion)\w*",
    r"norm|normo\w+|std|standard|chow|ambient|regular|ad lib\w*|sedentary",  # usual conditions
    r"before|pre ?(treat|op|dos|infect|exerc|chall|therap|vacc|surg|expos|interv|tx)\w*",
)
_ABSENCE = re.compile(
    r"\b(neg|negative|no|non|not|none|nil|never|false|without|absent|minus)\b|"
    r"^(0|non[a-z]{4,})$|neg$"
)
_NEGATION = re.compile(r"\b(?:non ?|not |no |un|without |w o |(?:in|a)(?=\w{5}))(\w+)|(\w+) free\b")
_MINUS = re.compile(r"(?<![/+])[-\u2212]\)?(?:$|[\s_.])|^[-\u2212](?!/)")
# Each runs away from its reference.
_SCALES = [
    list(map(_any_of, scale.split(" < ")))
    for scale in (
        r"pre\w*|before < during|on < post\w*|after",
        r"low|lo < medium|mid|intermediate|moderate < high|hi",
        r"young|juvenile < adult < middle < old|aged|elderly",
        r"early < late|advanced",
        r"mild < moderate < severe",
        r"lean < overweight < obese",
        r"good|favou?rable < poor|bad|adverse",
        r"alive|living|survivors? < dead|deceased|died",
        r"primary|diagnosis|remission|stable < relaps\w+|recurr\w+|metasta\w+|progress\w+|active",
        r"resting|quiescent < activated|active",
    )
]
# What was done to a sample, or is wrong with it. A level without it is the other's control.
_AFFECTED = _any_of(
    r"treat\w*|drug|stim\w*|infected|exposed|induced|injur\w+|stress\w*|irradiated|hypoxi\w+|hfd",
    r"ko|kd|knock ?(out|down)|mut|mutant|mutated|null|deficient|oe|overexpress\w+|tg|transgenic",
    r"tumou?r\w*|cancer\w*|malignant|disease\w*|lesion\w*|affected|patients?|cases?",
    r"post(?!erior)\w*|after|pos|positive|yes|present|true",
)
_DISEASE = _any_of(r"\w{3,}(omas?|itis|osis|emia)")
# The "non" in non-small cell lung cancer denies no disease.
_NON_DISEASE = re.compile(
    r"\bnon ?\w+ .*\b(\w+oma|cancers?|tumou?rs?|leuka?emia|disease|\w+itis)\b"
)


def _words(level: str) -> str:
    """Digits part words too, but for the gene WT1 and the nitrogen oxides."""
    spaced = " ".join(words_of(level))
    return re.sub(
        r"(?<=[^\W\d])(?<!wt)(?<!no)(?=\d)|(?<=wt)(?=[02-9]|1\d)|(?<=\d)(?=[^\W\d])", " ", spaced
    )


def _own(level: str, others: Collection[str]) -> str:
    """Words that all levels have say nothing: both `WT untreated` and `KO untreated` are so."""
    theirs = [_words(other).split() for other in others]
    return " ".join(w for w in _words(level).split() if not all(w in some for some in theirs))


def _denied(level: str) -> list[str]:
    return ["".join(found) for found in _NEGATION.findall(_words(level))]


def names_control(level: str) -> bool:
    return bool(_CONTROL.search(_words(level)))


def _marks(level: str, others: Collection[str]) -> tuple[bool, bool, bool]:
    """Whether it is named a control, is negative, or is what controls usually are."""
    own, theirs = _own(level, others), [w for other in others for w in _words(other).split()]
    denied = _denied(level)
    denies_control = any(map(_CONTROL.search, denied))
    named = bool(_CONTROL.search(own)) and not denies_control
    denies = any(word in theirs and not _CONTROL.search(word) for word in denied)
    denies |= not denies_control and any(
        _CONTROL.search(w) for o in others for w in _denied(o) if w in _words(level)
    )
    minus = bool(_MINUS.search(level)) and "+" in "".join(others) and "+" not in level
    absent = bool(_ABSENCE.search(own)) and not denies_control
    before = "pre" in own.split() and (
        _USUAL_CONTROL.search(_words(level)) or _words(level) == "pre"
    )
    usual = bool(_USUAL_CONTROL.search(own) or before)
    usual |= has_zero(level) and not all(map(has_zero, others))
    usual |= "+/+" in level and not all("+/+" in other for other in others)
    # The others are this and more: HeLa, and HeLa with TNF.
    usual |= all(
        re.match(rf"{re.escape(_words(level))} .*[^\W\d]{{2}}", _words(o)) for o in others
    ) and not _AFFECTED.search(_words(level))
    return named or denies, minus or (absent and not _NON_DISEASE.search(_words(level))), usual


def _comes_first(level: str, other: str, *, are_amounts: bool) -> bool:
    def place(text: str, scale: list[re.Pattern[str]]) -> int | None:
        return next((i for i, step in enumerate(scale) if step.search(_words(text))), None)

    places = [(place(level, scale), place(other, scale)) for scale in _SCALES]
    ordered = any(a is not None and b is not None and a < b for a, b in places)
    return ordered or is_less(level, other, bare=are_amounts)


def _evidence(level: str, other: str, *, are_amounts: bool) -> Evidence:
    own, theirs = _own(level, [other]), _own(other, [level])
    could_be_ill = level.isupper() or _AFFECTED.search(own) or _DISEASE.search(own)
    return (
        *_marks(level, [other]),
        _comes_first(level, other, are_amounts=are_amounts),
        bool(_AFFECTED.search(theirs)) and not could_be_ill,
    )


def guess_control(first: str, second: str, *, are_amounts: bool = False) -> tuple[str, bool]:
    """The level that is more like a control, else `first`; and whether that is only a guess.

    This never stops a run: the choice changes signs only, and the report says what they mean.

    >>> guess_control("non-small cell lung cancer", "normal lung"), guess_control("mock", "WT")
    (('normal lung', False), ('mock', True))
    """
    a = _evidence(first, second, are_amounts=are_amounts)
    b = _evidence(second, first, are_amounts=are_amounts)
    if a != b:
        return (second if b > a else first), False
    ill = [
        bool(_DISEASE.search(_words(x)) or _NON_DISEASE.search(_words(x))) for x in (first, second)
    ]
    turned = (ill == [True, False] and not second.isupper() and not any(a)) or is_less(
        second, first, bare=True
    )
    return (second if turned else first), True


def control_among(levels: Collection[str]) -> str | None:
    """The one level that has the surest mark of a control, if only one has it.

    >>> control_among(["ER+", "ER-", "normal"]), control_among(["WT 0h", "WT 4h", "KO 0h"])
    ('normal', None)
    """
    marks = {level: _marks(level, [o for o in levels if o != level]) for level in levels}
    for grade in zip(*marks.values(), strict=True):
        if any(grade):
            return list(marks)[grade.index(True)] if sum(grade) == 1 else None
    return None
