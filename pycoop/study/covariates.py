"""Covariates: their coding as numbers, and the refusal of those that stand in for the class."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pycoop._typing import Bools, Floats
from pycoop.messages import InputError, Journal, flag, listing
from pycoop.study.classes import Column, level_key
from pycoop.study.roles import names_batches, names_individuals

_NO_CURE = (
    "Leaving a covariate out would only hide that. The study needs samples of both classes at the "
    "same values of it."
)


@dataclass(frozen=True)
class Covariate:
    """Numeric if it has no `levels`; else one indicator for each level after the first."""

    name: str
    levels: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, values: Sequence[str], *, is_category: bool) -> Covariate:
        numeric = not is_category and all(math.isfinite(to_number(value)) for value in values)
        return cls(name, () if numeric else tuple(sorted(set(values))))

    @property
    def width(self) -> int:
        """Its number of columns."""
        return len(self.levels) - 1 if self.levels else 1

    def encode(self, values: Sequence[str]) -> Floats:
        """One row for each value, of NaN where it is not a number or not a known level."""
        if not self.levels:
            return np.array([[to_number(value)] for value in values])
        keys = np.array(list(map(level_key, values)))
        matches = keys[:, None] == np.array(list(map(level_key, self.levels)))
        return np.where(matches.any(axis=1, keepdims=True), matches[:, 1:], np.nan)


def to_number(text: str) -> float:
    try:
        number = float(text.replace(",", ".").replace("_", "x"))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def check_covariates(
    columns: Sequence[Column], is_case: Bools, subject: Column | None, journal: Journal
) -> list[Covariate]:
    def is_category(column: Column) -> bool:
        """Individuals and batches are never a slope, however they are numbered."""
        repeats = len(column.counts) < len(column.values)
        named = repeats and (names_individuals(column.name) or names_batches(column.name))
        return named or (subject is not None and subject.name == column.name)

    covariates = [Covariate.of(c.name, c.values, is_category=is_category(c)) for c in columns]
    blocks = [c.encode(column.values) for c, column in zip(covariates, columns, strict=True)]
    for column, covariate, block in zip(columns, covariates, blocks, strict=True):
        where = f"The covariate '{column.name}' in {column.origin}"
        if len(column.counts) == 1:
            raise InputError(
                f"{where} is the same for every sample.", f"Remove it from {flag('covariates')}."
            )
        words = [level for level in covariate.levels if math.isnan(to_number(level))]
        if not is_category(column) and len(covariate.levels) > max(5, 4 * len(words)):
            raise InputError(
                f"{where} holds numbers, but also {listing(words)}.", "Correct those, or write NA."
            )
        if _separates(block, is_case):
            if subject is not None and subject.name == column.name:
                raise InputError(
                    f"{where} has each individual in one class, so it cannot be adjusted for.",
                    f"{flag('subject')} alone counts each individual once: name it there only.",
                )
            raise InputError(
                f"{where} is confounded with the class: the two cannot be told apart, so any "
                f"difference between the classes may be one of '{column.name}'.",
                _NO_CURE,
            )
        kind = f"a category ({listing(covariate.levels)})" if covariate.levels else "a number"
        journal.note(
            "covariate",
            f"'{column.name}' is adjusted for as {kind}."
            + ("" if covariate.levels else " If it is a category, write its levels as words."),
        )
    if blocks:
        together = np.hstack(blocks)
        names = f"The covariates {listing(repr(c.name) for c in columns)} in {columns[0].origin}"
        if np.linalg.matrix_rank(together - together.mean(axis=0)) + 2 >= len(is_case):
            raise InputError(
                f"{names} have too many levels for {len(is_case)} samples.", "Use fewer."
            )
        if _separates(together, is_case):
            raise InputError(
                f"{names} are together confounded with the class: their effect and that of the "
                "class cannot be told apart.",
                _NO_CURE,
            )
    return covariates


def _separates(block: Floats, is_case: Bools) -> bool:
    """Whether a logistic model of these columns alone fits the classes perfectly."""
    from pycoop.solver.penalties import lay_out
    from pycoop.solver.problem import Problem

    layout = lay_out("lasso", 1, np.zeros(block.shape[1], int), np.zeros(1))
    return Problem(block, is_case.astype(float), layout, binomial=True).saturated
