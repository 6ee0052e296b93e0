"""Cox's partial likelihood with Breslow's ties, and Harrell's concordance, for given risks.

Throughout, `y` is (n, 2): the time, and 1 for an event or 0 for a censored time. A risk is a log
hazard ratio.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pycoop._typing import Floats, Ints
from pycoop.solver.problem import risk_sets

_LEAST_LOG_RISK = -300.0  # below the largest, as in the solver
_CELLS = 4_000_000  # pairs that are compared at a time


@dataclass(frozen=True)
class RiskSets:
    """The `rows` that are at risk at some event, latest first: a risk set is a prefix of them.

    The other fields are columns in that order, as the methods' (rows, models) arrays are.
    """

    rows: Ints
    weight: Floats
    events: Floats  # the weight, where the time is an event's
    deaths: Floats  # the weight of the events at a time, at that time's last row

    @classmethod
    def of(cls, y: Floats, weight: Floats) -> RiskSets:
        """From (n, 2) times and events, and (n,) weights."""
        rows, deaths = risk_sets(y, weight)
        return cls(rows, weight[rows, None], (weight * y[:, 1])[rows, None], deaths[:, None])

    def hazards(self, risks: Floats) -> tuple[Floats, Floats, Floats]:
        """Weighted hazard ratios, their running totals, and Breslow's cumulative hazard.

        The three share an arbitrary unit, which cancels in the expected events: first times third.
        """
        ratios = self.weight * np.exp(np.maximum(risks - risks.max(axis=0), _LEAST_LOG_RISK))
        totals = ratios.cumsum(axis=0)
        return ratios, totals, (self.deaths / totals)[::-1].cumsum(axis=0)[::-1]

    def deviance(self, risks: Floats) -> Floats:
        """Twice the log partial likelihood that each model lacks of the saturated one's."""
        times = np.flatnonzero(self.deaths)
        deaths, risks = self.deaths[times], risks - risks.max(axis=0)
        totals = (self.weight * np.exp(np.maximum(risks, _LEAST_LOG_RISK))).cumsum(axis=0)[times]
        return 2 * (deaths.T @ np.log(totals / deaths) - self.events.T @ risks)[0]


def held_out_deviance(y: Floats, weight: Floats, risks: Floats, training: Ints) -> Floats:
    """What the rows outside `training` add to the deviance of (n, models) risks.

    A fold has too few events for a likelihood of its own (Verweij and van Houwelingen, 1993).
    """
    whole, part = RiskSets.of(y, weight), RiskSets.of(y[training], weight[training])
    return whole.deviance(risks[whole.rows]) - part.deviance(risks[training[part.rows]])


def cumulative_hazard(y: Floats, weight: Floats, risk: Floats, times: Floats) -> Floats:
    """Breslow's estimate at some `times`, for a risk of 0.

    >>> y = np.array([[1, 1], [2, 0], [3, 1]])
    >>> cumulative_hazard(y, np.ones(3), np.zeros(3), np.array([0, 2, 3])).round(2)
    array([0.  , 0.33, 1.33])
    """
    sets = RiskSets.of(y, weight)
    hazard = sets.hazards(risk[sets.rows, None])[2][:, 0] * np.exp(-risk[sets.rows].max())
    return np.append(hazard, 0)[np.searchsorted(-y[sets.rows, 0], -times)]


def pair_sums(y: Floats, weight: Floats, risk: Floats) -> Floats:
    """(3, n): the weight of each row's comparable pairs as the earlier one, as the later one, and
    of those among both that the risks order rightly. Equal risks count half.

    In a comparable pair one has an event, and the other is known to outlast it.
    """
    (time, event), sums = y.T, np.zeros((3, len(y)))
    events = np.flatnonzero(event)
    for rows in np.array_split(events, 1 + len(events) * len(y) // _CELLS):
        own = time[rows, None]
        pairs = ((time > own) | ((time == own) & (event == 0))) * np.outer(weight[rows], weight)
        right = pairs * (1 + np.sign(risk[rows, None] - risk)) / 2
        sums[1:] += pairs.sum(axis=0), right.sum(axis=0)
        sums[0, rows] += pairs.sum(axis=1)
        sums[2, rows] += right.sum(axis=1)
    return sums


def concordance(y: Floats, weight: Floats, risk: Floats) -> float:
    """Harrell's C: the share of comparable pairs that the risks order rightly; NaN without any.

    >>> concordance(np.array([[1, 1], [2, 1], [3, 0]]), np.ones(3), np.array([2, 0, 0]))
    0.8333333333333334
    """
    earlier, _, right = pair_sums(y, weight, risk).sum(axis=1)
    return float(right / (2 * earlier)) if earlier else np.nan
