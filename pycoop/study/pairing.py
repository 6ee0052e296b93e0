"""Turns arrays with replicates or pairs into independent observations.

An individual's replicates of one class are averaged. An individual with both classes gives one
observation, their difference over the root of 2, which is exactly what a term for each individual
would leave.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pycoop._typing import Floats, Ints

FEWEST_PAIRS = 3


@dataclass(frozen=True)
class Pairing:
    """Units are an individual's samples of one class; the other fields index the units."""

    unit_of: Ints  # for each sample
    first: Ints  # each unit's first sample
    controls: Ints
    cases: Ints  # each is the same individual's as the control at its place
    singles: Ints

    @classmethod
    def of(cls, y: Floats, individuals: Ints, unit_of: Ints) -> Pairing:
        """Units are numbered by individual, its control first."""
        first = np.unique(unit_of, return_index=True)[1]
        controls = np.flatnonzero(np.diff(individuals[first]) == 0)
        singles = np.setdiff1d(np.arange(len(first)), [controls, controls + 1])
        # Single individuals carry their own spread into the residuals. That only pays, and leaves
        # the p-values on the safe side, where they know more of the class than the pairs do.
        y = y[first[singles]]
        if len(controls) >= max(FEWEST_PAIRS, 2 * ((y - y.mean()) ** 2).sum() if len(y) else 0):
            singles = singles[:0]
        return cls(unit_of, first, controls, controls + 1, singles)

    def unused(self) -> Ints:
        """The samples that no observation draws on."""
        return np.flatnonzero(~np.isin(self.unit_of, [*self.controls, *self.cases, *self.singles]))

    def observe(self, values: Floats) -> Floats:
        """Samples by columns become the pairs, then the singles. NaN is a gap in either."""
        if len(self.first) == len(values):
            means = values[self.first]
        else:
            present, rows = ~np.isnan(values), np.arange(len(values))
            members = sparse.csr_array((np.ones(len(rows)), (self.unit_of, rows)))
            with np.errstate(invalid="ignore"):
                means = members @ np.where(present, values, 0) / (members @ present)
        pairs = (means[self.cases] - means[self.controls]) / np.sqrt(2)
        return np.vstack([pairs, means[self.singles]])
