"""The coding of a covariate as numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pycoop._typing import Floats
from pycoop.study.classes import level_key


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
