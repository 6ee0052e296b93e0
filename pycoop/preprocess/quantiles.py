"""Quantile normalisation (Bolstad et al., 2003), as limma's `normalizeQuantiles` does it.

The target is the mean of the sorted arrays, and a value becomes the target's at its own place.
Ties share their mean place. An array with gaps is stretched over them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pycoop._typing import Array, Floats, Ints

_CACHED_VALUES = 100_000  # that are sorted at a time
_GAP = np.iinfo(np.uint32).max
# From an array's distinct values, in order, and their counts, to the corrected values.
Correction = Callable[[Floats, Ints], Floats]


@dataclass(frozen=True)
class Ranked:
    """One array. A correction keeps the order, so ranks are all that is kept of each feature.

    A rank is the sum of the first and the last place of a feature's ties, counted from 0.
    """

    ranks: Array
    count: int  # of the features that have a value
    ordered: Floats  # the corrected values, with as many entries as `ranks`
    raw_quantiles: Floats  # the 1st, 25th, 50th, 75th and 99th percentiles, in log2

    @classmethod
    def of(cls, intensities: Floats, correction: Correction | None = None) -> Ranked:
        """From (features,) intensities, with NaN for a gap, and any background correction."""
        values, inverse, counts = np.unique(intensities, return_inverse=True, return_counts=True)
        ranks = (2 * np.cumsum(counts) - counts - 1).astype(np.uint32)
        if np.isnan(values[-1]):
            values, counts, ranks[-1] = values[:-1], counts[:-1], _GAP
        if not len(values):
            return cls(ranks[inverse], 0, intensities, np.full(5, np.nan))
        spread = np.maximum(quantiles(values, counts, [0.01, 0.25, 0.5, 0.75, 0.99]), 1)
        ordered = np.repeat(correction(values, counts) if correction else values, counts)
        if (count := len(ordered)) < len(intensities):
            ordered = interpolate(ordered, np.linspace(0, 1, len(intensities)))
        return cls(ranks[inverse], count, ordered, np.log2(spread))

    @property
    def places(self) -> Floats:
        """From 0 to 1; NaN for a gap."""
        return np.where(self.ranks == _GAP, np.nan, self.ranks / (2 * max(self.count - 1, 1)))


def interpolate(ordered: Floats, places: Floats) -> Floats:
    """The values at some places from 0 to 1. NaN stays NaN.

    >>> interpolate(np.array([1.0, 2, 6]), np.array([0.75, np.nan]))
    array([ 4., nan])
    """
    position = places * (len(ordered) - 1)
    below = np.nan_to_num(position).astype(np.intp)
    return ordered[below] + (position - below) * np.diff(ordered, append=ordered[-1])[below]


def by_rank(target: Floats) -> Floats:
    """The log2 of a target at each rank, as `Ranked` counts them."""
    return np.log2(interpolate(target, np.linspace(0, 1, 2 * len(target) - 1)))


def row_quantiles(rows: Floats, at: list[float]) -> Floats:
    """`np.nanquantile(rows, at, axis=1)`, which is (at, rows), in a fifth of its time.

    >>> row_quantiles(np.array([[4, 1, np.nan, 2]]), [0.5, 0.75])
    array([[2.],
           [3.]])
    """
    found = np.empty((len(at), len(rows)))
    step = _CACHED_VALUES // rows.shape[1] + 1
    for start in range(0, len(rows), step):
        ordered = np.array(rows[start : start + step], order="C")
        ordered.sort()  # with the processor's vector instructions, which a partition lacks
        last, each = np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0), np.arange(len(ordered))
        below, part = np.divmod(np.outer(at, last), 1)
        low, high = (ordered[each, np.minimum(below + k, last).astype(int)] for k in (0, 1))
        found[:, start : start + step] = low + part * (high - low)
    return found


def row_medians(rows: Floats) -> Floats:
    """Of each row's values that are not NaN; NaN if it has none."""
    return row_quantiles(rows, [0.5])[0]


def quantiles(values: Floats, counts: Ints, at: list[float]) -> Floats:
    """The quantiles of an array that is given as its distinct values, in order, and counts."""
    ends = np.cumsum(counts)
    below, part = np.divmod(np.multiply(at, ends[-1] - 1), 1)
    low, high = (
        values[np.searchsorted(ends, np.minimum(below + k, ends[-1] - 1), "right")] for k in (0, 1)
    )
    return low + part * (high - low)
