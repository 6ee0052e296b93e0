"""The design: who is an individual, how covariates are coded, which labels may be exchanged.

The ranking, the checks, the folds, the scores and the permutations all ask it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pycoop._typing import Array, Bools, Floats, Ints
from pycoop.study.covariates import Covariate
from pycoop.study.labelings import Labelings
from pycoop.study.pairing import Pairing


@dataclass(frozen=True)
class Design:
    """What is known of some arrays besides their expression. Rows are arrays."""

    y: Floats  # 1 for the case class
    individuals: Ints  # numbered from 0, in an order that owes nothing to their names
    coding: tuple[Covariate, ...]
    covariates: Floats  # a block of columns for each of `coding`

    @classmethod
    def of(
        cls,
        y: ArrayLike,
        individuals: ArrayLike | None = None,
        covariates: Sequence[tuple[Covariate, Sequence[str]]] = (),
    ) -> Design:
        """From each array's class, its individual's name, and each covariate's values as text."""
        y = np.asarray(y, float)
        blocks = [covariate.encode(values) for covariate, values in covariates]
        return cls(
            y,
            np.arange(len(y)) if individuals is None else pd.factorize(np.asarray(individuals))[0],
            tuple(covariate for covariate, _ in covariates),
            np.hstack([np.empty((len(y), 0)), *blocks]),
        )

    def __getitem__(self, rows: Array | slice) -> Design:
        individuals = np.unique(self.individuals[rows], return_inverse=True)[1]
        return Design(self.y[rows], individuals, self.coding, self.covariates[rows])

    @property
    def n_individuals(self) -> int:
        return int(self.individuals.max()) + 1

    @property
    def is_independent(self) -> bool:
        """Whether each array is an individual of its own."""
        return self.n_individuals == len(self.y)

    @cached_property
    def has_class(self) -> Bools:
        """(2, individuals): whether each has a control, and whether it has a case."""
        return np.array([np.bincount(self.individuals, side) > 0 for side in (1 - self.y, self.y)])

    @property
    def class_sizes(self) -> tuple[int, int]:
        """The individuals with a control, and those with a case."""
        controls, cases = self.has_class.sum(axis=1).tolist()
        return controls, cases

    @property
    def smallest_class(self) -> int:
        return min(self.class_sizes)

    @cached_property
    def pairing(self) -> Pairing:
        return Pairing.of(self.y, self.individuals)

    @cached_property
    def is_indicator(self) -> Bools:
        """For each column of `covariates`, whether it belongs to a category."""
        kinds = np.array([bool(covariate.levels) for covariate in self.coding], bool)
        return kinds.repeat([covariate.width for covariate in self.coding])

    @cached_property
    def strata(self) -> Ints:
        """Each array's combination of the categorical covariates' levels, as a number."""
        rows = self.covariates[:, self.is_indicator]
        return pd.factorize(np.array([row.tobytes().hex() for row in rows], object))[0]

    @cached_property
    def labelings(self) -> Labelings:
        return Labelings.of(self.y, self.individuals, self.strata)

    def relabelled(self, donors: Ints) -> Design:
        """With each array's class from its donor, one of `labelings`.

        Numeric covariates travel with the class, so that they predict it as well as they really do.
        """
        covariates = np.where(self.is_indicator, self.covariates, self.covariates[donors])
        return replace(self, y=self.y[donors], covariates=covariates)
