"""What the values themselves show of their scale. No label is used."""

from __future__ import annotations

import numpy as np

from pycoop._typing import Bools, Floats

HIGHEST_LOG = 32  # no scanner counts to 2 ** 32
_FEWEST_PROBES = 20  # that show a distribution's shape
# In SDs of the noise. At 1 SD, blank probes still led the ranking of a real BeadStudio study.
NOISE_FLOOR = 2
_FEWEST_NEGATIVE = 10
_HALF_NORMAL_MEDIAN = 0.6745


def sample_of(X: Floats, most: int = 1_000_000) -> Floats:
    """The values of evenly spaced probes, without the missing ones."""
    values = X[:, :: max(1, X.size // most)].ravel()
    return values[~np.isnan(values)]


def looks_unlogged(values: Floats) -> bool:
    """No scanner's log2 values reach 100; ratios are positive, skewed, and span more than 50."""
    if values.max() <= 50:
        return False
    low, median, high = np.quantile(values, [0, 0.5, 0.99])
    return bool(high > 100 or (low >= 0 and values.max() > 50 and high > 8 * median))


def signs_of_small_linear_values(X: Floats, values: Floats) -> int:
    """Of 2: values that a logarithm would make symmetric, and whose spread grows with their level.

    Logged values may be skewed too, by a floor of background; but bright probes vary no more.
    """
    values = values[:: len(values) // 100_000 + 1]
    positive = values[values > 0]
    if X.shape[1] < _FEWEST_PROBES or len(positive) < 0.95 * len(values):
        return 0
    low, median, high = np.quantile(positive, [0.01, 0.5, 0.99])
    on_one = 0.8 < median < 1.25 and low > 0.02  # as ratios are, and logarithms have no cause to be
    if not (high - median > 2 * (median - low) > 0 and high > 2 * median):
        return int(on_one)
    ratios = 0.25 < np.mean(positive < 1) < 0.75
    part = X[:, :: X.shape[1] // 5000 + 1]
    part = part[:, (~np.isnan(part)).sum(axis=0) > 2]
    if part.shape[1] < _FEWEST_PROBES:
        return int(ratios)
    # The gaps between neighbouring values measure noise, whatever sets the classes apart.
    level, spread = (
        np.nanmean(part, axis=0),
        np.nanmedian(np.diff(np.sort(part.T).T, axis=0), axis=0),
    )
    bright = np.argsort(level)[-max(len(level) // 5, min(len(level) // 2, 100)) :]
    bright = bright[(level[bright] > 0) & (spread[bright] > 0)]
    if len(bright) < _FEWEST_PROBES / 4 or np.ptp(level[bright]) == 0:
        return int(ratios)
    # The slope is 1 where errors are proportional, and about 0 once they are logged.
    (slope, _), errors = np.polyfit(np.log(level[bright]), np.log(spread[bright]), 1, cov=True)
    margin = 2 * np.sqrt(errors[0, 0])
    if slope + margin < 0.5:
        return int(on_one)
    return int(ratios) + (1 + int(low < 1)) * int(slope > 0.75 and slope - 2 * margin > 0)


def logged_among_linear(X: Floats) -> Bools:
    """The arrays that are logged already, in a matrix whose other arrays are not."""
    logged, linear = np.zeros((2, len(X)), bool)
    if not np.fmax.reduce(X, axis=None) > 100:
        return logged
    for row in np.flatnonzero(np.fmax.reduce(X, axis=1) <= HIGHEST_LOG):
        low, median, high = np.nanquantile(X[row], [0, 0.5, 0.99])
        logged[row] = low < 0 or high <= 8 * median  # else it is skewed: linear, and dim
    if logged.any():
        for row in np.flatnonzero(np.fmax.reduce(X, axis=1) > 100):
            linear[row] = np.nanquantile(X[row], 0.99) > 100
    return logged & linear.any()


def background_noise(values: Floats) -> float:
    """The SD of blank probes once the background is subtracted; 0 where nothing shows it.

    They scatter round zero, so the negative values are half of them. A few of those, one value
    throughout, or values as large as the signals are flags for bad spots instead.
    """
    negative = values[values < 0]
    if len(negative) < _FEWEST_NEGATIVE or np.ptp(np.quantile(negative, [0.25, 0.75])) == 0:
        return 0.0
    noise = float(np.median(-negative)) / _HALF_NORMAL_MEDIAN
    return noise if NOISE_FLOOR * noise < np.quantile(values, 0.95) else 0.0
