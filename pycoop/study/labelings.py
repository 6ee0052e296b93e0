"""The ways to give out the classes that a design allows."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pycoop._typing import Floats, Ints


@dataclass(frozen=True)
class Labelings:
    """Sets of units that may swap labels, each unit being some rows.

    The classes swap within an individual that has both; other individuals swap as wholes.
    Swaps stay within a level of the categorical covariates.
    """

    y: Floats
    sets: list[list[Ints]]

    @classmethod
    def of(cls, y: Floats, individuals: Ints, strata: Ints) -> Labelings:
        sets: dict[object, list[Ints]] = defaultdict(list)
        ends = np.bincount(individuals).cumsum()[:-1]
        for who, rows in enumerate(np.split(np.argsort(individuals, kind="stable"), ends)):
            if np.ptp(y[rows]):
                units: dict[tuple[object, float], list[int]] = defaultdict(list)
                for row in rows:
                    units[strata[row], y[row]].append(row)
                for (stratum, _), unit in units.items():
                    sets[who, stratum].append(np.array(unit))
            else:
                sets[frozenset(strata[rows])].append(rows)
        return cls(y, list(sets.values()))

    def draw(self, rng: np.random.Generator) -> Ints:
        """For each array, the one whose class it takes."""
        donors = np.arange(len(self.y))
        for units in self.sets:
            for rows, other in zip(units, rng.permutation(len(units)), strict=True):
                donors[rows] = units[other][np.arange(len(rows)) % len(units[other])]
        return donors

    @property
    def smallest_p(self) -> float:
        """The share of permutations that give back the real classes, or their mirror image."""
        sizes = [(len(units), int(sum(self.y[rows[0]] for rows in units))) for units in self.sets]
        mirrored = all(2 * cases == units for units, cases in sizes)
        return (1 + mirrored) / math.prod(math.comb(*size) for size in sizes)
