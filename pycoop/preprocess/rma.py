"""From the perfect-match intensities of many arrays to one value for each probeset and array."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pycoop._typing import Array, Floats, Ints
from pycoop.preprocess._polish import polish
from pycoop.preprocess.quantiles import Ranked, by_rank

_SETS_A_TASK = 256
Mapper = Callable[..., Iterator[Any]]  # like `map`, and free to use threads


@dataclass(frozen=True)
class Summary:
    """RMA of a batch. `table` is the log2 quantile target, at each rank as `Ranked` counts them."""

    levels: Floats  # probesets by arrays
    effects: Floats  # of the probes
    nuse: Array  # probesets by arrays
    table: Floats
    ranks: Array  # arrays by probes: half the memory of their values
    raw_quantiles: Floats

    def residuals(self, array: int, sizes: Ints) -> Floats:
        """(probes,): what the median polish leaves of one array."""
        return (
            self.table[self.ranks[array]] - self.effects - np.repeat(self.levels[:, array], sizes)
        )


def summarise(arrays: Iterable[Ranked], count: int, starts: Ints, mapper: Mapper = map) -> Summary:
    """Quantile normalisation, then Tukey's median polish of each probeset (Irizarry et al., 2003).

    Probeset k has the probes from `starts[k]` to `starts[k + 1]`.
    """
    ranks, raw = np.empty((count, starts[-1]), np.uint32), np.empty((count, 5))
    target = np.zeros(starts[-1])
    for row, array in enumerate(arrays):
        ranks[row], raw[row] = array.ranks, array.raw_quantiles
        target += array.ordered / count
    table = by_rank(target)
    sets = len(starts) - 1
    levels, effects = np.zeros((sets, count)), np.zeros(starts[-1])
    nuse = np.empty((sets, count), np.float32)

    def polish_some(span: tuple[int, int]) -> None:
        first, last = span
        polish(ranks, table, starts[first : last + 1], levels[first:], effects, nuse[first:])

    list(mapper(polish_some, pairwise([*range(0, sets, _SETS_A_TASK), sets])))
    return Summary(levels, effects, nuse, table, ranks, raw)
