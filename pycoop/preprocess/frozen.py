"""RMA of one new array, against the target and the probe effects of the training arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pycoop._typing import Array, Floats, Ints
from pycoop.preprocess.rma import Ranked, Summary

_KNOTS = 2000


@dataclass(frozen=True)
class Frozen:
    """`cells` and `effects` are those of `probesets`, one after another."""

    chip: str
    probes: int  # perfect matches on the whole chip, among which a cell is ranked
    ranks: Ints
    target: Floats  # in log2, at those ranks
    probesets: Array
    sizes: Ints
    cells: Ints
    effects: Floats

    @classmethod
    def of(
        cls, chip: str, summary: Summary, names: Sequence[str], sizes: Ints, cells: Ints
    ) -> Frozen:
        # Knots are spaced evenly along the curve, whose ends are nearly vertical.
        table = summary.table
        way = np.linspace(0, 1, len(table)) + (table - table[0]) / (np.ptp(table) or 1)
        ranks = np.unique(
            np.searchsorted(way, np.linspace(0, way[-1], _KNOTS)).clip(0, len(way) - 1)
        )
        probesets, effects = np.array(names, object), summary.effects.round(5)
        return cls(chip, len(cells), ranks, table[ranks].round(5), probesets, sizes, cells, effects)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Frozen:
        kinds = {"target": float, "effects": float, "probesets": object}
        arrays = (np.array(record[f.name], kinds.get(f.name, int)) for f in fields(cls)[2:])
        frozen = cls(str(record["chip"]), int(record["probes"]), *arrays)
        whole = len(frozen.cells) == len(frozen.effects) == frozen.sizes.sum()
        if not (whole and len(frozen.ranks) == len(frozen.target) > 0):
            raise ValueError("numbers are missing")
        return frozen

    def only(self, wanted: Sequence[str]) -> Frozen:
        names = set(wanted)
        kept = np.array([name in names for name in self.probesets])
        probes = np.repeat(kept, self.sizes)
        parts = self.probesets[kept], self.sizes[kept], self.cells[probes], self.effects[probes]
        return Frozen(self.chip, self.probes, self.ranks, self.target, *parts)

    def levels(self, array: Ranked, places: Ints) -> Floats:
        """Each probeset's value. `places` are those of `cells` among the array's probes."""
        values = np.interp(array.ranks[places], self.ranks, self.target) - self.effects
        values = values[np.lexsort((values, np.repeat(np.arange(len(self.sizes)), self.sizes)))]
        starts = np.cumsum(self.sizes) - self.sizes
        return (values[starts + (self.sizes - 1) // 2] + values[starts + self.sizes // 2]) / 2
