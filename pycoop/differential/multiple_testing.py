"""Adjustments of p-values for their number.

scipy.stats and statsmodels have the first two, and the tests compare with those. Importing either
would add half a second to every run, and to every task of the pipeline.
"""

from __future__ import annotations

import numpy as np

from pycoop._typing import Floats, Ints


def benjamini_hochberg(p_values: Floats) -> Floats:
    """The false discovery rate at each of (m,) p-values (Benjamini and Hochberg, 1995)."""
    order = np.argsort(p_values)[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(
        p_values[order] * len(order) / np.arange(len(order), 0, -1)
    )
    return adjusted


def holm(p_values: Floats) -> Floats:
    """Holm's (1979) adjustment of (m,) p-values, which holds though the tests share samples.

    >>> holm(np.array([0.01, np.nan, 0.04, 0.03])).round(2).tolist()
    [0.03, nan, 0.06, 0.06]
    """
    order = np.argsort(p_values, kind="stable")[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = p_values.copy()
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(
        0, 1
    )
    return adjusted


def simes(p_values: Floats, genes: Ints) -> Floats:
    """Simes (1986): for each gene the least of m p(i) / i over its m sorted p-values.

    `genes` numbers each probe's gene from 0.

    >>> simes(np.array([0.04, 0.5, 0.03]), np.array([0, 1, 0]))
    array([0.04, 0.5 ])
    """
    order, sizes = np.lexsort((p_values, genes)), np.bincount(genes)
    starts = sizes.cumsum() - sizes
    ranks = np.arange(1, len(order) + 1) - starts.repeat(sizes)
    return np.minimum.reduceat(p_values[order] * sizes.repeat(sizes) / ranks, starts)
