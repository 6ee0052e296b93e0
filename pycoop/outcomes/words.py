"""How the verdict, the log, the report and the workbook speak of an outcome. All is plain text.

The comments show the words for two classes, A and B.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

_LARGEST_FOLD = 20  # log2; beyond it the values can hardly be logarithms


class Picture(NamedTuple):
    """report/pictures.py knows it by `name`. The `caption` may hold {method} and {adjusted}."""

    name: str
    title: str
    caption: str


@dataclass(frozen=True)
class Effect:
    """The words for the column log2fc.

    `up`, `down` and `aside` may hold {times}, {ratio} and {log2}. The report's table of genes
    fills them in as `said` does.
    """

    noun: str  # fold change
    axis: str  # log2 fold change
    heading: str  # In A
    meaning: str  # for the workbook
    up: str  # {times}higher
    down: str
    aside: str  # log2 {log2}
    rising: str  # Up in A
    falling: str
    towards: str  # are higher in A
    of_sets: str  # In A, above "up" and "down"
    form: str = ".2f"

    def signed(self, log2fc: float) -> str:
        return f"{log2fc:+{self.form}}".replace("-", "\N{MINUS SIGN}", int(log2fc < 0))

    def said(self, log2fc: float, text: str | None = None) -> str:
        """With its direction, or else in the words of `text`."""
        if text is None:
            text = self.down if log2fc < 0 else self.up
        size = min(abs(log2fc), _LARGEST_FOLD)
        times, ratio = 2**size, 2 ** (-size if log2fc < 0 else size)
        digits = 0 if times >= 9.95 else 1 if times >= 1.5 else 2
        return text.format(
            times=f"{times:,.{digits}f} times " * (size < _LARGEST_FOLD),
            ratio=f"{ratio:,.2f}",
            log2=self.signed(log2fc),
        )


@dataclass(frozen=True)
class Words:
    """A phrase that starts with a verb has it in the plural; `singular` changes that."""

    title: str  # A against B
    noun: str  # class
    target: str  # the class: what a model predicts
    labels: str  # labels: what a permutation shuffles
    separate: str  # separate A from B
    tell: str  # tell A from B
    differ: str  # differ
    differ_fully: str  # differ between A and B
    they_differ: str  # A and B differ
    difference: str  # difference
    the_difference: str  # the difference between A and B
    heading: str  # What differs
    classify: str  # classify
    positive: str  # A: what a positive coefficient points to
    negative: str  # B
    effect: Effect
    # Of the scores:
    lead: str  # what the leading metric means; {model} is "the model"
    chance: str  # always guessing the larger class
    metrics: str  # what the others mean
    pictures: tuple[Picture, ...]
    cohort_pictures: tuple[Picture, ...]
    # Of the methods:
    test: str  # a moderated{paired} t-test (Smyth, 2004)
    regression: str  # Logistic regression
    variance: str  # pooled within-class variance
    coefficients: str  # log odds per within-class standard deviation
    deviance: str
    error: str  # misclassification rate
    scoring: str  # the AUC was computed within folds
    gaps: str = "were ignored in the tests"  # what became of missing values
    wrong: str = ""  # follows a value of the leading metric
    # Of a measured outcome:
    measure: str = ""  # what was read
    against: str = ""  # what the gene sets are tested against, if not the outcome itself
    halves: str = ""  # how it is split for the checks and the figures


def singular(phrase: str) -> str:
    """
    >>> singular("tell A from B"), singular("differ")
    ('tells A from B', 'differs')
    """
    verb, space, rest = phrase.partition(" ")
    return f"{verb}s{space}{rest}"
