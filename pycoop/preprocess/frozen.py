"""One new array alone, against the training arrays' quantile target and RMA's probe effects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pycoop._typing import Array, Floats, Ints
from pycoop.preprocess.quantiles import Ranked
from pycoop.preprocess.rma import Summary

RMA, NORMEXP, NEQC = "rma", "normexp", "neqc"
_KNOTS = 2000
_ARRAYS: dict[str, Any] = {
    "ranks": int,
    "target": float,
    "probesets": object,
    "sizes": int,
    "cells": int,
    "effects": float,
}


@dataclass(frozen=True)
class Frozen:
    """What preprocessing learnt from the training arrays, in the spirit of frozen RMA.

    `cells` and `effects` are those of `probesets`, one after another. Only RMA has any.
    """

    method: str
    chip: str
    probes: int  # features on the whole chip, among which one is ranked
    ranks: Ints
    target: Floats  # in log2, at those ranks
    probesets: Array
    sizes: Ints
    cells: Ints
    effects: Floats

    @classmethod
    def of_target(cls, method: str, chip: str, table: Floats) -> Frozen:
        """`table` is the target by rank."""
        # Knots are spaced evenly along the curve, whose ends are nearly vertical.
        way = np.linspace(0, 1, len(table)) + (table - table[0]) / (np.ptp(table) or 1)
        ranks = np.unique(
            np.searchsorted(way, np.linspace(0, way[-1], _KNOTS)).clip(0, len(way) - 1)
        )
        none = (np.empty(0, kind) for kind in list(_ARRAYS.values())[2:])
        return cls(method, chip, (len(table) + 1) // 2, ranks, table[ranks].round(5), *none)

    @classmethod
    def of_rma(
        cls, chip: str, summary: Summary, names: Sequence[str], sizes: Ints, cells: Ints
    ) -> Frozen:
        target, effects = cls.of_target(RMA, chip, summary.table), summary.effects.round(5)
        probesets = np.array(names, object)
        return replace(target, probesets=probesets, sizes=sizes, cells=cells, effects=effects)

    def record(self) -> dict[str, dict[str, Any]]:
        """Under its method's name, as a model's preprocessing and a study's `uns` hold it."""
        own = {name: value for name, value in vars(self).items() if np.size(value)}
        return {own.pop("method"): own}

    @classmethod
    def among(cls, records: Mapping[str, Any]) -> Frozen | None:
        """The inverse of `record`; None if `records` have no method of ours."""
        if (method := next((m for m in (RMA, NORMEXP, NEQC) if m in records), None)) is None:
            return None
        record = records[method]
        arrays = (np.array(record.get(name, []), kind) for name, kind in _ARRAYS.items())
        frozen = cls(method, str(record["chip"]), int(record["probes"]), *arrays)
        whole = len(frozen.cells) == len(frozen.effects) == frozen.sizes.sum() >= (method == RMA)
        if not (whole and len(frozen.ranks) == len(frozen.target) > 0):
            raise ValueError("numbers are missing")
        return frozen

    def at(self, places: Floats) -> Floats:
        """The target at some places from 0 to 1."""
        return np.interp(places * (2 * self.probes - 2), self.ranks, self.target)

    def only(self, wanted: Sequence[str]) -> Frozen:
        """With the probe effects of the `wanted` probesets alone."""
        names = set(wanted)
        kept = np.array([name in names for name in self.probesets], bool)
        probes, sets = np.repeat(kept, self.sizes), self.probesets[kept]
        cells, effects = self.cells[probes], self.effects[probes]
        return replace(self, probesets=sets, sizes=self.sizes[kept], cells=cells, effects=effects)

    def levels(self, array: Ranked, places: Ints) -> Floats:
        """Each probeset's value. `places` are those of `cells` among the array's probes."""
        values = np.interp(array.ranks[places], self.ranks, self.target) - self.effects
        values = values[np.lexsort((values, np.repeat(np.arange(len(self.sizes)), self.sizes)))]
        starts = np.cumsum(self.sizes) - self.sizes
        return (values[starts + (self.sizes - 1) // 2] + values[starts + self.sizes // 2]) / 2
