"""Quantile normalisation of arrays whose features are probes, or replicates of probes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pycoop._typing import Floats, Ints
from pycoop.preprocess.frozen import Frozen
from pycoop.preprocess.quantiles import Ranked, by_rank, interpolate


@dataclass(frozen=True)
class Normalised:
    """Quantile-normalised arrays, and what it takes to normalise a new one alike."""

    values: Floats  # arrays by features, in log2
    raw_quantiles: Floats
    frozen: Frozen


def normalise(
    arrays: Iterable[Ranked], count: int, method: str, chip: str, frozen: Frozen | None
) -> Normalised:
    """Quantile-normalises all `count` arrays together; or each alone, against `frozen` ones."""
    values, target, raw = np.empty((count, 0)), np.empty(0), np.empty((count, 5))
    for row, array in enumerate(arrays):
        if not row:
            values, target = np.empty((count, len(array.ranks))), np.zeros(len(array.ranks))
        values[row], raw[row] = array.places, array.raw_quantiles
        target += array.ordered / count
    for own in values:
        own[:] = frozen.at(own) if frozen else np.log2(interpolate(target, own))
    return Normalised(values, raw, frozen or Frozen.of_target(method, chip, by_rank(target)))


def averaged(values: Floats, probe_of: Ints) -> Floats:
    """The mean of each probe's features, written over the first columns of `values`.

    `probe_of` numbers each feature's probe from 0, and is -1 for a control.
    """
    used = np.flatnonzero(probe_of >= 0)
    probes, size = probe_of[used], probe_of.max() + 1
    for own in values:
        known = ~np.isnan(features := own[used])
        counts = np.bincount(probes, known)
        own[:size] = np.bincount(probes, np.nan_to_num(features)) / np.where(counts, counts, np.nan)
    return values[:, :size]
